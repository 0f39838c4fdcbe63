"""What a car at the end of its path says of its arrival."""

import numpy as np
import pytest
from field import FieldCar

import rpc_ros


@pytest.mark.parametrize("seed", range(4))
def test_a_car_that_stands_short_of_its_goal_never_claims_it_for_noise_in_its_speed(seed):
    car = FieldCar(seed=seed)
    car.path = rpc_ros.Path([(0, 0), (8, 0)])
    pilot = car.pilot()
    car.drive(pilot, 15)
    assert pilot.command.status == "goal_reached"

    while car.x > 7.3:  # it slides back; a jump would be taken for a new start
        car.v = -0.5
        car.drive(pilot, 0.025)
    rng, statuses = np.random.default_rng(seed), set()
    car.drive(pilot, 3).report = lambda _, x, y, yaw, v: (x, y, yaw, v + rng.normal(0.0, 0.05))
    for _ in range(200):
        car.drive(pilot, 0.025)
        statuses.add(pilot.command.status)
    assert car.x < 7.5
    assert "stopped: missed the end of the path" in statuses
    assert "goal_reached" not in statuses
