"""Finding the x and y columns in a text table, however it was saved. It never guesses silently."""

from __future__ import annotations

import csv
import itertools
import re

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.paths.path import MAX_POINTS

DEGREES = "holds latitude and longitude; convert them to metres (UTM or a local frame) first"
_COMMENT = ("#", "%", "//")
_NUMERIC = re.compile(r"[+-]?(\d[\d.,']*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf)", re.I | re.A)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|##+(?=[,;\t] ?-?\d))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+(\D\d*)?") for mark in ".,"}
_UNITS = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048, "feet": 0.3048, "in": 0.0254}
_AXES = ({"x", "px", "posx", "east", "easting"}, {"y", "py", "posy", "north", "northing"})
_ANGLES = {"lat", "latitude", "lon", "long", "lng", "longitude"}
_FILLER = {"m", "meter", "meters", "metre", "metres", "pos", "position", "pose", "field", "ref"}
_FILLER |= {"map", "odom", "world", "global", "local", "utm", "coord", "coordinate", "point", "wp"}


def read_points(text: str) -> Array:
    """Return the (N, 2) points of a table, in metres."""
    if text.count("\n") > MAX_POINTS + 1000:
        raise InputError(f"it has more lines than the limit of {MAX_POINTS:,} points")
    if broken := _SPREADSHEET_ERROR.search(text):  # it would pass for a comment
        line = text.count("\n", 0, broken.end()) + 1
        raise InputError(f"line {line} holds the spreadsheet error {broken[0]}")
    lines = text.split("\n")
    # A title may hold numbers too, so the rows begin below a header if there is one.
    top = next(
        (i for i, line in enumerate(lines[:50]) if _names_axes(line) and not _is_blank(line)), 0
    )
    is_row = _has_number if _names_axes(lines[top]) and not _is_blank(lines[top]) else _is_data
    first = next((i for i in range(top, len(lines)) if is_row(lines[i])), None)
    if first is None:
        raise InputError("it has no rows of numbers; expected x and y columns")
    if sum(map(_is_data, lines[:top])) > 1:
        raise InputError(f"line {top + 1} is a header, but rows of numbers come before it")
    numbers = [i for i in range(first, len(lines)) if not _is_blank(lines[i])]
    body = [lines[i].partition("#")[0] for i in numbers]
    delimiter = _delimiter(body[:200])
    width = len(_fields(body[0], delimiter))
    header = _header(lines[:first], delimiter)
    if header is None:
        sample = [_fields(line, delimiter) for line in body[:500]]
        used = [i for i in range(width) if any("".join(row[i : i + 1]).strip() for row in sample)]
        columns, scales = used[:3], [1.0, 1.0]
        if len(columns) < 2:
            raise InputError(f"line {first + 1} has one column; expected x and y")
    else:
        columns, scales = _named_columns(header)
    cells = _cells(body, numbers, delimiter, columns[:2], max(width, len(header or ())))
    if header is not None and width > len(header):
        raise InputError(
            f"line {first + 1} has {width} columns but the header has {len(header)}; "
            "with decimal commas, separate the columns by semicolons"
        )
    xy = _to_numbers(cells, numbers, delimiter).reshape(-1, 2)
    if header is None and len(columns) > 2:
        _check_unnamed(xy, [[row[i] for i in used if i < len(row)] for row in sample])
    return xy * scales


def _is_blank(line: str) -> bool:
    bare = line.lstrip(" \t,;|\"'")
    return not bare or bare.startswith(_COMMENT)


def _is_data(line: str) -> bool:
    """Tell a row from a title or a header: numbers make up at least half of it."""
    if _is_blank(line):
        return False
    words = [word.strip(",") for word in re.split(r"[\s;|\"]+", line.partition("#")[0])]
    words = [part for word in words for part in word.split(",") if part]
    numeric = sum(_NUMERIC.fullmatch(word) is not None for word in words)
    starts = bool(words) and _NUMERIC.fullmatch(words[0]) is not None
    return not _names_axes(line) and 2 * numeric + starts > len(words)


def _has_number(line: str) -> bool:
    words = re.split(r"[\s,;|\"]+", line.partition("#")[0])
    return not _is_blank(line) and any(_NUMERIC.fullmatch(word) for word in words)


def _names_axes(line: str) -> bool:
    names = _tokens(line.partition("#")[0])
    return all(names & axis for axis in _AXES)


def _delimiter(rows: list[str]) -> str:
    for mark in ";\t|":
        if mark in rows[0].strip() and all(mark in row for row in rows[:2]):
            return mark
    outside = re.sub(r'"[^"]*"', "0", rows[0])
    if "," not in outside:
        return " "
    # "1,5 2,5" is two numbers with decimal commas; "1, 5" and "1,5" are two columns.
    words = outside.split()
    spaced = len(words) > 1 and all(
        re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", w) for w in words
    )
    return " " if spaced else ","


