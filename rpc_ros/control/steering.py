"""The curvature that brings a car onto the path and keeps it there."""

from __future__ import annotations

import math

from rpc_ros.arrays import clip, larger, smaller, wrap
from rpc_ros.learning.model import Model
from rpc_ros.paths.progress import Progress, project

_FASTEST = 10.0  # rad/s; beyond this, noise would cost more than disturbances do
_PHASE = 1.2  # rad of the loop's phase that the delay, lag and smoothing may use up
_SHARPEST = 2.5, 3.5  # per metre at a gain of 1: on a straight, and where the model errs more ...
_BUSY = 0.15  # ... from this tan(steering) on
_NOISY = 0.06  # rad of steering that the yaw's error may cause ...
_CALMEST = 1.0  # ... unless the loop would then be slower than these rad/s
_DAMPING = 0.95
_DEADBEAT = 0.5 / _DAMPING  # rad in one period; a quicker loop overcorrects at every sample
_SWING = 0.15  # rad of steering whose time a step in the path's curvature is spread over
_TRAIL = 0.8  # of the lever, by which the axle's bends come later than the measured point's
_SLOW_LAG = 0.2  # s; a longer lag is shortened by steering harder ...
_HASTE = 3.0  # ... up to this many times, and less on a rough yaw, where it may be misjudged:
_BLURRED = 0.02  # not at all from this error on, in rad
_TAKE_UP = 1.5  # times the wheel's error by which play is taken up
_SQUARING = 2.0  # of the feedback's length constants, over which a heading settles
_STEEPEST = 1.0  # rad at which the path is approached from afar
_SMOOTH = 0.065, 0.0055  # s over which the command is smoothed, in full from this yaw error in rad
_URGENT = 1.5  # s after a change of the steering in which that smoothing comes back


def smoothing(model: Model, since_change: float) -> float:
    """Return the time constant that keeps the sensor's noise out of the steering command."""
    seconds, noisy = _SMOOTH
    return seconds * smaller(smaller((model.yaw_error / noisy) ** 2, since_change / _URGENT), 1.0)


def wanted_curvature(
    model: Model,
    progress: Progress,
    lock: float,
    max_lateral: float,
    fastest: float = math.inf,
    square: bool = False,
    smoothed: float = 0.0,
    soon: float = 0.0,
) -> float:
    """Return the curvature to command, from the path ahead and the errors after the delay.

    `lock` is the largest curvature that the car is expected to have to both sides. A car that is to
    end `square` with its path gives up the offset that it has no room left to straighten out from.
    The command will be `smoothed` over these seconds, which counts as lag. A car that speeds up is
    steered for the speed that it will `soon` have, when the wheels have answered.
    """
    (x, y, yaw, v), period, trail = model.ahead, model.period, clip(model.lever, -3.0, 3.0)
    v, curve, (delay, lag, rate) = larger(larger(v, soon), 0.1), progress.curve, model.steering
    lag = _hastened(model) + smoothed
    s, offset, heading = progress.s, progress.offset, progress.heading
    if delay:
        s, offset, heading = project(curve, x, y, s + v * delay)
    gain = larger(abs(model.steer.gain), 0.02)
    swing = smaller(0.5, _SWING * larger(1.0 / rate, model.slowness))
    window = larger(0.1, v * (0.06 + period + swing))
    window = larger(window, 2.0 * trail)

    def axle_curvature(at: float) -> float:
        # The axle that does not slip trails the measured point, and rounds off its bends.
        bend = curve.curvature_at(at - _TRAIL * trail, window)
        return bend / math.sqrt(larger(0.5, 1.0 - (trail * bend) ** 2))

    bend = axle_curvature(s)
    error = wrap(yaw + model.crab + math.atan(model.lever * bend) - heading)
    # A clean yaw shows a rate limit as soon as it is met. A rough one lets the car weave first.
    hidden = model.slowness * smaller(1.0, (model.yaw_error / _BLURRED) ** 2)
    rate = 1.0 / hidden if hidden * rate > 1.0 else rate
    # A lag, and the time that a rate limit takes to unwind, commit the car to turning further.
    excess = model.curvature - bend
    commit = v * (lag + 0.5 * abs(excess) / (gain * rate))
    offset += commit * math.sin(error)
    error += commit * excess

    frequency = min(_FASTEST, fastest, _PHASE / (delay + lag + period), _DEADBEAT / period)
    jerk = v * v * gain * rate  # of the sideways motion, at the rate limit
    if jerk < 1e6:
        frequency = smaller(frequency, 0.9 * (jerk / (abs(offset) + 0.01)) ** (1.0 / 3.0))
        frequency = smaller(frequency, math.sqrt(jerk / (v * abs(error) + 0.01)))
    busy = smaller(1.0, abs(bend - model.steer.drift) / (gain * _BUSY))
    sharpest = _SHARPEST[0] + busy * (_SHARPEST[1] - _SHARPEST[0])
    calm = larger(_CALMEST / v, _NOISY * gain / (2.0 * _DAMPING * model.yaw_error + 1e-9))
    per_metre = min(frequency / v, sharpest * math.sqrt(gain), calm)
    grip = max_lateral / (v * v)
    spare = clip(grip, 0.01, larger(lock, 0.01))
    # Approach no more steeply than the car can straighten out from.
    approach = min(
        per_metre * abs(offset) / (2.0 * _DAMPING), math.sqrt(spare * abs(offset)), _STEEPEST
    )
    if square:
        approach *= clip((progress.end - s) * per_metre / _SQUARING, 0.0, 1.0)
    correction = -2.0 * _DAMPING * per_metre * wrap(error + math.copysign(approach, offset))
    ahead = axle_curvature(s + v * (lag + 0.5 * period))
    most = larger(1.3 * grip, abs(ahead) + 0.4 * grip)  # much more would slide the car, not turn it
    return clip(ahead + correction, -most, most)


def retrace(model: Model, progress: Progress) -> float:
    """Return the steering for a car that rolls back. Any correction would then add to its error."""
    return math.atan(model.steer.invert(progress.curve.curvature_at(progress.s, 0.5)))


def servo_lead(model: Model, wheel: float) -> float:
    """Return the radians to command beyond this tan(steering), to get through lag and play."""
    lag, now, wanted = model.steering.lag, math.atan(model.wheel), math.atan(wheel)
    haste = lag / _hastened(model) if lag else 1.0
    slack = clip(_TAKE_UP * (wanted - now), -0.5 * model.play, 0.5 * model.play)
    return (haste - 1.0) * (wanted - now) + slack


def _hastened(model: Model) -> float:
    if (lag := model.steering.lag) <= _SLOW_LAG:
        return lag
    return max(_SLOW_LAG, lag / clip(_BLURRED / (model.yaw_error + 1e-9), 1.0, _HASTE))
