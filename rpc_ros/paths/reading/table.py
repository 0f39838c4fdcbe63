"""Finding a path's columns in a text table, however it was saved. It never guesses silently."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.cells import (
    LENGTHS,
    NUMERIC,
    SPREADSHEET_ERROR,
    fields,
    find_delimiter,
    is_blank,
    to_numbers,
    tokens_of,
)
from rpc_ros.errors import InputError
from rpc_ros.paths.path import MAX_POINTS

_AXES = ({"x", "px", "posx", "east", "easting"}, {"y", "py", "posy", "north", "northing"})
_ANGLES = ({"lat", "latitude"}, {"lon", "long", "lng", "longitude"})
_SPEED = {"v", "vx", "vel", "velocity", "speed"}
_PACES = {"kmh": 1 / 3.6, "kph": 1 / 3.6, "km": 1 / 3.6, "mph": 0.44704, "knots": 0.514444}
_SPEED_FILLER = {"m", "s", "mps", "ms", "h", "max", "target", "ref", "x", "linear"}
_FILLER = {"m", "meter", "meters", "metre", "metres", "pos", "position", "pose", "field", "ref"}
_FILLER |= {"map", "odom", "world", "global", "local", "utm", "coord", "coordinate", "point", "wp"}
_FILLER |= {"deg", "degrees", "gps", "gnss", "fix", "wgs"}


class Table(NamedTuple):
    """(N, 2) points and their speeds. `degrees` is None where no header says what they are."""

    points: Array  # x and y in metres, or latitude and longitude
    degrees: bool | None
    speeds: Array | None


def read_table(text: str, speeds: bool = False) -> Table:
    """Return the points of a table and, if asked, its speeds."""
    if text.count("\n") > MAX_POINTS + 1000:
        raise InputError(f"it has more lines than the limit of {MAX_POINTS:,} points")
    if broken := SPREADSHEET_ERROR.search(text):  # it would pass for a comment
        line = text.count("\n", 0, broken.end()) + 1
        raise InputError(f"line {line} holds the spreadsheet error {broken[0]}")
    lines = text.split("\n")
    # A title may hold numbers too, so the rows begin below a header if there is one.
    top = next(
        (i for i, line in enumerate(lines[:50]) if _names_axes(line) and not is_blank(line)), 0
    )
    is_row = _has_number if _names_axes(lines[top]) and not is_blank(lines[top]) else _is_data
    first = next((i for i in range(top, len(lines)) if is_row(lines[i])), None)
    if first is None:
        raise InputError("it has no rows of numbers; expected x and y columns")
    if sum(map(_is_data, lines[:top])) > 1:
        raise InputError(f"line {top + 1} is a header, but rows of numbers come before it")
    numbers = [i for i in range(first, len(lines)) if not is_blank(lines[i])]
    body = [lines[i].partition("#")[0] for i in numbers]
    delimiter = find_delimiter(body[:200])
    width = len(fields(body[0], delimiter))
    header = _header(lines[:first], delimiter)
    if header is None:
        sample = [fields(line, delimiter) for line in body[:500]]
        used = [i for i in range(width) if any("".join(row[i : i + 1]).strip() for row in sample)]
        columns, scales, degrees = used[:3], [1.0, 1.0], None
        if len(columns) < 2:
            raise InputError(f"line {first + 1} has one column; expected x and y")
    else:
        columns, scales, degrees = _named_columns(header)
    widest = max(width, len(header or ()))
    cells = _cells(body, numbers, delimiter, columns[:2], widest)
    if header is not None and width > len(header):
        raise InputError(
            f"line {first + 1} has {width} columns but the header has {len(header)}; "
            "with decimal commas, separate the columns by semicolons"
        )
    xy = to_numbers(cells, numbers, delimiter, ("lat", "lon") if degrees else "xy").reshape(-1, 2)
    if header is None and len(columns) > 2:
        _check_unnamed(xy, [[row[i] for i in used if i < len(row)] for row in sample])
    if not speeds:
        return Table(xy * scales, degrees, None)
    column, scale = _speed_column(header or [])
    cells = _cells(body, numbers, delimiter, [column], widest)
    return Table(
        xy * scales, degrees, scale * abs(to_numbers(cells, numbers, delimiter, ["speed"]))
    )


def _is_data(line: str) -> bool:
    """Tell a row from a title or a header: numbers make up at least half of it."""
    if is_blank(line):
        return False
    words = [word.strip(",") for word in re.split(r"[\s;|\"]+", line.partition("#")[0])]
    words = [part for word in words for part in word.split(",") if part]
    numeric = sum(NUMERIC.fullmatch(word) is not None for word in words)
    starts = bool(words) and NUMERIC.fullmatch(words[0]) is not None
    return not _names_axes(line) and 2 * numeric + starts > len(words)


def _has_number(line: str) -> bool:
    words = re.split(r"[\s,;|\"]+", line.partition("#")[0])
    return not is_blank(line) and any(NUMERIC.fullmatch(word) for word in words)


def _names_axes(line: str) -> bool:
    names = tokens_of(line.partition("#")[0])
    return any(all(names & axis for axis in pair) for pair in (_AXES, _ANGLES))


def _header(lines: list[str], delimiter: str) -> list[str] | None:
    """Return the nearest line above the data that names x and y. It may be a comment."""
    other = None
    for line in reversed(lines[-200:]):
        bare = line.lstrip(" #%/")
        bare = re.sub(r"\s+(?=[\[(])", "", bare)  # "x [m]" is one name
        for mark in (delimiter, ",", ";", " "):
            names = fields(bare, mark)
            # A longer comment that is not laid out like the rows is prose, not a header.
            prose = mark != delimiter and len(names) > 3 and is_blank(line)
            if not prose and (_has(names, _AXES) or _has(names, _ANGLES)):
                return names
        names = fields(bare, delimiter)
        if other is None and len(names) >= 2 and not is_blank(line) and "sep=" not in line:
            other = names
    if other is not None:
        raise InputError(f"no columns named x and y, or lat and lon, in: {', '.join(other):.100}")
    return None


def _has(names: list[str], pair: tuple[set[str], set[str]]) -> bool:
    return all(_matches(names, axis) for axis in pair)


def _matches(names: list[str], axis: set[str]) -> list[int]:
    allowed = axis | _FILLER | LENGTHS.keys()
    tokens = [tokens_of(name) for name in names]
    return [i for i, words in enumerate(tokens) if words & axis and words <= allowed]


def _named_columns(header: list[str]) -> tuple[list[int], list[float], bool]:
    """Return the two columns, their factors, and whether they are latitude and longitude."""
    columns, scales, metric = [], [], _has(header, _AXES)
    pair, labels = (_AXES, ("x", "y")) if metric else (_ANGLES, ("lat", "lon"))
    for axis, label in zip(pair, labels, strict=True):
        found = _matches(header, axis)
        plain = [i for i in found if header[i].strip().lower() == label]
        if len(plain or found) > 1:
            rivals = " and ".join(repr(header[i].strip()) for i in found)
            raise InputError(f"{rivals} could each be {label}; keep one")
        columns.append((plain or found)[0])
        words = tokens_of(header[columns[-1]])
        if metric and words & {"deg", "degrees"}:
            raise InputError("it holds latitude and longitude; name those columns lat and lon")
        unit = (words - {"in"} if len(words) > 2 else words) & LENGTHS.keys()  # "x in m"
        scales.append(LENGTHS[unit.pop()] if unit else 1.0)
    return columns, scales, not metric


def _speed_column(header: list[str]) -> tuple[int, float]:
    allowed = _SPEED | _SPEED_FILLER | _PACES.keys()
    found = [i for i, name in enumerate(header) if _SPEED & (w := tokens_of(name)) and w <= allowed]
    if len(found) != 1:
        rivals = " and ".join(repr(header[i].strip()) for i in found)
        raise InputError(
            f"{rivals} could each be the speed; keep one"
            if found
            else "it has no speed column; name one vx_mps, velocity or speed"
        )
    unit = tokens_of(header[found[0]]) & _PACES.keys()
    return found[0], _PACES[unit.pop()] if unit else 1.0


def _cells(
    body: list[str], numbers: list[int], delimiter: str, columns: list[int], width: int
) -> list[str]:
    """Return these columns of each row in turn, as text."""
    cells: list[str] = []
    needed = max(columns) + 1
    for number, line in zip(numbers, body, strict=True):
        row = fields(line, delimiter)
        # With spaces between columns, a missing value would shift the later ones.
        if not (width if delimiter == " " else needed) <= len(row) <= width or len(row) < needed:
            raise InputError(f"line {number + 1} has {len(row)} columns, expected {width}")
        cells += [row[i] for i in columns]
    return cells


def _check_unnamed(xy: Array, rows: list[list[str]]) -> None:
    """Refuse a table with no header whose first two columns may well not be x and y."""
    fix = "add a header line that names x and y"
    flat = [cell.strip() for cell in itertools.chain.from_iterable(rows)]
    whole = all(re.fullmatch(r"[+-]?\d+", cell) for cell in flat)
    if whole and any(len(row) > 3 and row[3].strip(" +-0") for row in rows):
        raise InputError(f"the commas may be decimal marks or separators; {fix}")
    try:
        third = np.array([row[2].replace(",", ".") for row in rows], dtype=float)
    except (ValueError, IndexError):
        return
    dx, dy = np.diff(xy[: len(third)], axis=0).T
    if len(dx) < 2 or (dx <= 0).any() or not np.ptp(third) or not dy.any():
        return
    course = np.arctan2(dy, dx)
    if min(np.abs(course - yaw[1:]).mean() for yaw in (third, np.radians(third))) < 0.05:
        return
    arc_length = np.allclose(dx, np.hypot(dy, np.diff(third)), rtol=0.05)
    if dx.std() < 0.1 * dx.mean() or xy[0, 0] > 1e8 or arc_length:
        raise InputError(f"the first column may be time, distance or an index, not x; {fix}")
