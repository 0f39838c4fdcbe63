"""Grouping the summaries of many drives, and writing them as Markdown."""

from __future__ import annotations

import collections
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rpc_ros.arrays import Array

Run = dict[str, Any]


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def grouped(runs: Iterable[Run], *keys: str) -> dict[tuple[Any, ...], list[Run]]:
    """Group runs by the values of some keys, in order of first appearance."""
    groups = collections.defaultdict(list)
    for run in runs:
        groups[tuple(run[key] for key in keys)].append(run)
    return dict(groups)


def values(runs: Iterable[Run], key: str) -> Array:
    """Return one figure of each run that has it; NaN alone if none does."""
    return np.array([run[key] for run in runs if run.get(key) is not None] or [np.nan], dtype=float)


def spread(runs: Iterable[Run], key: str, factor: float = 1.0, digits: int = 1) -> str:
    """Return "mean ± standard deviation" over the runs."""
    numbers = factor * values(runs, key)
    return f"{numbers.mean():.{digits}f} ± {numbers.std():.{digits}f}"


def share(runs: Sequence[Run], key: str) -> str:
    """Return "n/all" for the runs in which `key` is true or above zero."""
    return f"{sum(bool(run[key]) for run in runs)}/{len(runs)}"
