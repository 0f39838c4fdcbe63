"""Both ends of the pact by which the simulated plant waits for the controller's answers.

The plant announces each step on `sim_tick`, with the stamp of its odometry. A controller that
sees the same stamp on both topics knows that it drives a simulation, and stamps each command with
the step that it answers. Stamps are whole nanoseconds here, so that they compare exactly.

A planner that is late says so on `sim_wait`, and the plant crawls until it is done.
"""

from __future__ import annotations

import collections

TICK_TOPIC = "sim_tick"  # a std_msgs/Header, with the frame ODOMETRY unless that step's is lost
WAIT_TOPIC = "sim_wait"  # a std_msgs/Bool
ODOMETRY = "odometry"
ODOMETRY_FRAME = "odom"  # of the plant's wheel odometry
GIVE_UP = 1.0  # s that the plant waits for one answer before it runs free
SILENCE = 2.5  # s without a step after which a simulation is dead, and not just slow
_CRAWL = 0.5  # s between steps for a late planner; with no steps, the others would give up
_RECENT = 1000  # steps to which a late answer is still recognised
_SECOND = 10**9


class Turns:
    """The plant's end: whether it may take its next step."""

    def __init__(self, period: float) -> None:
        self._period, self._waited = period, 0.0
        self._asked: collections.deque[int] = collections.deque(maxlen=_RECENT)
        self._answered = False
        self.locked = False  # whether anyone answers

    @property
    def may_step(self) -> bool:
        """Whether nothing is left to wait for."""
        return self._answered or not self.locked

    def ask(self, stamp: int) -> None:
        """Note a step."""
        self._asked.append(stamp)
        self._answered, self._waited = False, 0.0

    def hear(self, stamp: int | None) -> None:
        """Take a command. One with no stamp answers the latest step."""
        if self._asked and stamp in (None, self._asked[-1]):
            self.locked = self._answered = True
        elif stamp in self._asked:
            self.locked = True

    def wait(self) -> None:
        """Let one period pass. Counting these, a plant that was itself held up blames no one."""
        self._waited += self._period
        self.locked = self.locked and self._waited < GIVE_UP


class Crawl:
    """The plant's end: whether a late planner leaves room for a step."""

    def __init__(self, period: float) -> None:
        self._period, self._idle, self._wanted = period, 0.0, 0.0

    @property
    def active(self) -> bool:
        """Whether a planner has lately asked for time. One that has died asks no more."""
        return self._wanted > 0.0

    def hear(self, late: bool) -> None:
        """Take the planner's word."""
        self._wanted = SILENCE * late

    def holds(self) -> bool:
        """Let one period pass, and return whether its step is left out."""
        self._wanted, self._idle = self._wanted - self._period, self._idle + self._period
        if self.active and self._idle < _CRAWL:
            return True
        self._idle = 0.0
        return False


class Simulation:
    """The controller's end: whether its odometry is the simulated plant's."""

    def __init__(self) -> None:
        self._ticks: collections.deque[int] = collections.deque(maxlen=10)
        self._matched: int | None = None
        self.tick = self.odometry = 0  # the latest stamps

    @property
    def running(self) -> bool:
        """Whether the odometry has lately had the very stamps of the ticks."""
        return self._matched is not None and abs(self.odometry - self._matched) <= _SECOND

    def saw_tick(self, stamp: int) -> None:
        """Take a tick, which may come before its odometry or after it."""
        self.tick = stamp
        self._ticks.append(stamp)
        if stamp == self.odometry:
            self._matched = self.odometry

    def saw_odometry(self, stamp: int) -> None:
        """Take the stamp of an odometry message."""
        self.odometry = stamp
        if stamp in self._ticks:
            self._matched = stamp
