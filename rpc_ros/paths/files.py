"""Loading a path from a text file."""

from __future__ import annotations

import os

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.paths.path import Path
from rpc_ros.paths.table import DEGREES, read_points
from rpc_ros.paths.tidy import TOLERANCE, tidy
from rpc_ros.textfiles import read_text

MAX_PATH_BYTES = 250_000_000


def load_path(
    file: str | os.PathLike[str], *, closed: bool | None = None, tolerance: float = TOLERANCE
) -> Path:
    """Read a table of points. Its layout is detected; docs/paths.md lists the forms.

    Args:
        closed: whether it is a circuit; detected by default.
        tolerance: how far smoothing may move a noisy log, in metres. 0 turns smoothing off.

    Raises:
        InputError: naming the file and the cause.
    """
    try:
        points = read_points(read_text(file, MAX_PATH_BYTES))
        if _looks_like_degrees(points):
            raise InputError(f"it spans under a metre, so it probably {DEGREES}")
        return tidy(points, closed, tolerance)
    except InputError as error:
        raise InputError(f"path file {os.fspath(file)}: {error}") from None


def _looks_like_degrees(points: Array) -> bool:
    size = np.abs(points).max(axis=0)
    span = float(np.ptp(points, axis=0).max())
    step = float(np.median(np.hypot(*np.diff(points, axis=0).T))) if span else 0.0
    on_earth = size.min() <= 90.0 and 1.0 < size.max() <= 180.0
    return bool(on_earth and span > 0.0 and (span < 0.1 or (span < 1.0 and step < 2e-3)))
