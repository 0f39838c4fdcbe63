"""The command line."""

from __future__ import annotations

import argparse
import json
import math
import sys
from typing import NoReturn

from rpc_ros import __version__
from rpc_ros.bench.parts import PARTS, Request, figures, measure, save
from rpc_ros.bench.runner import CONTROLLERS, run_scenario
from rpc_ros.control.controller import METHODS
from rpc_ros.errors import InputError, RpcError
from rpc_ros.paths.tidy import too_tight
from rpc_ros.progress_bar import ProgressBar
from rpc_ros.sim.plants.catalogue import build_chassis
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.results.outputs import describe_summary, prepare_folder, write_outputs
from rpc_ros.sim.scenario import load_scenario, shipped, track_path
from rpc_ros.sim.schema import Scenario
from rpc_ros.state import State


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit()) or int(text) >= 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**31 - 1}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="rpc", description="Drive a car along a path without a model of it.")
    parser.add_argument("--version", action="version", version=f"rpc_ros {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, controllers, summary in (
        (
            "sim",
            METHODS,
            "the four nodes on ROS 2 topics, at up to real time, on this machine only",
        ),
        ("run", CONTROLLERS, "the same loop with no ROS, in lockstep, as fast as it goes"),
    ):
        one = commands.add_parser(name, help=summary, description=summary)
        one.add_argument(
            "scenario", nargs="?", default="paper", help=f"a YAML file, or: {', '.join(shipped())}"
        )
        one.add_argument("--controller", choices=controllers, default="rpc")
        one.add_argument("--path", default="", metavar="FILE", help="follow this path file instead")
        one.add_argument("--seed", type=_whole_number, default=0)
        one.add_argument("--out", metavar="DIR", help="where to write; out/SCENARIO by default")
        one.add_argument("--json", action="store_true", help="print only the summary, as JSON")
        one.add_argument("--animate", action="store_true", help="also write drive.gif")
        one.set_defaults(action=_drive)
    summary = "controllers by scenarios by seeds, as tables and plots"
    bench = commands.add_parser("bench", help=summary, description=summary)
    bench.add_argument(
        "scenarios", nargs="*", metavar="SCENARIO", help="compare on these instead of the suite"
    )
    bench.add_argument(
        "--path", action="append", default=[], metavar="FILE", help="a path file; may be repeated"
    )
    bench.add_argument("--controller", action="append", choices=CONTROLLERS, help="may be repeated")
    bench.add_argument(
        "--part", choices=PARTS, default="compare", help="what to measure (default: compare)"
    )
    bench.add_argument("--seeds", type=_whole_number, help="seeds for each case")
    bench.add_argument("--quick", action="store_true", help="a small subset")
    bench.add_argument("--fields", metavar="DIR", help="CL-CBS maps, for --part planner")
    bench.add_argument("--out", default="out/bench", metavar="DIR")
    bench.add_argument(
        "--json", action="store_true", help="print the results as JSON, not Markdown"
    )
    bench.set_defaults(action=_bench)
    return parser


def run(arguments: list[str]) -> int:
    """Run one command. Return 0 for success, 1 for a drive that failed, and 2 for bad input."""
    try:
        options = _parser().parse_args(arguments)
        return int(options.action(options))
    except (RpcError, OSError) as error:
        print("error: " + " ".join(str(error).split()), file=sys.stderr)
        return 2


def _drive(options: argparse.Namespace) -> int:
    scenario = load_scenario(options.scenario, options.path)
    _warn_of_tight_bends(scenario)
    safe_name = "".join(c if c.isalnum() or c in "-_" else "_" for c in scenario.name)
    folder = prepare_folder(options.out or f"out/{safe_name}")
    with ProgressBar(scenario.name) as bar:

        def show(record: Recording) -> None:
            bar.show(record.share_done, record.statuses[-1])

        if options.command == "run":
            record = run_scenario(scenario, options.controller, options.seed, show)
        else:
            from rpc_ros.bringup.session import simulate

            record = simulate(
                options.scenario, options.path, options.controller, options.seed, show
            )
    summary = summarise(record)
    write_outputs(record, summary, folder, options.animate)
    if options.json:
        print(json.dumps(summary))
    else:
        print(f"{describe_summary(summary)}\n  report         {folder / 'report.png'}")
    return 0 if summary["reached_goal"] and not summary["collisions"] else 1


def _bench(options: argparse.Namespace) -> int:
    folder = prepare_folder(options.out)
    if options.part != "compare" and (options.scenarios or options.path or options.controller):
        raise InputError("scenarios, --path and --controller go with --part compare only")
    if options.seeds == 0:
        raise InputError("--seeds must be at least 1")
    if options.part == "latency":
        from rpc_ros.bringup.latency import measure_latency

        result = figures(measure_latency(300 if options.quick else 3000))
    else:
        chosen = options.scenarios, options.path, options.controller, options.seeds
        result = measure(options.part, Request(*chosen, options.quick, options.fields, folder))
    data, text = save(options.part, result, folder)
    print(data if options.json else f"{text}\nWritten to {folder}")
    return 0


def _warn_of_tight_bends(scenario: Scenario) -> None:
    if scenario.path is not None:
        wheelbase = build_chassis(scenario.vehicle, State(0.0, 0.0, 0.0, 0.0)).wheelbase
        if bend := too_tight(
            track_path(scenario.path), wheelbase / math.tan(scenario.limits.max_steer)
        ):
            print(f"warning: {bend}", file=sys.stderr)
