"""Writing a drive's files, and saying how it went."""

from __future__ import annotations

import csv
import json
import math
import pathlib
import tempfile
from typing import Any

from rpc_ros.errors import InputError
from rpc_ros.sim.recording import COLUMNS, SLOW, Recording


def prepare_folder(name: str) -> pathlib.Path:
    """Make sure that results can be written, before the work that produces them."""
    folder = pathlib.Path(name).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to the folder {name}: {error.strerror}") from None
    return folder


def write_outputs(
    record: Recording, summary: dict[str, Any], folder: pathlib.Path, animate: bool
) -> None:
    """Write summary.json, trace.csv, report.png and, on request, drive.gif."""
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    with open(folder / "trace.csv", "w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow([*COLUMNS, "status"])
        for row, status in zip(record.rows, record.statuses, strict=True):
            writer.writerow(
                [*(round(float(v), 6) if math.isfinite(v) else "" for v in row), status]
            )
    from rpc_ros.sim.results.report import write_report

    write_report(record, summary, folder / "report.png")
    if animate:
        from rpc_ros.sim.results.animation import write_animation

        write_animation(record, folder / "drive.gif")


def describe_summary(summary: dict[str, Any]) -> str:
    """Return the summary as a few lines for a person."""

    def show(key: str, factor: float = 1.0, digits: int = 2) -> str:
        return "n/a" if summary[key] is None else f"{summary[key] * factor:.{digits}f}"

    outcome = (
        "goal reached" if summary["reached_goal"] else f"goal NOT reached ({summary['status']})"
    )
    among_obstacles = summary["min_clearance"] is not None
    clearance = f" (least clearance {show('min_clearance')} m)" if among_obstacles else ""
    lines = [
        f"{summary['scenario']} with {summary['controller']}: {outcome}",
        f"  duration       {show('duration', digits=1)} s",
        f"  collisions     {summary['collisions']}{clearance}",
        f"  lateral error  {show('rms_error', 1e3, 1)} mm RMS, {show('max_error', 1e3, 1)} mm max",
        f"  cruise speed   {show('v_min')} to {show('v_max')} m/s",
        f"  control step   {show('step_ms_p50')} ms median, {show('step_ms_p99')} ms at p99",
    ]
    if summary.get("real_time_factor", 1.0) < SLOW:
        lines.append(
            f"  ran slow       {show('real_time_factor')} times real time, to stay in step"
        )
    if summary.get("convergence_margin") is not None:
        lines.append(
            f"  convergence    margin {show('convergence_margin')} (a sufficient condition only)"
        )
    return "\n".join(lines)
