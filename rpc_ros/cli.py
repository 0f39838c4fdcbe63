"""The command line."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import pathlib
import sys
from typing import NoReturn

from rpc_ros import __version__
from rpc_ros.bench.parts import PARTS, Request, figures, measure, save
from rpc_ros.bench.runner import CONTROLLERS, run_scenario
from rpc_ros.control.controller import METHODS
from rpc_ros.errors import InputError, RpcError
from rpc_ros.logs.bag import Topics
from rpc_ros.logs.findings import findings
from rpc_ros.logs.replay import Replay
from rpc_ros.logs.report import describe, write_picture, write_vehicle
from rpc_ros.logs.sources import open_log
from rpc_ros.params import checked
from rpc_ros.paths.fit import too_tight
from rpc_ros.progress_bar import ProgressBar
from rpc_ros.sim.plants.catalogue import build_chassis
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.results.outputs import describe_summary, prepare_folder, write_outputs
from rpc_ros.sim.scenario import load_scenario, shipped, track_path
from rpc_ros.sim.schema import Scenario
from rpc_ros.state import State
from rpc_ros.view.server import HOST, serve

_PORT = 8080


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit()) or int(text) >= 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**31 - 1}")
    return int(text)


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit()) or int(text) >= 2**16:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port; a scenario goes before --view")
    return int(text)


def _factor(text: str) -> float:
    try:
        if value := checked(text, "it", -1e6, 1e6):
            return value
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    raise argparse.ArgumentTypeError("it must not be 0")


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
        one.add_argument(
            "--datum",
            nargs=2,
            type=float,
            default=(),
            metavar=("LAT", "LON"),
            help="of that file, if it is in degrees",
        )
        one.add_argument("--seed", type=_whole_number, default=0)
        one.add_argument("--out", metavar="DIR", help="where to write; out/SCENARIO by default")
        one.add_argument("--json", action="store_true", help="print only the summary, as JSON")
        one.add_argument("--animate", action="store_true", help="also write drive.gif")
        one.set_defaults(action=_drive, view=None)
    commands.choices["sim"].add_argument(
        "--view",
        nargs="?",
        const=_PORT,
        type=_port,
        metavar="PORT",
        help=f"serve a live page, on port {_PORT} by default, and go on until Ctrl-C",
    )
    summary = "controllers by scenarios by seeds, as tables and plots"
    bench = commands.add_parser("bench", help=summary, description=summary)
    bench.add_argument(
        "scenarios", nargs="*", metavar="SCENARIO", help="compare on these instead of the suite"
    )
    bench.add_argument(
        "--path", action="append", default=[], metavar="FILE", help="a path file; may be repeated"
    )
    bench.add_argument(
        "--log", action="append", default=[], metavar="FILE", help="a CSV log; may be repeated"
    )
    bench.add_argument(
        "--map", action="append", default=[], metavar="FILE", help="a map; may be repeated"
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
    summary = "what a vehicle can be counted on to do, from a recorded drive"
    _inspect_options(commands.add_parser("inspect", help=summary, description=summary))
    return parser


def _inspect_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="a ROS 2 bag, a ROS 1 bag or a CSV file")
    for name, what in (
        ("pose", "the Odometry or stamped pose, if there are several"),
        ("command", "the command, if there are several"),
        ("steer", "a Float32 or Float64 that holds the steering"),
        ("speed", "one that holds the speed command"),
        ("accel", "one that holds the acceleration command"),
    ):
        parser.add_argument(f"--{name}-topic", default="", metavar="TOPIC", help=what)
    for name, what in (("steer", "radians"), ("drive", "m/s or m/s²")):
        text = f"the {what} in one unit of such a topic"
        parser.add_argument(f"--{name}-scale", type=_factor, default=1.0, metavar="X", help=text)
    parser.add_argument(
        "--max-steer", type=_factor, metavar="RAD", help="the largest logged by default"
    )
    parser.add_argument("--out", metavar="DIR", help="where to write; out/LOG by default")
    parser.add_argument("--json", action="store_true", help="print only the findings, as JSON")
    parser.set_defaults(action=_inspect)


def run(arguments: list[str]) -> int:
    """Run one command. Return 0 for success, 1 for a drive that failed, and 2 for bad input."""
    try:
        options = _parser().parse_args(arguments)
        return int(options.action(options))
    except BrokenPipeError:
        raise
    except (RpcError, OSError) as error:
        print("error: " + " ".join(str(error).split()), file=sys.stderr)
        return 2


def _drive(options: argparse.Namespace) -> int:
    if (datum := tuple(options.datum)) and not options.path:
        raise InputError("--datum goes with --path")
    scenario = load_scenario(options.scenario, options.path, datum)
    _warn_of_tight_bends(scenario)
    folder = _folder(options.out, scenario.name)
    page = contextlib.nullcontext() if options.view is None else serve(options.view)
    with page as server, ProgressBar(scenario.name) as bar:
        if server is not None:
            address = f"http://{HOST}:{server.get_port()}"
            stream = sys.stderr if options.json else sys.stdout
            print(f"The live page is at {address} until you press Ctrl-C", file=stream, flush=True)

        def show(record: Recording) -> None:
            bar.show(record.share_done, record.statuses[-1])

        if options.command == "run":
            record = run_scenario(scenario, options.controller, options.seed, show)
        else:
            from rpc_ros.bringup.session import simulate

            chosen = options.scenario, options.path, options.controller, options.seed
            record = simulate(*chosen, show, datum, server)
    summary = summarise(record)
    write_outputs(record, summary, folder, options.animate)
    if options.json:
        print(json.dumps(summary))
    else:
        print(f"{describe_summary(summary)}\n  report         {folder / 'report.png'}")
    succeeded = summary["reached_goal"] and not summary["collisions"]
    return 0 if succeeded or options.view is not None else 1


def _folder(chosen: str | None, name: str) -> pathlib.Path:
    safe_name = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)
    return prepare_folder(chosen or f"out/{safe_name}")


def _inspect(options: argparse.Namespace) -> int:
    name = pathlib.Path(options.log).absolute().stem
    try:
        log = open_log(options.log, Topics(*(getattr(options, key) for key in Topics._fields)))
        with ProgressBar(name) as bar:
            replay = Replay(log, options.max_steer, bar.show)
        found = findings(replay)
    except InputError as error:
        raise InputError(f"log {options.log}: {error}") from None
    for warning in found["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    try:
        folder = _folder(options.out, name)
        (folder / "findings.json").write_text(json.dumps(found, indent=2) + "\n", encoding="utf-8")
        write_picture(found, replay.columns(), folder / "findings.png")
        vehicle = write_vehicle(found, log.origin.keys, folder)
    finally:  # a closed pipe must not cost the files, nor a full disk the findings
        print(json.dumps(found) if options.json else describe(found))
    if not options.json:
        print(f"  picture          {folder / 'findings.png'}\n  vehicle file     {vehicle}")
    return 0


def _bench(options: argparse.Namespace) -> int:
    folder = prepare_folder(options.out)
    if options.part != "compare" and (options.scenarios or options.controller):
        raise InputError("scenarios and --controller go with --part compare only")
    if options.path and options.part not in ("compare", "racing"):
        raise InputError("--path goes with --part compare or racing only")
    if options.log and options.part != "logs":
        raise InputError("--log goes with --part logs only")
    if options.map and options.part != "maps":
        raise InputError("--map goes with --part maps only")
    if options.seeds == 0:
        raise InputError("--seeds must be at least 1")
    if options.part == "latency":
        from rpc_ros.bringup.latency import measure_latency

        result = figures(measure_latency(300 if options.quick else 3000))
    else:
        chosen = options.scenarios, options.path, options.controller, options.seeds
        request = Request(*chosen, options.quick, options.fields, folder, options.log, options.map)
        result = measure(options.part, request)
    data, text = save(options.part, result, folder)
    print(data if options.json else f"{text}\nWritten to {folder}")
    return 0


def _warn_of_tight_bends(scenario: Scenario) -> None:
    if scenario.path is not None:
        wheelbase = build_chassis(scenario.vehicle, State(0.0, 0.0, 0.0, 0.0)).wheelbase
        radius = wheelbase / math.tan(scenario.limits.max_steer)
        if bend := too_tight(track_path(scenario.path), radius, scenario.safety.corridor):
            print(f"warning: {bend}", file=sys.stderr)
