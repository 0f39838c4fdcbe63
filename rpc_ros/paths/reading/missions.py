"""Latitude and longitude: GPX and QGC WPL files, and from degrees to metres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from rpc_ros.arrays import Array, finite_array
from rpc_ros.cells import fields, find_delimiter, is_blank, to_numbers
from rpc_ros.errors import InputError, SetupError

_FARTHEST = 500e3  # m from the datum; at this distance lengths are 0.1% off
_GLOBAL_FRAMES = {0, 3, 5, 6, 10, 11}  # MAV_FRAME values whose position is in degrees
_PLACES = {16, 17, 18, 19, 82}  # MAV_CMD: waypoint, three kinds of loiter, spline waypoint
_DETOURS = {20: "return to launch", 177: "jump"}  # would lead the car where the points do not


def read_mission(text: str) -> Array | None:
    """Return the (N, 2) latitudes and longitudes of a GPX or QGC WPL file; None for another."""
    head = text.lstrip().lstrip('"')[:7].upper()
    return _gpx(text.lstrip()) if head[:1] == "<" else _wpl(text) if head == "QGC WPL" else None


def _gpx(text: str) -> Array:
    if "<!DOCTYPE" in text.upper():
        raise InputError("it has a DOCTYPE, which GPX does not use")
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"it is not valid GPX: {error}") from None
    for group, kind in (("rte", "rtept"), ("trk", "trkpt"), ("", "wpt")):
        owners = [one for one in root.iterfind(f"{{*}}{group}") if len(one)] if group else [root]
        found = [points for one in owners if (points := one.findall(f".//{{*}}{kind}"))]
        if len(found) > 1:
            raise InputError(f"it holds {len(found)} of <{group}>; keep the one to drive")
        if found:
            return np.array([_degrees(point, i) for i, point in enumerate(found[0])])
    raise InputError("it holds no GPX route, track or waypoints")


def _degrees(point: ElementTree.Element, index: int) -> tuple[float, float]:
    try:
        place = float(point.attrib["lat"]), float(point.attrib["lon"])
    except (KeyError, ValueError):
        place = math.nan, math.nan
    if not math.isfinite(sum(place)):
        raise InputError(f"point {index + 1} needs numbers for lat and lon")
    return place


def _wpl(text: str) -> Array:
    """Each row is: index, current, frame, command, four parameters, latitude, longitude, ..."""
    lines = [(i, line) for i, line in enumerate(text.split("\n")) if not is_blank(line)][1:]
    delimiter = find_delimiter([line for _, line in lines[:200]] or [""])
    cells: list[str] = []
    for number, line in lines:
        row = fields(line.partition("#")[0], delimiter)
        if len(row) != 12:
            raise InputError(f"line {number + 1} has {len(row)} columns, but QGC WPL has 12")
        cells += (row[i] for i in (0, 2, 3, 8, 9))
    names = "the index", "the frame", "the command", "the latitude", "the longitude"
    table = to_numbers(cells, [number for number, _ in lines], delimiter, names).reshape(-1, 5)
    places = []
    for (number, _), (index, frame, command, *place) in zip(lines, table.tolist(), strict=True):
        if command in _DETOURS and number != lines[-1][0]:
            raise InputError(f"line {number + 1} is a {_DETOURS[command]}; write out its points")
        if index and command in _PLACES and any(place):  # item 0 is the home position
            if frame not in _GLOBAL_FRAMES:
                raise InputError(f"line {number + 1} is in frame {frame:g}, not in degrees")
            places.append(place)
    if not places:
        raise InputError("it holds no waypoints beside the home position")
    return np.array(places)


def to_metres(degrees: Array, datum: Sequence[float] | None) -> Array:
    """Return metres east and north of the datum, with true distances and bearings from it."""
    if datum is None:
        raise InputError(
            "it holds latitude and longitude: pass `datum`, the latitude and longitude of "
            f"the frame's origin, such as {degrees[0, 0]:.7f}, {degrees[0, 1]:.7f}"
        )
    origin = finite_array(datum, "datum")
    if origin.shape != (2,) or (np.abs(origin) > (90.0, 180.0)).any():
        raise InputError(f"datum must be (latitude, longitude) in degrees, got {datum!r:.60}")
    if (beyond := (np.abs(degrees) > (90.0, 180.0)).any(axis=1)).any():
        raise InputError(f"point {beyond.argmax() + 1} is not a latitude and longitude in degrees")
    try:
        import pyproj
    except ImportError:
        raise SetupError('degrees need pyproj: run pip install ".[gps]" in a clone') from None
    local = pyproj.Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84")
    xy = np.column_stack(local(degrees[:, 1], degrees[:, 0]))
    if not (far := np.hypot(*xy.T)).max() <= _FARTHEST:
        raise InputError(
            f"point {far.argmax() + 1} is {far.max() / 1e3:.0f} km from the datum, beyond the "
            f"limit of {_FARTHEST / 1e3:g} km: check that the latitude comes first in both"
        )
    return xy
