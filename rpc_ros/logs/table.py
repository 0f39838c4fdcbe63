"""A log as a text table: one row for each measurement, with the last command before it."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator

from rpc_ros.cells import (
    LENGTHS,
    SPREADSHEET_ERROR,
    fields,
    find_delimiter,
    is_blank,
    to_numbers,
    tokens_of,
)
from rpc_ros.errors import InputError
from rpc_ros.logs.events import Measured, Origin, Sent
from rpc_ros.textfiles import read_lines

_TIMES = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_ANGLES = {"deg": math.pi / 180.0, "degrees": math.pi / 180.0}
_SPEEDS = {"kmh": 1 / 3.6, "kph": 1 / 3.6, "km": 1 / 3.6, "mph": 0.44704, "cm": 1e-2, "mm": 1e-3}
# For each column: its names, best first and each as a set of words, and its other units.
_COLUMNS: dict[str, tuple[tuple[str, ...], dict[str, float]]] = {
    "t": (("t", "time", "stamp", "timestamp"), _TIMES),
    "x": (("x", "pos x", "position x"), LENGTHS),
    "y": (("y", "pos y", "position y"), LENGTHS),
    "yaw": (("yaw", "theta", "psi"), _ANGLES),
    "steer": (("steer cmd", "steering cmd", "steer", "steering", "steering angle"), _ANGLES),
    "v": (("v", "vx", "velocity", "speed"), _SPEEDS),
    "accel_cmd": (("accel cmd", "acceleration cmd", "accel"), {}),
    "speed_cmd": (("speed cmd", "v cmd", "speed"), _SPEEDS),
}
_NEEDED = "t", "x", "y", "yaw", "steer"
_SI = {"m", "s", "sec", "h", "rad", "mps"}
_MISSING = "", "nan", "-nan"
_PREAMBLE, _CHUNK = 200, 2000  # lines


class TableLog:
    """Finds its columns by their names in the header, which may be a comment."""

    def __init__(self, file: str | os.PathLike[str]) -> None:
        self._file, self.origin = file, Origin()
        lines = [line for line, _ in itertools.islice(read_lines(file), _PREAMBLE)]
        if not any(line.strip() for line in lines):
            raise InputError("it is empty")
        found = [(i, *_header(line)) for i, line in enumerate(lines)]
        self._top, self._width, self._columns = max(found, key=lambda one: len(one[2]))
        if missing := [name for name in _NEEDED if name not in self._columns]:
            raise InputError(
                f"it has no column named {', '.join(missing)}; the header must name "
                f"{', '.join(_NEEDED)}, and may name v, speed_cmd and accel_cmd"
            )
        rows = [line.partition("#")[0] for line in lines[self._top + 1 :] if not is_blank(line)]
        if not rows:
            raise InputError("it is empty: there are no rows below the header")
        self._delimiter = find_delimiter(rows)

    def events(self, commands_only: bool = False) -> Iterator[Measured | Sent]:
        """Yield each row's command and then its measurement."""
        rows, names = self._rows(), list(self._columns)
        scales = [scale for _, scale in self._columns.values()]
        while chunk := list(itertools.islice(rows, _CHUNK)):
            cells = [cell for _, row in chunk for cell in row]
            absent = [cell.strip().lower() in _MISSING for cell in cells]
            cells = ["0" if gone else cell for cell, gone in zip(cells, absent, strict=True)]
            values = to_numbers(cells, [number for number, _ in chunk], self._delimiter, names)
            values[absent] = math.nan
            for (number, _), row in zip(
                chunk, (values.reshape(len(chunk), -1) * scales).tolist(), strict=True
            ):
                has = {
                    name: value
                    for name, value in zip(names, row, strict=True)
                    if not math.isnan(value)
                }
                if "t" in has and "steer" in has:
                    yield Sent(has["t"], has["steer"], has.get("accel_cmd"), has.get("speed_cmd"))
                if any(name not in has for name in _NEEDED[:4]):
                    note = f"rows with no time or pose were left out, from line {number + 1} on"
                    self.origin.warnings.setdefault("gaps", note)
                elif not commands_only:
                    yield Measured(has["t"], has["x"], has["y"], has["yaw"], has.get("v"))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line number and its cells. Only the very last may be incomplete."""
        lines = itertools.islice(enumerate(read_lines(self._file)), self._top + 1, None)
        for (number, (line, share)), following in itertools.pairwise(
            itertools.chain(lines, [(0, ("\0", 1.0))])
        ):
            self.origin.share = share
            if broken := SPREADSHEET_ERROR.search(line):  # it would pass for a comment
                raise InputError(f"line {number + 1} holds the spreadsheet error {broken[0]}")
            if is_blank(line):
                continue
            line = line.partition("#")[0]
            row = fields(line, self._delimiter)
            width = (
                len(row)
                if self._delimiter == " "
                else max(len(row), min(line.count(self._delimiter) + 1, self._width))
            )
            if following[1][0] == "\0" and width < self._width:
                self.origin.warnings["cut"] = f"the log is cut off in line {number + 1}"
            elif width != self._width:
                hint = "; with decimal commas, separate the columns by semicolons" * (
                    width > self._width
                )
                raise InputError(
                    f"line {number + 1} has {width} columns, expected {self._width}{hint}"
                )
            else:
                row += [""] * (width - len(row))
                yield number, [row[place] for place, _ in self._columns.values()]


def _header(line: str) -> tuple[int, dict[str, tuple[int, float]]]:
    """Return the number of names in a line, and the place and the scale of each that is known."""
    bare = line.lstrip(" #%/").replace(" [", "[").replace(" (", "(")
    names = max((fields(bare, mark) for mark in ",;\t|"), key=len)
    names = names if len(names) > 1 else fields(bare, " ")
    words, columns = [tokens_of(name) for name in names], dict[str, tuple[int, float]]()
    for column, (spellings, units) in _COLUMNS.items():
        taken = {place for place, _ in columns.values()}
        for spelling in spellings:
            fits = [
                i
                for i, name in enumerate(words)
                if name - _SI - units.keys() == set(spelling.split()) and i not in taken
            ]
            if len(fits) > 1 and len(columns) > 1 and not is_blank(line):
                raise InputError(
                    f"{names[fits[0]]!r} and {names[fits[1]]!r} could each be {column}; keep one"
                )
            if fits:
                unit = words[fits[0]] & units.keys()
                columns[column] = fits[0], units[unit.pop()] if unit else 1.0
                break
    return len(names), columns
