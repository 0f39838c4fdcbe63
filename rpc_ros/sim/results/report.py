"""report.png: one drive at a glance."""

from __future__ import annotations

import pathlib
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rpc_ros.arrays import Array
from rpc_ros.sim.plants.bicycle import GRAVITY
from rpc_ros.sim.recording import Recording
from rpc_ros.sim.results.drawing import (
    DRIVEN,
    FAULT,
    PLAN,
    SETS,
    closed_line,
    draw_ground,
    fault_rows,
)

_MOST_SETS = 60


def write_report(record: Recording, summary: dict[str, Any], file: pathlib.Path) -> None:
    """Draw the map, the speed, the error and what was learned."""
    figure = Figure(figsize=(14, 11))
    grid = figure.add_gridspec(
        3,
        3,
        height_ratios=(2.3, 1, 1),
        left=0.06,
        right=0.98,
        top=0.9,
        bottom=0.05,
        hspace=0.27,
        wspace=0.25,
    )
    c = record.columns()
    t, faults = c["t"], fault_rows(record, c)
    _map(figure.add_subplot(grid[0, :]), record, c, faults)
    panels = [figure.add_subplot(grid[1 + i // 3, i % 3]) for i in range(6)]
    speed, error, resistance, gain, drift, delay = panels
    speed.axhspan(*record.scenario.speed_band, color=PLAN, alpha=0.15, label="band")
    speed.plot(t, c["v"], color=DRIVEN)
    speed.set_title("Speed (m/s)")
    error.plot(t, 1e3 * c["error"], color=DRIVEN)
    error.set_title("Lateral error (mm)")
    coefficient = [
        -c[name] / GRAVITY for name in ("true_drive_drift", "drive_drift", "drive_drift_error")
    ]
    vehicle = record.scenario.vehicle
    hidden = ", hidden by the speed loop" * vehicle.takes_speed
    _learned(resistance, f"Resistance (g){hidden}", t, *coefficient)
    for axes, name in ((gain, "gain"), (drift, "drift")):
        columns = c[f"true_steer_{name}"], c[f"steer_{name}"], c[f"steer_{name}_error"]
        _learned(axes, f"Steering {name} (1/m)", t, *columns)
    delay.fill_between(t, 1e3 * c["delay_low"], 1e3 * c["delay_high"], color=SETS, alpha=0.2, lw=0)
    for name, colour in (("delay", SETS), ("lag", DRIVEN)):
        delay.plot(t, 1e3 * c[name], color=colour, label=f"learned {name}")
        delay.axhline(1e3 * getattr(vehicle, name), color=colour, ls=":", label=f"added {name}")
    delay.set(title="Steering delay and lag (ms)", ylim=(-10, 260))
    for axes in panels:
        axes.set_xlabel("time (s)", labelpad=0)
        axes.grid(alpha=0.3)
        for row, _ in faults:
            axes.axvline(t[row], color=FAULT, ls="--", lw=1)
    for axes in (speed, resistance, delay):
        axes.legend(fontsize=8)
    figure.suptitle(
        f"{summary['scenario']} with {summary['controller']}, seed {summary['seed']}: "
        f"{summary['status']}\n"
        f"RMS error {1e3 * (summary['rms_error'] or 0):.0f} mm, {summary['collisions']} collisions"
    )
    figure.savefig(file, dpi=90)


def _map(axes: Any, record: Recording, c: dict[str, Array], faults: list[tuple[int, str]]) -> None:
    draw_ground(axes, record)
    for i, (_, path) in enumerate(record.paths):
        current = i == len(record.paths) - 1
        label = ("new plan" if i else "plan") if current else (None if i else "first plan")
        style = {"lw": 4, "alpha": 0.45} if current else {"lw": 1.2, "ls": "--"}
        axes.plot(*closed_line(path.xy, path.closed), color=PLAN, zorder=3, label=label, **style)
    every = max(7, len(record.sets) // _MOST_SETS)
    for i, outline in enumerate(outline for _, outline in record.sets[::every] if len(outline)):
        label = None if i else "reachable ahead (approximate)"
        axes.fill(*outline.T, facecolor=SETS + "55", edgecolor=SETS, lw=0.6, zorder=4, label=label)
    axes.plot(c["x"], c["y"], color=DRIVEN, lw=1.2, zorder=5, label="driven")
    for row, label in faults:
        place = c["x"][row], c["y"][row]
        axes.plot(*place, "X", color=FAULT, markersize=11, zorder=7)
        box = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1.5}
        axes.annotate(
            label, place, (6, 14), textcoords="offset points", color=FAULT, bbox=box, zorder=7
        )
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), fontsize=9, ncol=9, frameon=False)


def _learned(axes: Any, title: str, t: Array, true: Array, learned: Array, error: Array) -> None:
    axes.fill_between(
        t, learned - error, learned + error, color=SETS, alpha=0.2, lw=0, label="99% bound"
    )
    axes.plot(t, learned, color=SETS, lw=1, label="learned")
    axes.plot(t, true, color="black", lw=1, ls="--", label="true")
    # Frame the truth and any estimate that lasts; the first bounds are a hundred times wider.
    shown = np.r_[true, np.quantile(np.nan_to_num(learned), [0.1, 0.9])]
    pad = max(0.5 * float(np.ptp(shown)), 0.35 * float(np.abs(true).max()), 0.05)
    axes.set(title=title, ylim=(shown.min() - pad, shown.max() + pad))
