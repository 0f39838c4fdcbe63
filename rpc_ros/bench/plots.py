"""The comparison's plots."""

from __future__ import annotations

import pathlib
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rpc_ros.bench.tables import Run, grouped, values

_PLOTS = {
    "errors.png": ("rms_error", 1e3, "lateral RMS error (mm)"),
    "steering.png": ("steer_rate_rms", 1.0, "RMS steering rate (rad/s)"),
    "step_time.png": ("step_ms_p50", 1.0, "median step (ms)"),
}


def write_plots(runs: Sequence[Run], folder: pathlib.Path) -> None:
    """Draw one panel for each case: a dot for each run, and a bar at each controller's median."""
    cases = {key: group for (key,), group in grouped(runs, "case").items() if key != "fields"}
    names = [name for (name,) in grouped(runs, "controller")]
    for file, (key, factor, label) in _PLOTS.items():
        figure = Figure(figsize=(2.0 + 2.2 * len(cases), 3.4), constrained_layout=True)
        panels = figure.subplots(1, len(cases), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (title, group) in zip(panels, cases.items(), strict=True):
            for (name,), own in grouped(group, "controller").items():
                numbers, row = factor * values(own, key), names.index(name)
                colour = "#cf222e" if name == "rpc" else "#0550ae"
                rows = row + np.linspace(-0.25, 0.25, len(numbers))
                axes.plot(numbers, rows, ".", color=colour, alpha=0.35, markersize=5)
                axes.plot(
                    np.median(numbers), row, "|", color="black", markersize=16, markeredgewidth=2
                )
            axes.set(xscale="log", title=title, yticks=range(len(names)), yticklabels=names)
            axes.grid(axis="x", alpha=0.3)
        panels[0].invert_yaxis()
        figure.supxlabel(label, fontsize=10)
        figure.savefig(folder / file, dpi=90)
