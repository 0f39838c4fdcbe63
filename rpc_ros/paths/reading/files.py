"""Loading a path from a text file."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.paths.path import Path
from rpc_ros.paths.reading.missions import read_mission, to_metres
from rpc_ros.paths.reading.table import Table, read_table
from rpc_ros.paths.tidy import TOLERANCE, tidy
from rpc_ros.textfiles import read_text

MAX_PATH_BYTES = 250_000_000


def load_path(
    file: str | os.PathLike[str],
    *,
    closed: bool | None = None,
    tolerance: float = TOLERANCE,
    datum: Sequence[float] | None = None,
    corners: str = "auto",
    speeds: bool = False,
) -> Path:
    """Read a table, a GPX file or a QGC WPL mission. docs/paths.md lists the forms.

    Args:
        closed: whether it is a circuit; detected by default.
        tolerance: how far smoothing may move a noisy log, in metres. 0 turns smoothing off.
        datum: the (latitude, longitude) of the origin, for a file in degrees. x is east of it.
        corners: as for `Path`.
        speeds: whether the table's speed column caps the band.

    Raises:
        InputError: naming the file and the cause.
    """
    try:
        text = read_text(file, MAX_PATH_BYTES)
        mission = read_mission(text)
        if mission is not None and speeds:
            raise InputError("speeds are read from a table's column only")
        table = read_table(text, speeds) if mission is None else Table(mission, True, None)
        return tidy(_in_metres(table, datum), closed, tolerance, corners, table.speeds)
    except InputError as error:
        raise InputError(f"path file {os.fspath(file)}: {error}") from None


def _in_metres(table: Table, datum: Sequence[float] | None) -> Array:
    points, degrees, _ = table
    if degrees or (degrees is None and _looks_like_degrees(points)):
        return to_metres(points, datum)
    if _looks_like_degrees(points):
        raise InputError(
            "it spans under a metre, so it probably holds latitude and longitude: "
            "name those columns lat and lon, and pass `datum`"
        )
    if degrees is None and datum is not None:
        raise InputError("it has no header; name its columns x and y, or lat and lon")
    return points


def _looks_like_degrees(points: Array) -> bool:
    size = np.abs(points).max(axis=0)
    span = float(np.ptp(points, axis=0).max())
    step = float(np.median(np.hypot(*np.diff(points, axis=0).T))) if span else 0.0
    on_earth = size.min() <= 90.0 and 1.0 < size.max() <= 180.0
    return bool(on_earth and span > 0.0 and (span < 0.1 or (span < 1.0 and step < 2e-3)))
