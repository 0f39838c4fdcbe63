"""Telling corners from samples of a curve, and rounding them while the legs stay as they are."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.spatial import cKDTree

from rpc_ros.arrays import Array, clip
from rpc_ros.paths.curve import Curve, distances, sample_count, spline_through

CORNERS = ("auto", "spline", "straight")
CUSP = math.radians(140.0)  # a sharper turn is a change of direction
_SHARP = math.radians(44.0)  # no curve is sampled more coarsely, unless its turns are all alike
_ALIKE = 0.35  # share by which such turns may differ
_BOW, _SLIGHT = 0.5, 0.1  # m by which a spline may leave a leg: among many points, and among few
_FEW = 8  # points; fewer do not outline a curve
_LONE = 4.0, 0.3  # a kink turns this many times more than the points round it, and by this 1/m
_WIDEST = 3.0  # radii to each side over which crowded corners may be spread
_PASSES = 10


def turns_of(points: Array) -> tuple[Array, Array]:
    """Return the turn at each inner point, and the length of each line."""
    lines = np.diff(points[:, 0] + 1j * points[:, 1])
    return np.angle(lines[1:] * lines[:-1].conj()), np.abs(lines)


def find_corners(xy: Array, closed: bool, kind: str) -> Array:
    """Return the rows of the points that are corners."""
    turns, lengths = turns_of(np.vstack([xy[-1:], xy, xy[:1]]) if closed else xy)
    rows, size = np.arange(len(turns)) + (not closed), np.abs(turns)
    if kind != "auto" or not len(turns):
        return rows if kind == "straight" and size.any() else rows[:0]
    span, bow = 0.5 * (lengths[1:] + lengths[:-1]), np.maximum(lengths[1:], lengths[:-1]) * size / 8
    mode = "wrap" if closed else "constant"
    lone = size > _LONE[0] * median_filter(size, 5, mode=mode) + 1e-3
    found = (
        (size > _SHARP) | (bow > _BOW) | (lone & (size > np.maximum(_LONE[1] * span, 0.1 * _SHARP)))
    )
    found |= lone & maximum_filter1d(found, 3, mode=mode)  # a corner that lay between two points
    if len(xy) >= _FEW:
        beside = np.pad(turns, 1, mode="wrap" if closed else "reflect")
        odd = np.maximum(np.abs(beside[2:] - turns), np.abs(beside[:-2] - turns))
        found &= (odd > _ALIKE * size) | (size > 1.05 * _SHARP)
    else:
        found |= bow > _SLIGHT
    if not found.any():
        return rows[:0]
    piece = np.cumsum(found) % (found.sum() + (not closed))
    return rows[found | (np.bincount(piece)[piece] < _FEW - 1)]


class Corners:
    """The legs between a path's corners, and the curves that round those.

    Each corner moves the samples within its width by what would make a lone one a circular arc.
    The moves add up, so corners may crowd and legs may be curved.

    Attributes:
        xy, turn, along: of each corner; the last as in `Curve`.
    """

    def __init__(self, xy: Array, closed: bool, rows: Array) -> None:
        self.closed, self.xy = closed, xy[rows]
        outline, along, rows = _outline(xy, closed, rows)
        way, lines = distances(outline), np.diff(outline[:, 0] + 1j * outline[:, 1])
        self.turn = np.angle(lines[rows] * lines[rows - 1].conj())
        self.along, self._at, self._length = along[rows], way[rows], float(way[-1])
        self._half = np.clip(0.5 * np.abs(self.turn), 1e-6, 0.5 * CUSP)
        self._middle = np.exp(1j * (np.angle(lines[rows]) - 0.5 * self.turn))
        count = sample_count(self._length, clip(self._length / 5000.0, 0.025, 0.1))
        self._u, self._step = np.linspace(0.0, self._length, count, retstep=True)
        self._legs = np.interp(self._u, way, outline[:, 0] + 1j * outline[:, 1])
        self._along = np.interp(self._u, way, along)

    def radii(self, cut: float) -> Array:
        """Return the radius with which each corner, if alone, comes this far off its legs."""
        return cut / (2.0 * np.sin(0.5 * self._half) ** 2)

    def widths(self, radii: Array | float) -> Array:
        """Return how far to each side the corners must be spread, to be no tighter than this."""
        tangent, at = np.tan(self._half), self._at
        ends = (at[-1] - self._length, at[0] + self._length) if self.closed else (-at[0], math.inf)
        gaps = np.diff(np.r_[ends[0], at, ends[1]])
        # A slight corner is spread further than the car needs, so that it need not slow down.
        easy = np.minimum(self.radii(_SLIGHT) * tangent, 0.5 * np.minimum(gaps[1:], gaps[:-1]))
        widths = np.maximum(np.maximum(radii * tangent, easy), 2.0 * self._step)
        turned = np.r_[0.0, np.cumsum(self.turn)]
        for _ in range(3):  # corners that all but coincide are spread as one
            widths = _shared(at, widths)
            first, last = (np.searchsorted(at, at + side * widths) for side in (-0.7, 0.7))
            half = np.minimum(0.5 * np.abs(turned[last] - turned[first]), 0.5 * CUSP)
            widths = np.maximum(widths, radii * np.tan(half) - 0.5 * (at[last - 1] - at[first]))
        most = np.maximum(widths, _WIDEST * radii)
        most = np.minimum(most, 0.45 * self._length if self.closed else self._length - at)
        for _ in range(_PASSES):
            widths = np.minimum(_shared(at, widths), most)
            excess = self.tightest(widths) * radii
            if ((excess < 1.05) | (widths == most)).all():
                break
            widths = widths * np.where(excess < 1.05, 1.0, np.minimum(excess, 2.0) ** 0.7)
        return np.minimum(widths, most)

    def fit(self, easy: Array | float, least: Array | float, cut: float) -> Array:
        """Return the widths for the `easy` radii, or down to the `least` to stay within `cut`."""
        radii = np.maximum(least, np.minimum(easy, self.radii(cut)))
        _, rows, firsts = self._windows(0.5 * (widths := self.widths(radii)))
        cuts = np.maximum.reduceat(self._cuts(widths)[rows], firsts)  # crowded ones cut further
        tighter = np.maximum(least, radii * cut / np.maximum(cuts, cut))
        return self.widths(tighter) if (tighter < 0.95 * radii).any() else widths

    def tightest(self, widths: Array) -> Array:
        """Return the largest curvature in the middle half of each corner's width."""
        _, rows, firsts = self._windows(0.5 * widths)
        z = self._rounded(widths)
        inner = rows if self.closed else np.clip(rows, 1, len(z) - 2)
        before, after = z[inner] - z[inner - 1 - (inner == 0)], z[inner + 1] - z[inner]
        curvature = 2.0 * np.abs(np.angle(after * before.conj())) / (abs(before) + abs(after))
        return np.maximum.reduceat(curvature, firsts)

    def curve(self, widths: Array) -> Curve:
        """Return the curve with the corners spread over these widths."""
        z, cut = self._rounded(widths), self._cuts(widths)
        lines = np.diff(z)
        way, heading = np.r_[0.0, np.cumsum(np.abs(lines))], np.unwrap(np.angle(lines))
        s = np.linspace(0.0, way[-1], len(z))
        seam = 0.5 * np.angle(lines[0] * lines[-1].conj()) * self.closed
        heading = np.interp(
            s,
            np.r_[0.0, 0.5 * (way[1:] + way[:-1]), way[-1]],
            np.r_[heading[0] - seam, heading, heading[-1] + seam],
        )
        xy, along, cut = (np.interp(s, way, column) for column in (z, self._along, cut))
        return Curve(float(way[-1]), self.closed, _points(xy), heading, along, cut)

    def ahead_of(self, along: float) -> Array:
        """Return how far each corner lies ahead of a place; on a circuit, by the shorter way."""
        way = self._at - np.interp(along, self._along, self._u)
        half = 0.5 * self._length
        return (way + half) % self._length - half if self.closed else way

    def _cuts(self, widths: Array) -> Array:
        """Return how far each sample ends up from the legs."""
        z = self._rounded(widths)
        cut = np.abs(z - self._legs)
        moved, near = np.flatnonzero(cut), np.unique(self._windows(widths)[1])
        tree = cKDTree(_points(self._legs[near]))
        cut[moved] = tree.query(_points(z[moved]))[0] if len(moved) else 0.0
        return cut

    def _windows(self, widths: Array) -> tuple[Array, Array, Array]:
        """Return the corner and the sample of every pair within reach, and each corner's first."""
        reach = np.ceil(widths / self._step).astype(int) + 1
        counts, last = 2 * reach + 1, len(self._u) - 1
        firsts, corner = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
        starts = np.round(self._at / self._step).astype(int) - reach - firsts
        rows = np.arange(len(corner)) + starts[corner]
        return corner, rows % last if self.closed else np.clip(rows, 0, last), firsts

    def _rounded(self, widths: Array) -> Array:
        corner, rows, _ = self._windows(widths)
        once = np.r_[True, (np.diff(rows) != 0) | (np.diff(corner) != 0)]
        corner, rows = corner[once], rows[once]
        way, width, half = self._u[rows] - self._at[corner], widths[corner], self._half[corner]
        if self.closed:
            way -= self._length * np.round(way / self._length)
        t, tangent = np.clip(way / width, -1.0, 1.0), np.tan(half)
        # The samples leave the legs at the legs' own pace, so that overlaps leave no kink.
        angle = half * t + 0.5 * (tangent - half) * t * (t * t - 1.0)
        forwards = np.sin(angle) / tangent - t * np.cos(half)
        inwards = (1.0 / np.cos(half) - np.cos(angle)) / tangent - np.abs(t) * np.sin(half)
        move = (forwards + 1j * inwards * np.sign(self.turn)[corner]) * (np.abs(t) < 1.0)
        z = self._legs.copy()
        np.add.at(z, rows, move * width * self._middle[corner])
        z[-1] = z[0] if self.closed else z[-1]
        return z


