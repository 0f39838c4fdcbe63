"""Splitting the lines of a text table into cells and numbers, however it was saved."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError

_COMMENT = ("#", "%", "//")
NUMERIC = re.compile(r"[+-]?(\d[\d.,']*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf)", re.I | re.A)
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|##+(?=[,;\t] ?-?\d))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+(\D\d*)?") for mark in ".,"}
LENGTHS = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048, "feet": 0.3048, "in": 0.0254}


def is_blank(line: str) -> bool:
    """Tell whether a line is empty or a comment."""
    bare = line.lstrip(" \t,;|\"'")
    return not bare or bare.startswith(_COMMENT)


def find_delimiter(rows: list[str]) -> str:
    """Return the mark between the columns of these rows; a space stands for any white space."""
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


def fields(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, without the empty ones at its end."""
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


def tokens_of(name: str) -> set[str]:
    """Return the words of a column's name, in lower case."""
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def to_numbers(cells: list[str], numbers: list[int], delimiter: str, names: Sequence[str]) -> Array:
    """Convert the cells of rows whose lines have these `numbers`, and columns these `names`."""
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
            valid = group not in plain and NUMERIC.fullmatch(plain)
            values[i] = float(plain.replace(",", ".")) if valid else np.nan
        except ValueError:
            values[i] = np.nan
        if not np.isfinite(values[i]):
            mixed = f" in a file whose decimal mark is '{decimal}'" if group in cell else ""
            line = numbers[i // len(names)] + 1
            raise InputError(
                f"line {line}: {names[i % len(names)]} is {cell!r:.40}, not a finite number{mixed}"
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
