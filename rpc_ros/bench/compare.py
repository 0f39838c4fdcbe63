"""Every controller on every plant and condition, side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from rpc_ros.bench.cases import COMPARED, PLANTS, case
from rpc_ros.bench.places.reach_avoid import field_run
from rpc_ros.bench.runner import PEERS, run_scenario
from rpc_ros.bench.seeds import fresh
from rpc_ros.bench.tables import Run, grouped, markdown, share, spread, values
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.schema import Scenario

LINE_UP = ("rpc", *PEERS)
FIXED_MODEL = ("pure_pursuit", "stanley", "mpc", "nmpc")
Job = Callable[[], Run]
_QUICK_PLANTS = ("bicycle_kart", "mujoco_small")


def suite_jobs(controllers: Sequence[str], seeds: int, quick: bool) -> list[Job]:
    """Return the built-in suite, with the reach-avoid fields last."""
    plants, conditions = (
        (_QUICK_PLANTS, ("healthy", "damaged", "laggy")) if quick else (PLANTS, COMPARED)
    )
    jobs: list[Job] = [
        partial(_case_run, plant, condition, controller, seed)
        for condition in conditions
        for plant in plants
        for seed in fresh(seeds)
        for controller in controllers
    ]
    fields = fresh(seeds * (3 if quick else 20))
    return jobs + [partial(_field_run, name, seed) for seed in fields for name in controllers]


def own_jobs(scenarios: dict[str, Scenario], controllers: Sequence[str], seeds: int) -> list[Job]:
    """Return the jobs for a user's scenarios."""
    return [
        partial(_run, scenario, label, "own", controller, seed)
        for label, scenario in scenarios.items()
        for seed in fresh(seeds)
        for controller in controllers
    ]


def _run(scenario: Scenario, plant: str, condition: str, controller: str, seed: int) -> Run:
    return {"plant": plant, "case": condition} | summarise(run_scenario(scenario, controller, seed))


def _case_run(plant: str, condition: str, controller: str, seed: int) -> Run:
    return _run(case(plant, condition, seed, drawn=True), plant, condition, controller, seed)


def _field_run(controller: str, seed: int) -> Run:
    return {"plant": "random_fault", "case": "fields"} | field_run(controller, seed)


def mean_errors(runs: Sequence[Run]) -> dict[tuple[str, str], dict[str, float]]:
    """Return the mean RMS error in mm by case, plant and controller; infinite if lost."""
    table: dict[tuple[str, str], dict[str, float]] = {}
    for (condition, plant, name), group in grouped(runs, "case", "plant", "controller").items():
        if condition != "fields":
            lost = values(group, "max_error").max() > 2.0
            error = math.inf if lost else 1e3 * float(values(group, "rms_error").mean())
            table.setdefault((condition, plant), {})[name] = error
    return table


def report(runs: Sequence[Run]) -> str:
    """Return the overview, the targets and every figure as Markdown."""
    names, errors = [name for (name,) in grouped(runs, "controller")], mean_errors(runs)
    overview = [(*key, *(_cell(row[name]) for name in names)) for key, row in errors.items()]
    parts = [
        "## Lateral RMS error (mm), mean over seeds\n",
        markdown(["case", "plant", *names], overview),
        "`lost`: more than 2 m off the path in at least one seed.\n",
        "## By case, over all plants\n",
        _details(runs, "case"),
    ]
    if set(LINE_UP) <= set(names) and any(condition == "damaged" for condition, _ in errors):
        parts = ["## At a glance\n", _glance(runs, errors), *parts]
        parts += ["## Targets\n", _targets(runs, errors)]
    return "\n".join([*parts, "## Every case\n", _details(runs, "case", "plant")])


def _cell(error: float) -> str:
    return f"{error:.1f}" if math.isfinite(error) else "lost"


def _glance(runs: Sequence[Run], errors: dict[tuple[str, str], dict[str, float]]) -> str:
    """Return each controller's median error over the plants, and what it costs."""
    conditions = list(dict.fromkeys(condition for condition, _ in errors))
    groups, rows = grouped(runs, "case", "controller"), []
    for name in LINE_UP:
        medians = (
            np.median([row[name] for (own, _), row in errors.items() if own == condition])
            for condition in conditions
        )
        steering, step = (
            np.median(values(groups["healthy", name], key))
            for key in ("steer_rate_rms", "step_ms_p50")
        )
        collided = share(groups.get(("fields", name), []), "collisions")
        rows.append((name, *map(_cell, medians), f"{steering:.2f}", collided, f"{step:.2f}"))
    costs = ["steering (rad/s)", "runs with a collision", "step (ms)"]
    return markdown(["controller", *conditions, *costs], rows)


def _details(runs: Sequence[Run], *keys: str) -> str:
    header = [*keys, "controller", "goal", "collided", "RMS (mm)", "max (mm)", "out of band (s)"]
    rows = [
        (
            *key,
            share(group, "reached_goal"),
            share(group, "collisions"),
            spread(group, "rms_error", 1e3),
            spread(group, "max_error", 1e3, 0),
            spread(group, "time_out_of_band", digits=2),
            spread(group, "steer_rate_rms", digits=2),
            spread(group, "step_ms_p50", digits=3),
        )
        for key, group in grouped(runs, *keys, "controller").items()
    ]
    return markdown([*header, "steering (rad/s)", "step (ms)"], rows)


def _targets(runs: Sequence[Run], errors: dict[tuple[str, str], dict[str, float]]) -> str:
    steps = grouped((run for run in runs if run["case"] == "healthy"), "plant", "controller")
    efforts = {key: values(group, "steer_rate_rms").mean() for key, group in steps.items()}
    rows = []
    for plant in (plant for condition, plant in errors if condition == "damaged"):
        well, hurt = errors["healthy", plant], errors["damaged", plant]
        best = min(well[name] for name in PEERS if name != "oracle")
        fixed = min(hurt[name] for name in FIXED_MODEL) / hurt["rpc"]
        adaptive, limit = hurt["adaptive_pursuit"] / hurt["rpc"], hurt["oracle"]
        ours, nmpc = (
            np.median(values(steps[plant, name], "step_ms_p50")) for name in ("rpc", "nmpc")
        )
        effort = efforts[plant, "rpc"] / efforts[plant, "pure_pursuit"]
        checks = (
            (f"{well['rpc'] - best:+.1f} mm", well["rpc"] <= max(1.5 * best, best + 3.0)),
            (f"{fixed:.1f}×", fixed >= 4.0),
            (f"{adaptive:.1f}×", adaptive >= 2.0),
            (f"{hurt['rpc'] - limit:+.1f} mm", hurt["rpc"] <= max(2.0 * limit, limit + 5.0)),
            (f"{nmpc / ours:.1f}×", nmpc >= 10.0 * ours),
            (f"{effort:.2f}×", effort <= 1.0),
        )
        rows.append((plant, *(text if met else f"**{text} missed**" for text, met in checks)))
    header = ["plant", "healthy, against the best peer", "damaged, lower than fixed-model"]
    header += ["lower than adaptive_pursuit", "against the oracle", "step, faster than nmpc"]
    return markdown([*header, "steering rate, of pure_pursuit's"], rows)