def _shared(at: Array, widths: Array) -> Array:
    """Widen each corner that lies inside another's width, to end where that one does."""
    ahead = np.maximum.accumulate(at + widths) - at
    return np.maximum(ahead, at - np.minimum.accumulate((at - widths)[::-1])[::-1])


def _outline(xy: Array, closed: bool, rows: Array) -> tuple[Array, Array, Array]:
    """Return points close enough to outline each leg, their `along`, and the corners' rows."""
    count, ring = len(xy), np.vstack([xy, xy[:1]]) if closed else xy
    along = distances(ring)
    parts, ends = [np.column_stack([ring, along])], rows.tolist()
    for a, b in itertools.pairwise([*ends, ends[0] + count] if closed else [0, *ends, count - 1]):
        if b - a > 1 and turns_of(points := xy[np.arange(a, b + 1) % count])[0].any():
            leg = spline_through(points, False)
            places = (along[a] + leg.along[1:-1]) % along[-1]
            parts.append(np.column_stack([leg.xy[1:-1], places]))
    table = np.vstack(parts)
    order = np.argsort(table[:, 2], kind="stable")
    # A sample that all but repeats a point would give a line with no direction.
    close = np.diff(table[order, 2]) < 1e-4
    order = order[(order < len(ring)) | ~(np.r_[close, False] | np.r_[False, close])]
    table = table[order]
    return table[:, :2], table[:, 2], np.searchsorted(table[:, 2], along[rows])


def _points(z: Array) -> Array:
    return np.column_stack([z.real, z.imag])
