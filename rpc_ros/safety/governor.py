"""Keeping the true speed near the band while the twist, and so the learner, may be wrong."""

from __future__ import annotations

from rpc_ros.arrays import larger, smaller
from rpc_ros.learning.model import Response
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.speed_filter import SpeedFilter

_CEILING = 1.15  # times the band's top, which leaves room for noise below the envelope's 1.3
_TRUST = 0.1  # s that the longest delay comes down toward the learned one, in a second of driving
_DOUBT = 0.3  # of the ceiling by which the twist may differ from the poses' speed
_SHARES = 0.0, 1 / 3, 2 / 3, 1.0  # of the longest delay


class Governor:
    """Withholds drive that would carry the car above its band by the poses' account.

    A twist that reads too low asks for ever more drive, and takes a while to tell from gravel. The
    envelope must allow for the slowest drive, so its own ceiling lies higher. This one uses the
    learned delay, and can keep close to the band without holding back a car that meets gravel.
    """

    def __init__(self, top: float, reaction: float) -> None:
        self.top, self._reaction, self._longest = top, reaction, reaction
        # Too long a delay misleads a filter as much as too short a one, so each has a veto.
        self._filters = [(SpeedFilter(top, 0.0), share) for share in _SHARES]

    def update(self, dt: float, sent: float, envelope: Envelope, drive: Response) -> None:
        """Move on by `dt`, during which the drive command was `sent`."""
        move, least = envelope.move, self._longest - _TRUST * dt * bool(envelope.velocity)
        top, noise, mean = self.top, envelope.noise, move.step.real / move.dt if move else 0.0
        if move and abs(move.claimed / move.dt - envelope.filter.speed) > _DOUBT * (_CEILING * top):
            least = self._reaction  # a delay that is learned from a wrong twist is worth nothing
        self._longest = smaller(self._reaction, larger(least, drive.lateness))
        for each, share in self._filters:
            each.delay, each.top = share * self._longest, top
            each.predict(dt, sent)
            if move is not None:
                each.correct(mean, noise)
            elif envelope.reseated:
                each.reseat(envelope.filter.speed)

    def limit(self, dt: float, accel: float) -> float:
        """Return `accel`, or as much of it as the ceiling allows."""
        ceiling = _CEILING * self.top
        for each, _ in self._filters:
            if (most := each.most_accel(ceiling, dt)) < accel:
                accel = most
        return accel
