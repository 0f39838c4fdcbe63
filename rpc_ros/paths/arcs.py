"""Chains of circular arcs: the planner's curves, whose curvature is known exactly everywhere."""

from __future__ import annotations

import itertools
import math

import numpy as np

from rpc_ros.arrays import Array, Pose, advance

Arc = tuple[float, float]  # curvature (1/m, left positive) and length (m, negative in reverse)
_LEG_POINTS = 8  # at least between two cusps, so that they do not pass for disorder


def split(arcs: list[Arc] | Array, longest: float) -> Array:
    """Return the same chain as (N, 2) arcs, none longer than `longest`."""
    table = np.array(arcs, dtype=float).reshape(-1, 2)
    table = table[np.abs(table[:, 1]) > 1e-9]
    counts = np.ceil(np.abs(table[:, 1]) / longest).astype(int)
    table[:, 1] /= counts
    return np.repeat(table, counts, axis=0)


def poses(start: Pose, arcs: Array) -> Array:
    """Return (N + 1, 3) poses: the start and the end of each arc."""
    turns = arcs[:, 0] * arcs[:, 1]
    yaw = start[2] + np.concatenate([[0.0], np.cumsum(turns)])
    chords = arcs[:, 1] * np.sinc(turns / math.tau) * np.exp(1j * (yaw[:-1] + 0.5 * turns))
    z = np.concatenate([[0.0], np.cumsum(chords)])
    return np.column_stack([z.real + start[0], z.imag + start[1], yaw])


def sample(start: Pose, arcs: list[Arc] | Array, spacing: float) -> Array:
    """Return poses at most `spacing` apart along a chain, with both ends and every cusp."""
    table = split(arcs, 1e9)
    ends, gears = np.r_[0.0, np.cumsum(np.abs(table[:, 1]))], np.sign(table[:, 1])
    cusps = ends[1:-1][gears[1:] != gears[:-1]].tolist()
    legs = [
        np.linspace(a, b, max(_LEG_POINTS if cusps else 1, math.ceil((b - a) / spacing)) + 1)[1:]
        for a, b in itertools.pairwise([0.0, *cusps, ends[-1]])
    ]
    s = np.concatenate([[0.0], *legs])
    which = np.minimum(np.searchsorted(ends, s, side="right") - 1, len(table) - 1)
    base, length = poses(start, table)[which], (s - ends[which]) * gears[which]
    turn = table[which, 0] * length
    chord = length * np.sinc(turn / math.tau) * np.exp(1j * (base[:, 2] + 0.5 * turn))
    return base + np.column_stack([chord.real, chord.imag, turn])


def connections(
    pose: Pose, goal: tuple[float, float], heading: float | None, left: float, right: float
) -> list[list[Arc]]:
    """Return the turn-and-straight chains to a goal, shortest first.

    With a goal heading, each ends in a second turn. `left` and `right` are the curvature limits.
    """
    turns = (left, -right)
    chains = []
    for first in turns:
        centre = _centre(pose, first)
        for last in turns if heading is not None else (math.inf,):
            end = _centre((*goal, heading or 0.0), last)
            dx, dy = end[0] - centre[0], end[1] - centre[1]
            sideways = 1.0 / last - 1.0 / first  # between the two centres, across the straight
            square = dx * dx + dy * dy - sideways * sideways
            if square < 0.0:
                continue
            straight = math.sqrt(square)
            course = math.atan2(dy, dx) - math.atan2(sideways, straight)
            chain = [_turn(course - pose[2], first), (0.0, straight)]
            chains.append(chain if heading is None else [*chain, _turn(heading - course, last)])
    return sorted(chains, key=length_of)


def connections_in_reverse(
    pose: Pose, goal: tuple[float, float], heading: float | None, left: float, right: float
) -> list[list[Arc]]:
    """Return the same as `connections` for a car that backs all the way."""
    turned = None if heading is None else heading + math.pi
    chains = connections((pose[0], pose[1], pose[2] + math.pi), goal, turned, right, left)
    return [[(-curvature, -length) for curvature, length in chain] for chain in chains]


def length_of(arcs: list[Arc]) -> float:
    """Return the distance that a chain drives."""
    return sum(abs(length) for _, length in arcs)


def end_of(start: Pose, arcs: list[Arc] | Array) -> Pose:
    """Return the pose at a chain's end."""
    for curvature, length in arcs:
        start = advance(start, curvature, length)
    return start


def _centre(pose: Pose, curvature: float) -> tuple[float, float]:
    return pose[0] - math.sin(pose[2]) / curvature, pose[1] + math.cos(pose[2]) / curvature


def _turn(angle: float, curvature: float) -> Arc:
    swept = (angle if curvature > 0.0 else -angle) % math.tau
    return curvature, 0.0 if swept > math.tau - 1e-9 else swept / abs(curvature)
