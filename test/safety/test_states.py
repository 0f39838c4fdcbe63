"""The supervisor's table, its count of restarts, and the table in the manual."""

import re

import pytest
from cars import Car, controller, line, wave
from conftest import ROOT
from hypothesis import given
from hypothesis import strategies as st

from rpc_ros.safety.supervisor import (
    FREE,
    RESTARTS,
    STRETCH,
    TRANSITIONS,
    Event,
    Finding,
    Phase,
    Supervisor,
)


def test_the_manual_has_the_same_table():
    page = (ROOT / "docs/safety.md").read_text(encoding="utf-8")
    groups = {"any": set(Phase), "free": set(FREE)}
    documented = []
    for event, sources, target in re.findall(
        r"^\| \*(.+?)\* \|.*\| (.+) \| `(\w+)` \|$", page, re.M
    ):
        names = [name.strip("`") for name in sources.split(", ")]
        phases = set().union(*(groups.get(name) or {Phase(name)} for name in names))
        documented.append((Event(event), (phases, Phase(target))))
    assert documented == list(TRANSITIONS.items())
    assert set(TRANSITIONS) == set(Event)
    assert f"{RESTARTS} restarts" in page
    assert f"{STRETCH:g} s of driving" in page


@given(st.lists(st.sampled_from(Event)))
def test_only_a_person_ends_a_fault_or_a_disable(events):
    supervisor, barred = Supervisor(), False
    for event in events:
        supervisor.report(Finding(event), 1.0)
        barred = event is not Event.ENABLE and (barred or supervisor.phase is Phase.FAULTED)
        barred |= event is Event.DISABLE
        assert not barred or supervisor.phase in (Phase.FAULTED, Phase.DISABLED)


def blinks(car, pilot, reason, then):
    for _ in range(40):
        car.apply(pilot.halt(reason, car.dt))
    car.drive(pilot, then)


def test_after_a_few_restarts_it_stays_stopped_with_the_first_cause():
    car, pilot = Car(drag=0.1), controller(line(300))
    car.drive(pilot, 5)
    for count in range(RESTARTS):
        blinks(car, pilot, f"cause {count}", 3)
        assert car.status == "tracking"
    blinks(car, pilot, "the last straw", 30)
    assert car.status == "stopped: cause 0 (it gave up after 4 restarts)"
    pilot.enable()
    blinks(car, pilot, "once more", 3)
    assert car.status == "tracking"


def test_stops_that_are_far_apart_do_not_add_up():
    car, pilot = Car(drag=0.1), controller(line(600))
    for _ in range(RESTARTS + 3):
        blinks(car, pilot, "a dropout", STRETCH + 1)
    assert car.status == "tracking"


@pytest.mark.parametrize("cause", ["obstacle", "no path"])
def test_stops_for_the_surroundings_do_not_count(cause):
    car, pilot = Car(drag=0.1), controller(line(300))
    car.drive(pilot, 5)
    for _ in range(RESTARTS + 3):
        pilot.set_obstacles([(car.x + 3, 0, 0.5)] if cause == "obstacle" else [])
        pilot.set_path(line(300) if cause == "obstacle" else None)
        car.drive(pilot, 3)
        assert abs(car.v) < 0.1
        pilot.set_obstacles([])
        pilot.set_path(line(300))
        car.drive(pilot, 3)
    assert car.status == "tracking"


def test_a_fault_still_shows_while_the_car_is_disabled(monkeypatch):
    car, pilot = Car(), controller(line(20))
    car.drive(pilot, 3)
    monkeypatch.setattr(pilot.method, "observe", lambda *_: 1 / 0)
    car.drive(pilot, 0.1)
    monkeypatch.undo()
    pilot.enabled = False
    car.drive(pilot, 1)
    assert car.status.startswith("disabled: the control step failed")


@pytest.mark.parametrize(
    ("change", "kinds"),
    [
        ({"gain": -1.0}, ["reversed"]),
        ({"gain": 0.5}, ["weakened"]),
        ({"gain": 1.0}, ["strengthened"]),
        ({"gain": 0.85}, []),
        ({"bias": 0.1}, []),
    ],
)
def test_only_a_large_change_of_gain_is_declared_and_listed_with_its_time(change, kinds):
    car, pilot = Car(), controller(wave(100, 2, 22))
    car.gain = 0.5 if "strengthened" in kinds else 1.0
    car.drive(pilot, 8)
    car.__dict__.update(change)
    car.drive(pilot, 6)
    assert car.status == "tracking"
    assert [fault.kind for fault in pilot.faults] == kinds
    assert all(fault.channel == "steer" and 8 < fault.t < 10 for fault in pilot.faults)
