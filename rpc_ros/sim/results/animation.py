"""drive.gif: the drive as a short film."""

from __future__ import annotations

import pathlib

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from rpc_ros.progress_bar import ProgressBar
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

_FRAMES = 90
_FRAME_MS = 90


def write_animation(record: Recording, file: pathlib.Path) -> None:
    """Write a GIF of the same length for any drive."""
    figure = Figure(figsize=(8.0, 3.0), dpi=100)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0.0, 0.0, 1.0, 1.0), xticks=[], yticks=[])
    draw_ground(axes, record)
    c, body = record.columns(), record.scenario.footprint
    side = 0.5j * body.width
    corners = np.array([body.front + side, body.front - side, -body.rear - side, -body.rear + side])
    (plan,) = axes.plot([], [], color=PLAN, lw=3, alpha=0.45)
    (driven,) = axes.plot([], [], color=DRIVEN, lw=1.5)
    (reach,) = axes.plot([], [], color=SETS, lw=1.5, zorder=6)
    (marks,) = axes.plot([], [], "X", color=FAULT, markersize=9)
    (car,) = axes.fill([0.0], [0.0], color=DRIVEN, alpha=0.6, zorder=5)
    caption = axes.text(0.01, 0.97, "", transform=axes.transAxes, va="top", fontsize=10)
    faults, frames = fault_rows(record, c), []
    with ProgressBar("animation") as bar:
        for row in np.linspace(0, len(c["t"]) - 1, _FRAMES).astype(int):
            t = c["t"][row]
            for path in [path for since, path in record.paths if since <= t][-1:]:
                plan.set_data(*closed_line(path.xy, path.closed))
            for outline in [outline for since, outline in record.sets if since <= t][-1:]:
                reach.set_data(*closed_line(outline))
            driven.set_data(c["x"][: row + 1], c["y"][: row + 1])
            shape = complex(c["x"][row], c["y"][row]) + corners * np.exp(1j * c["yaw"][row])
            car.set_xy(np.column_stack([shape.real, shape.imag]))
            past = [fault for fault in faults if fault[0] <= row]
            marks.set_data([c["x"][i] for i, _ in past], [c["y"][i] for i, _ in past])
            state = record.statuses[row].partition(":")[0]
            caption.set_text(
                "   ".join(
                    [f"{t:4.1f} s   {abs(c['v'][row]):.1f} m/s   {state}", *(f[1] for f in past)]
                )
            )
            canvas.draw()
            frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
            bar.show(len(frames) / _FRAMES)
    palette = frames[2 * _FRAMES // 3].quantize(
        64
    )  # one for all frames, so only changes are stored
    first, *rest = (frame.quantize(palette=palette, dither=0) for frame in frames)
    first.save(file, save_all=True, append_images=rest, duration=_FRAME_MS, loop=0, optimize=True)
