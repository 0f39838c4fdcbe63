"""What the last moves are taken to show about a stop."""

import math

import numpy as np

import rpc_ros
from rpc_ros.safety.diagnosis import Diagnosis
from rpc_ros.safety.envelope import Envelope
from rpc_ros.safety.supervisor import Event, Finding

MISSED = Finding(Event.END, "missed the end of the path")


def cause_after(aside):
    """Return the diagnosis of a car whose pose is `aside(x)` off to the left as it drives 3 m."""
    envelope = Envelope(rpc_ros.Limits(), 1.2, rpc_ros.Safety())
    for x in np.arange(0.0, 3.0, 0.02).tolist():
        envelope.observe(x, x, aside(x), 0.0, 1.0)
    return Diagnosis().of(MISSED, envelope)


def test_snaps_that_the_pose_creeps_back_from_are_no_wrong_yaw():
    assert cause_after(lambda x: 0.12 * (-x / 0.4 % 1.0)) == MISSED


def test_a_pose_that_keeps_moving_sideways_is_a_wrong_yaw():
    cause = cause_after(lambda x: x * math.tan(math.radians(15)))
    assert cause.event is Event.FAULT
    assert cause.reason.startswith("the yaw is about 15° off")
