"""Parameter files and vehicle files, which need no ROS to read."""

import pytest
import yaml
from conftest import ROOT

from rpc_ros import InputError
from rpc_ros.bringup.vehicles import PRESETS, load_vehicle, rviz_file
from rpc_ros.bringup.wiring import finish, read_parameters, simulation, with_clock
from rpc_ros.nodes.settings import NODES, build

VEHICLES = ROOT / "config/vehicles"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "f.yaml").write_text(text, encoding="utf-16")
        return str(tmp_path / "f.yaml")

    return save


def test_the_shipped_parameters_are_the_paper_scenario_s():
    shipped, derived = read_parameters(str(ROOT / "config/params.yaml")), simulation("paper")
    for node, cls in NODES.items():
        assert build(cls, shipped[node], node) == build(cls, derived[node], node)


def test_the_controller_and_the_estimator_are_told_nothing_about_the_plant(saved):
    plain = simulation(saved("goal: [9, 0]"))
    other = simulation(
        saved(
            "goal: [9, 0]\nvehicle: {wheelbase: 3, lag: 0.2}\nfaults: [{kind: steer_jam, time: 1}]"
        )
    )
    assert [plain[node] == other[node] for node in ("controller", "grs_estimator")] == [True, True]
    assert "scenario" not in plain["controller"]


@pytest.mark.parametrize(("scenario", "use"), [("warehouse", "required"), ("paper", "auto")])
def test_the_controller_waits_for_a_scenario_s_map_and_laser(scenario, use):
    settings = build(NODES["controller"], finish(simulation(scenario))["controller"], "")
    assert (settings.use_map, settings.use_scan) == (use, use)


def test_a_node_s_section_overrides_the_wildcard_and_numbers_get_their_type(saved):
    text = "car:\n  controller:\n    ros__parameters: {limits.max_accel: 3}\n"
    text += "/**:\n  ros__parameters: {limits: {max_accel: 2}}"
    wiring = finish(read_parameters(saved(text)))
    assert repr(wiring["controller"]["limits.max_accel"]) == "3.0"
    assert repr(wiring["grs_estimator"]["limits.max_accel"]) == "2.0"


def test_a_parameter_file_may_set_one_edge_of_the_band(saved):
    assert read_parameters(saved("controller: {ros__parameters: {speed_max: 1}}"))["controller"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("controler: {ros__parameters: {}}", "did you mean 'controller'"),
        ("controller: {ros__parameters: {lap: 2}}", "did you mean 'laps'"),
        ("controller: {laps: 2}", "ros__parameters"),
        ("controller:\n  ros__parameters:\n  laps: 2", "indented under it"),
        ("/**: {ros__parameters: {laps: 1.5}}", "whole number"),
        ("/**: {ros__parameters: {localization: pose}}", "did you mean 'localisation'"),
        ("/**: {ros__parameters: {Speed_Max: 1}}", "did you mean 'speed_max'"),
        ("/**: {ros__parameters: {limits: {steering_lock: 1}}}", "unknown parameter"),
        ("/**: {ros__parameters: {max_steer: 0.2}}", "did you mean 'limits.max_steer'"),
        ("controller: {ros__parameters: {wheel_radius: 1}}", "unknown key"),
        ("/**: {ros__parameters: {use_sim_time: maybe}}", "true or false"),
    ],
)
def test_a_bad_parameter_file_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_parameters(saved(text))


@pytest.mark.parametrize("name", PRESETS)
def test_no_preset_starts_enabled(name):
    wiring = finish(load_vehicle(name, VEHICLES).parameters())
    assert not build(NODES["controller"], wiring["controller"], name).start_enabled


def test_a_vehicle_file_changes_only_what_it_names(saved):
    vehicle = load_vehicle(
        saved("base: f1tenth\nodom_topic: /pf/odom\nlimits: {max_accel: 2}"), VEHICLES
    )
    assert (vehicle.interface, vehicle.limits.max_accel, vehicle.limits.max_steer) == (
        "ackermann",
        2,
        0.26,
    )
    assert ("odom", "/pf/odom") in vehicle.remappings()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("base: f10th", "one of f1tenth"),
        ("wheelbase: 1", "unknown key"),
        ("sensor_frame: laser", "needs base_frame"),
    ],
)
def test_a_bad_vehicle_file_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_vehicle(saved(text), VEHICLES)


@pytest.mark.parametrize(("text", "passed"), [("{}", None), ("{odom_timeout: 0.2}", 0.2)])
def test_the_timeout_reaches_the_controller_only_if_the_user_set_it(saved, text, passed):
    for wiring in (
        simulation(saved(f"goal: [9, 0]\nsafety: {text}")),
        load_vehicle(saved(f"base: f1tenth\nsafety: {text}"), VEHICLES).parameters(),
    ):
        assert finish(wiring)["controller"].get("safety.odom_timeout") == passed


SHARED = """
/**:
  ros__parameters: {use_sim_time: true, base_frame_id: b, odom_frame: o, max_speed: 9, laps: 3}
amcl:
  ros__parameters: {laps: many}
controller_server:
  ros__parameters: {controller_plugins: [FollowPath]}
local_costmap:
  local_costmap:
    ros__parameters: {footprint: "[[1, 1]]"}
"""


def test_a_file_that_is_shared_with_other_nodes_gives_only_what_is_ours(saved):
    wiring = finish(read_parameters(saved(SHARED)))
    assert wiring["controller"] == {"laps": 3, "use_sim_time": True}


@pytest.mark.parametrize(
    ("text", "argument", "expected"),
    [(SHARED, "", True), (SHARED, "false", False), ("{}", "true", True), ("{}", "", False)],
)
def test_simulated_time_comes_from_the_file_unless_the_argument_is_given(
    saved, text, argument, expected
):
    wiring = with_clock(read_parameters(saved(text)), argument)
    assert [values.get("use_sim_time", False) for values in wiring.values()] == [expected] * 4
    assert wiring["plant"].get("publish_clock", False) == expected


@pytest.mark.parametrize("name", PRESETS)
def test_a_rehearsal_asks_for_no_sensor_that_the_plant_lacks(name):
    controller = finish(load_vehicle(name, VEHICLES).rehearsal())["controller"]
    assert controller["localisation"] != "pose"
    assert controller["base_frame"] == controller["sensor_frame"] == ""


@pytest.mark.parametrize("name", PRESETS)
def test_rviz_follows_a_real_vehicle_and_shows_its_map_and_scan(name):
    follow = load_vehicle(name, VEHICLES).view_frame
    view = yaml.safe_load(rviz_file(ROOT / "config", follow).read_text())["Visualization Manager"]
    assert view["Views"]["Current"]["Target Frame"] == follow
    topics = {
        each["Topic"]["Value"] for each in view["Displays"] + view["Tools"] if "Topic" in each
    }
    assert {"map", "scan", "path", "controller/markers", "initialpose", "goal_pose"} <= topics
