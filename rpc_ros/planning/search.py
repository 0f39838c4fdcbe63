"""Hybrid A*: a first curve that respects the turning radius, for SLSQP to start from."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

from rpc_ros.arrays import Pose, advance
from rpc_ros.paths import arcs
from rpc_ros.paths.arcs import Arc
from rpc_ros.planning.connectivity import DistanceMap
from rpc_ros.planning.problem import Problem

_GREED = 1.3  # weight on the estimate to go: refinement wins back what this gives away
_STEERING_COST = 0.15  # in steps, for a change from straight to full lock
_REVERSE_COST = 1.5  # times the distance
_CUSP_COST = 2.0  # steps
_SHORTEST_LEG = 0.75  # steps between two cusps, since no car can be placed more finely
_LONGEST_SHOT = 40  # steps; a longer direct run is tried only from the start
_SAMPLES_PER_STEP = 4


class _Node(NamedTuple):
    pose: Pose
    parent: int
    arc: Arc  # that led here
    cost: float
    leg: float  # m since the last cusp
    shot: list[Arc] | None = None  # the rest of the way, if it is known to be free


class Search:
    """One search at one resolution. A `fineness` above 1 finds tighter ways, more slowly."""

    def __init__(self, problem: Problem, distances: DistanceMap, fineness: float = 1.0) -> None:
        self._problem, self._distances = problem, distances
        self._step = problem.step / fineness
        self._spacing = self._step / _SAMPLES_PER_STEP
        self._box = (*distances.low.tolist(), *distances.high.tolist())
        self._sharpest = max(problem.left, problem.right)
        half, self._sag = problem.between(self._spacing)
        self._room, self._pace = problem.keep_out.probe(half), 2.0 * half / self._spacing
        self._shortest = _SHORTEST_LEG * problem.step
        self.expanded = 0

    def run(self, budget: int) -> list[Arc] | None:
        """Return a chain to the goal, or None if none shows within `budget` expansions."""
        problem, step = self._problem, self._step
        cell, sector = 0.7 * step, min(problem.left, problem.right) * step * 0.99
        nodes, found = [_Node(problem.start, -1, (0.0, 0.0), 0.0, math.inf)], None
        queue, closed = [(0.0, 0)], set()
        while queue and self.expanded < budget:
            index = heapq.heappop(queue)[1]
            node = nodes[index]
            if node.shot is not None:
                return self._chain(nodes, node)
            (x, y, yaw), backing = node.pose, node.arc[1] < 0.0
            if (key := (x // cell, y // cell, round(yaw % math.tau / sector), backing)) in closed:
                continue
            closed.add(key)
            self.expanded += 1
            if (end := self._shoot(node)) is not None:
                if not problem.reverse:
                    return self._chain(nodes, end)
                # A long loop forwards is nearly always there, but a few cusps may be far shorter.
                found = end if found is None or end.cost < found.cost else found
                heapq.heappush(queue, (end.cost, len(nodes)))
                nodes.append(end)
            for child in self._children(node, index):
                heapq.heappush(queue, (child.cost + _GREED * self._to_go(child.pose), len(nodes)))
                nodes.append(child)
        return None if found is None else self._chain(nodes, found)

    @staticmethod
    def _chain(nodes: list[_Node], node: _Node) -> list[Arc]:
        chain = list(node.shot or ())
        while node.parent >= 0:
            chain.insert(0, node.arc)
            node = nodes[node.parent]
        return chain

    def _children(self, node: _Node, index: int) -> list[_Node]:
        problem, children = self._problem, []
        for length in (self._step, -self._step) if problem.reverse else (self._step,):
            onwards = length * node.arc[1] > 0.0
            if not onwards and node.leg < self._shortest:
                continue
            cost, leg = self._cost(node, length), self._step + (node.leg if onwards else 0.0)
            for turn in (0.0, problem.left, -problem.right):
                if self._is_free(node.pose, turn, length):
                    steering = _STEERING_COST * abs(turn - node.arc[0]) / self._sharpest
                    end, spent = advance(node.pose, turn, length), cost + self._step * steering
                    children.append(_Node(end, index, (turn, length), spent, leg))
        return children

    def _cost(self, node: _Node, length: float) -> float:
        """Return the cost after going on from a node by this much."""
        cusp = _CUSP_COST * self._problem.step * (length * node.arc[1] < 0.0)
        return node.cost + cusp + (length if length > 0.0 else -_REVERSE_COST * length)

    def _connections(self, pose: Pose, gear: float) -> list[list[Arc]]:
        p, join = self._problem, arcs.connections if gear > 0.0 else arcs.connections_in_reverse
        return join(pose, p.goal, p.heading, p.left, p.right)

    def _to_go(self, pose: Pose) -> float:
        problem, around = self._problem, self._distances(pose[0], pose[1])
        if around * min(problem.left, problem.right) > 8.0:
            return around  # so far away that turning hardly adds to it
        if problem.reverse:
            turn = 0.0 if problem.heading is None else pose[2] - problem.heading
            return max(around, abs(math.remainder(turn, math.tau)) / self._sharpest)
        chains = self._connections(pose, 1.0)
        return max(around, arcs.length_of(chains[0])) if chains else around

    def _shoot(self, node: _Node) -> _Node | None:
        """Return the node with a direct run to the goal, if one of the shortest is free."""
        problem, pose, ends = self._problem, node.pose, []
        direct, longest = math.dist(pose[:2], problem.goal), _LONGEST_SHOT * problem.step
        if node.parent >= 0 and (direct > longest or self._distances(*pose[:2]) > 1.5 * longest):
            return None
        for gear in (1.0, -1.0) if problem.reverse else (1.0,):
            chains, cusp = self._connections(pose, gear), gear * node.arc[1] < 0.0
            for chain in chains:
                length = arcs.length_of(chain)
                if length > arcs.length_of(chains[0]) + 2.0 * self._step:
                    break
                last_leg = length + (0.0 if cusp else node.leg)
                short = min(last_leg, node.leg if cusp else math.inf) < self._shortest
                if not (problem.reverse and short) and self._is_all_free(pose, chain):
                    ends.append(node._replace(cost=self._cost(node, gear * length), shot=chain))
                    break
        return min(ends, key=lambda end: end.cost, default=None)

    def _is_all_free(self, pose: Pose, chain: list[Arc]) -> bool:
        for curvature, length in chain:
            if not self._is_free(pose, curvature, length):
                return False
            pose = advance(pose, curvature, length)
        return True

    def _is_free(self, pose: Pose, curvature: float, length: float) -> bool:
        """Step along an arc: by the spacing near a shape, and elsewhere by the room there is."""
        (x_min, y_min, x_max, y_max), probe, offsets = self._box, self._room, self._problem.offsets
        edge = self._sharpest * self._spacing**2 / 8.0 if curvature else 0.0
        done, room, whole = 0.0, 0.0, abs(length)
        while done < whole:
            done = min(whole, done + max(self._spacing, room / self._pace))
            x, y, yaw = advance(pose, curvature, math.copysign(done, length))
            room = min(x - x_min, x_max - x, y - y_min, y_max - y) - edge
            cos, sin = math.cos(yaw), math.sin(yaw)
            for offset in offsets:
                if room < 0.0:
                    return False
                room = min(room, probe(x + offset * cos, y + offset * sin) - self._sag)
            if room < 0.0:
                return False
        return True
