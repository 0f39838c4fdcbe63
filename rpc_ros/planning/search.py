"""Hybrid A*: a first curve that respects the turning radius, for SLSQP to start from."""

from __future__ import annotations

import heapq
import math

from rpc_ros.arrays import Pose, advance
from rpc_ros.paths import arcs
from rpc_ros.paths.arcs import Arc
from rpc_ros.planning.connectivity import DistanceMap
from rpc_ros.planning.problem import Problem

_GREED = 1.3  # weight on the estimate to go: refinement wins back what this gives away
_STEERING_COST = 0.15  # in steps, for a change from straight to full lock
_LONGEST_SHOT = 40  # steps; a longer direct run is tried only from the start
_SAMPLES_PER_STEP = 4


class Search:
    """One search at one resolution. A `fineness` above 1 finds tighter ways, more slowly."""

    def __init__(self, problem: Problem, distances: DistanceMap, fineness: float = 1.0) -> None:
        self._problem, self._distances = problem, distances
        self._step = problem.step / fineness
        self._spacing = self._step / _SAMPLES_PER_STEP
        self._box = (*distances.low.tolist(), *distances.high.tolist())
        self._sharpest = max(problem.left, problem.right)
        self._tile = 2.0 * problem.step
        self._tiles: dict[tuple[int, int], list[tuple[float, float, float]]] = {}
        self.expanded = 0

    def run(self, budget: int) -> list[Arc] | None:
        """Return a chain to the goal, or None if none shows within `budget` expansions."""
        problem, step = self._problem, self._step
        turns = (0.0, problem.left, -problem.right)
        cell = 0.7 * step
        sector = min(problem.left, problem.right) * step * 0.99
        nodes: list[tuple[Pose, int, float, float]] = [(problem.start, -1, 0.0, 0.0)]
        queue, closed = [(0.0, 0)], set()
        while queue and self.expanded < budget:
            index = heapq.heappop(queue)[1]
            pose, _, curvature, cost = nodes[index]
            key = (pose[0] // cell, pose[1] // cell, round(pose[2] % math.tau / sector))
            if key in closed:
                continue
            closed.add(key)
            self.expanded += 1
            shot = self._shoot(pose, math.inf if index == 0 else _LONGEST_SHOT * problem.step)
            if shot is not None:
                while index > 0:
                    shot.insert(0, (nodes[index][2], step))
                    index = nodes[index][1]
                return shot
            for turn in turns:
                if self._is_free(pose, turn, step):
                    end = advance(pose, turn, step)
                    spent = cost + step * (
                        1 + _STEERING_COST * abs(turn - curvature) / self._sharpest
                    )
                    heapq.heappush(queue, (spent + _GREED * self._to_go(end), len(nodes)))
                    nodes.append((end, index, turn, spent))
        return None

    def _connections(self, pose: Pose) -> list[list[Arc]]:
        p = self._problem
        return arcs.connections(pose, p.goal, p.heading, p.left, p.right)

    def _to_go(self, pose: Pose) -> float:
        around = self._distances(pose[0], pose[1])
        if around * min(self._problem.left, self._problem.right) > 8.0:
            return around  # so far away that turning hardly adds to it
        chains = self._connections(pose)
        return max(around, arcs.length_of(chains[0])) if chains else around

    def _shoot(self, pose: Pose, longest: float) -> list[Arc] | None:
        """Return a direct run to the goal, if one of the shortest is free."""
        if math.dist(pose[:2], self._problem.goal) > longest:
            return None
        chains = self._connections(pose)
        for chain in chains:
            if arcs.length_of(chain) > arcs.length_of(chains[0]) + 2.0 * self._step:
                break
            at = pose
            for curvature, length in chain:
                if not self._is_free(at, curvature, length):
                    break
                at = advance(at, curvature, length)
            else:
                return chain
        return None

    def _is_free(self, pose: Pose, curvature: float, length: float) -> bool:
        count = math.ceil(length / self._spacing)
        x_min, y_min, x_max, y_max = self._box
        edge = self._sharpest * self._spacing**2 / 8.0 if curvature else 0.0
        for i in range(1, count + 1):
            x, y, yaw = advance(pose, curvature, length * i / count)
            if not (x_min + edge <= x <= x_max - edge and y_min + edge <= y <= y_max - edge):
                return False
            for offset in self._problem.offsets:
                px, py = (
                    (x + offset * math.cos(yaw), y + offset * math.sin(yaw)) if offset else (x, y)
                )
                for cx, cy, square in self._discs_at(px, py):
                    if (px - cx) ** 2 + (py - cy) ** 2 < square:
                        return False
        return True

    def _discs_at(self, x: float, y: float) -> list[tuple[float, float, float]]:
        """Return the discs on a point's tile, grown so that no arc cuts one between samples."""
        key = (int(x // self._tile), int(y // self._tile))
        if key not in self._tiles:
            swing = math.hypot(1.0, self._sharpest * self._problem.offsets[-1])
            half = 0.5 * self._spacing * swing
            sag = 0.5 * self._sharpest * half**2 + 1e-3
            centre = ((key[0] + 0.5) * self._tile, (key[1] + 0.5) * self._tile)
            near = self._problem.keep_out.near(*centre, 0.71 * self._tile + half + sag).tolist()
            self._tiles[key] = [(cx, cy, (math.hypot(r, half) + sag) ** 2) for cx, cy, r in near]
        return self._tiles[key]
