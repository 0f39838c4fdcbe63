"""Telling a person what a log shows: in words, in a picture, and as a vehicle file."""

from __future__ import annotations

import math
import pathlib
from typing import Any

import numpy as np
import yaml

from rpc_ros.arrays import Array, clip
from rpc_ros.logs.bag import TWIST_LEVER
from rpc_ros.settings import Safety

_WALKING = 1.0  # m/s
_SPARE = 1.2  # times the guaranteed turning radius that paths keep to
_DOTS = 5000
_PREFACE = "# A starting point, from a recorded drive. Check each value, and add the footprint.\n"


def describe(found: dict[str, Any]) -> str:
    """Return the findings as a few lines."""

    def shown(name: str, unit: str) -> str:
        return "not shown" if found[name] is None else f"{found[name]:.2f} {unit}"

    by_speed = ", ".join(f"{gain:.2f} at {v:.1f} m/s" for v, gain in found["gain_by_speed"])
    faults = [
        f"{f['channel']} {f['kind']} at {f['t'] - found['start']:.1f} s" for f in found["faults"]
    ]
    points = ", ".join(f"{u:+.2f}: {k:+.2f}" for u, k in found["steering_map"])
    lines = {
        "driving": f"{found['driving_s']:.0f} s of {found['duration_s']:.0f} s, "
        f"mostly at {found['speed']:.1f} m/s",
        "steering gain": shown("steer_gain", "1/m") + (f" ({by_speed})" if by_speed else ""),
        "steering map": f"{points} (rad: 1/m)",
        "response": f"delay {shown('delay', 's')}, lag {shown('lag', 's')}, "
        f"play {found['play']:.3f} rad; drive {shown('drive_response', 's')}",
        "noise": f"{1e3 * found['position_noise']:.0f} mm, {1e3 * found['yaw_noise']:.1f} mrad, "
        f"{found['speed_noise']:.3f} m/s",
        "guaranteed turn": f"radius {shown('turn_radius_left', 'm')} left and "
        f"{shown('turn_radius_right', 'm')} right, with {found['max_steer']:.2f} rad",
        "guaranteed brake": f"{shown('braking', 'm/s²')}, at most what the log shows",
        "99% bounds": f"held {found['coverage']:.1%} of the time; "
        f"the set was empty {found['set_empty_share']:.1%} of it",
        "faults": ", ".join(faults) or "none",
    }
    return "\n".join(f"  {name:17}{text}" for name, text in lines.items())


def write_picture(found: dict[str, Any], c: dict[str, Array], file: pathlib.Path) -> None:
    """Draw the steering map, the gain against the speed, and the drive on a time line."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 9), layout="constrained")
    axes = figure.subplot_mosaic("ABC;DDD;EEE")
    c = {name: column[:: 1 + len(column) // _DOTS] for name, column in c.items()}
    steer = np.arctan(c["wheel"])
    axes["A"].plot(steer, c["curvature"], ".", color="0.7", markersize=2)
    axes["A"].plot(*np.array(found["steering_map"]).T, "o-")
    axes["A"].set(title="Steering map", xlabel="steering (rad)", ylabel="curvature (1/m)")
    axes["B"].plot(*np.array(found["gain_by_speed"]).reshape(-1, 2).T, "o-")
    axes["B"].axhline(0.0, color="0.7", linewidth=0.5)
    axes["B"].set(title="Gain against speed", xlabel="speed (m/s)", ylabel="gain (1/m)")
    for name, unit in (("delay", "s"), ("lag", "s"), ("play", "rad")):
        axes["C"].plot(c["t"], c[name], label=f"{name} ({unit})")
    axes["C"].set(title="Steering response", xlabel="time (s)")
    claimed = c["low"] <= c["high"]
    axes["D"].fill_between(c["t"], c["low"], c["high"], claimed, alpha=0.25, label="guaranteed")
    axes["D"].plot(c["t"], c["curvature"], ".", markersize=2, label="driven")
    axes["D"].set(title="Curvature", ylabel="1/m")
    axes["E"].fill_between(c["t"], -c["bound"], c["bound"], alpha=0.25, label="99% bound")
    axes["E"].plot(c["t"], c["error"], ".", markersize=2, label="error")
    widest = 1.5 * max(float(np.percentile(c["bound"], 95)), found["error_p99"])
    axes["E"].set(
        title="Heading predicted over 0.5 s",
        xlabel="time (s)",
        ylabel="rad",
        ylim=(-widest, widest),
    )
    for fault in found["faults"]:
        at, words = fault["t"] - found["start"], f" {fault['channel']} {fault['kind']}"
        axes["D"].axvline(at, color="tab:red")
        axes["D"].annotate(words, (at, 0.02), xycoords=("data", "axes fraction"), color="tab:red")
    for name in "CDE":
        axes[name].legend(loc="upper right")
    figure.savefig(file, dpi=100)


def write_vehicle(
    found: dict[str, Any], keys: dict[str, str], folder: pathlib.Path
) -> pathlib.Path:
    """Write a vehicle file for a first, slow drive. One that is there already is left alone."""
    speed, radii = (
        min(found["speed"], _WALKING),
        [found["turn_radius_left"], found["turn_radius_right"]],
    )
    limits = {name: round(found[name], 3) for name in ("max_steer", "max_accel", "max_brake")}
    reaction = clip(found["drive_response"], Safety().reaction_time, 3.0)
    values: dict[str, Any] = {name: value for name, value in keys.items() if value}
    values |= {"speed_band": [round(0.8 * speed, 2), round(1.2 * speed, 2)], "limits": limits}
    values["safety"] = {"reaction_time": round(reaction, 2)}
    if keys.get("interface", "").startswith("twist"):
        values["twist_turn_radius"] = round(TWIST_LEVER / math.tan(found["max_steer"]), 3)
    if None not in radii:
        values["planner"] = {"min_turn_radius": round(clip(_SPARE * max(radii), 0.1, 1e3), 2)}
    text = _PREFACE + yaml.safe_dump(values, sort_keys=False, default_flow_style=None)
    file, count = folder / "vehicle.yaml", 1
    while file.exists() and file.read_bytes() != text.encode():
        file, count = folder / f"vehicle_{count + 1}.yaml", count + 1
    file.write_text(text, encoding="utf-8")
    return file