def _fields(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = line.strip() if delimiter == " " else line
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"cannot split {line[:40]!r}: {error}") from None
    else:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _tokens(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _header(lines: list[str], delimiter: str) -> list[str] | None:
    """Return the nearest line above the data that names x and y. It may be a comment."""
    other = None
    for line in reversed(lines[-200:]):
        bare = line.lstrip(" #%/")
        bare = re.sub(r"\s+(?=[\[(])", "", bare)  # "x [m]" is one name
        for mark in (delimiter, ",", ";", " "):
            names = _fields(bare, mark)
            # A longer comment that is not laid out like the rows is prose, not a header.
            prose = mark != delimiter and len(names) > 3 and _is_blank(line)
            if not prose and all(_matches(names, axis) for axis in _AXES):
                return names
        names = _fields(bare, delimiter)
        if sum(bool(_tokens(name) & _ANGLES) for name in names) >= 2:
            raise InputError(f"it {DEGREES}")
        if other is None and len(names) >= 2 and not _is_blank(line) and "sep=" not in line:
            other = names
    if other is not None:
        raise InputError(f"no columns named x and y in the header: {', '.join(other):.100}")
    return None


def _matches(names: list[str], axis: set[str]) -> list[int]:
    allowed = axis | _FILLER | _UNITS.keys() | {"deg"}
    tokens = [_tokens(name) for name in names]
    return [i for i, words in enumerate(tokens) if words & axis and words <= allowed]


def _named_columns(header: list[str]) -> tuple[list[int], list[float]]:
    columns, scales = [], []
    for axis, label in zip(_AXES, "xy", strict=True):
        found = _matches(header, axis)
        plain = [i for i in found if header[i].strip().lower() == label]
        if len(plain or found) > 1:
            rivals = " and ".join(repr(header[i].strip()) for i in found)
            raise InputError(f"{rivals} could each be {label}; keep one")
        columns.append((plain or found)[0])
        words = _tokens(header[columns[-1]])
        if "deg" in words:
            raise InputError(f"it {DEGREES}")
        unit = (words - {"in"} if len(words) > 2 else words) & _UNITS.keys()  # "x in m"
        scales.append(_UNITS[unit.pop()] if unit else 1.0)
    return columns, scales


def _cells(
    body: list[str], numbers: list[int], delimiter: str, columns: list[int], width: int
) -> list[str]:
    """Return x, y, x, y, ... as text."""
    cells: list[str] = []
    x, y = columns
    needed = max(columns) + 1
    for number, line in zip(numbers, body, strict=True):
        row = _fields(line, delimiter)
        # With spaces between columns, a missing value would shift the later ones.
        if not (width if delimiter == " " else needed) <= len(row) <= width or len(row) < needed:
            raise InputError(f"line {number + 1} has {len(row)} columns, expected {width}")
        cells += (row[x], row[y])
    return cells


def _to_numbers(cells: list[str], numbers: list[int], delimiter: str) -> Array:
    joined = "".join(cells)
    if "_" not in joined and joined.isascii():
        try:
            values = np.array(cells, dtype=float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
    cells = [cell.strip(" \t'") for cell in cells]
    decimal = _decimal_mark(cells, delimiter)
    group = "." if decimal == "," else ","
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        plain = re.sub(f"[{group}' ]", "", cell) if _GROUPED[group].fullmatch(cell) else cell
        try:
            valid = group not in plain and _NUMERIC.fullmatch(plain)
            values[i] = float(plain.replace(",", ".")) if valid else np.nan
        except ValueError:
            values[i] = np.nan
        if not np.isfinite(values[i]):
            mixed = f" in a file whose decimal mark is '{decimal}'" if group in cell else ""
            line = numbers[i // 2] + 1
            raise InputError(
                f"line {line}: {'xy'[i % 2]} is {cell!r:.40}, not a finite number{mixed}"
            )
    return values


def _decimal_mark(cells: list[str], delimiter: str) -> str:
    marked = [cell for cell in cells if "," in cell]
    if not marked:
        return "."
    for cell in marked:
        if "." in cell:
            return "," if cell.rfind(",") > cell.rfind(".") else "."
    if any(not _GROUPED[","].fullmatch(cell) for cell in marked):
        return ","
    if any("." in cell for cell in cells) and delimiter != ";":
        return "."
    if delimiter != ";":
        raise InputError(f"{marked[0]!r} may hold a decimal comma or a thousands mark; use points")
    return ","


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
