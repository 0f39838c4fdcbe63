import dataclasses
import json

import numpy as np
import pytest
from drives import drive as drive_by_hand

from rpc_ros.bench import compare, tuning
from rpc_ros.bench.cases import PLANTS, case
from rpc_ros.bench.real import hills, rough, signals, stock
from rpc_ros.bench.runner import PEERS, ROUGH_PEERS, TUNING_FILE, run_scenario
from rpc_ros.cli import run
from rpc_ros.sim.results.metrics import summarise
from rpc_ros.sim.schema import Track


def drive(controller, condition, plant="bicycle_kart"):
    pytest.importorskip({"mpc": "cvxpy", "nmpc": "casadi"}.get(controller, "math"))
    return summarise(run_scenario(case(plant, condition, 0), controller))


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize(("condition", "bound"), [("healthy", 0.008), ("laggy", 0.04)])
def test_every_peer_drives_well_with_its_recorded_gains(name, condition, bound):
    summary = drive(name, condition)
    assert summary["reached_goal"]
    assert summary["rms_error"] < bound
    assert summary["time_out_of_band"] == 0


def test_only_the_peers_that_should_cope_with_damage_do():
    errors = {
        name: drive(name, "damaged")["rms_error"]
        for name in ("stanley", "adaptive_pursuit", "oracle")
    }
    assert errors["stanley"] > 2 * errors["adaptive_pursuit"] > 2 * errors["oracle"]
    assert drive("oracle", "reversed")["max_error"] < 0.03
    assert not drive("pure_pursuit", "reversed")["reached_goal"]


@pytest.mark.parametrize("plant", ["bicycle_small", "bicycle_kart", "bicycle_full"])
def test_rpc_steers_more_calmly_than_pure_pursuit(plant):
    assert (
        drive("rpc", "healthy", plant)["steer_rate_rms"]
        < drive("pure_pursuit", "healthy", plant)["steer_rate_rms"]
    )


def test_the_record_covers_every_peer_and_vehicle_and_can_be_repeated():
    record = json.loads(TUNING_FILE.read_text())
    assert len([one for one in record if one["latency"] is not None]) == 2 * len(PLANTS) * len(
        PEERS
    )
    assert {one["controller"] for one in record if one["latency"] is None} == set(ROUGH_PEERS)
    again = tuning.tune("pure_pursuit", [case("bicycle_small", "healthy", tuning.SEED)])
    assert again["gains"] == record[0]["gains"]


def test_a_missed_target_is_marked():
    base = summarise(
        run_scenario(
            dataclasses.replace(PLANTS["bicycle_kart"], path=Track(points=((0, 0), (5, 0))))
        )
    )
    runs = [
        base
        | {
            "plant": "p",
            "case": condition,
            "controller": name,
            "rms_error": 0.002 if name == "rpc" else 0.005,
        }
        for condition in ("healthy", "damaged")
        for name in compare.LINE_UP
    ]
    text = compare.report(runs)
    assert "| p | -3.0 mm | **2.5× missed** | 2.5× | -3.0 mm | **1.0× missed** |" in text
    assert "| rpc | 2.0 | 2.0 | " in text
    assert "| nmpc | 5.0 | 5.0 | " in text


def test_bench_compares_on_a_user_s_files(tmp_path, capsys):
    (tmp_path / "p.csv").write_text("0,0\n8,0\n")
    arguments = [
        "--path",
        str(tmp_path / "p.csv"),
        "--controller",
        "rpc",
        "--controller",
        "stanley",
    ]
    assert (
        run(["bench", "rehearsal", *arguments, "--seeds", "2", "--out", str(tmp_path), "--json"])
        == 0
    )
    runs = json.loads(capsys.readouterr().out)["results"]
    assert [(one["controller"], one["reached_goal"]) for one in runs] == [
        ("rpc", True),
        ("stanley", True),
    ] * 2
    assert "| stanley | 2/2 |" in (tmp_path / "compare.md").read_text()
    assert (tmp_path / "errors.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("part", "word"),
    [
        ("guard", "avoidable"),
        ("envelope", "under a twist error"),
        ("planner", "trap | solved"),
        ("speed", "Monte Carlo"),
        ("conditions", "relearned"),
    ],
)
def test_each_part_reports(tmp_path, capsys, part, word):
    assert run(["bench", "--part", part, "--quick", "--out", str(tmp_path)]) == 0
    assert word in capsys.readouterr().out


def test_the_parts_for_real_cars_report(tmp_path):
    runs = [signals.signal_run("none", 0) | {"pursuit": [0.5, 0.004]}]
    assert "| none | 1/1 | 0/1 | 0/1 | " in signals.signal_report(runs)
    assert "**60 missed** | 4 |" in signals.signal_report([runs[0] | {"max_error": 0.06}])
    one = rough.rough_run("bicycle_small", "rough", "rpc", 0)
    keys = ("plant", "case", "controller")
    runs = [one | dict(zip(keys, job.args, strict=False)) for job in rough.rough_jobs(1)]
    assert "| rough | rpc | 8/8 | 0/8 |" in rough.rough_report(runs)
    np.savetxt(tmp_path / "a.csv", drive_by_hand(14), header="t x y yaw v steer speed_cmd")
    log = ["--log", str(tmp_path / "a.csv")]
    assert run(["bench", "--part", "logs", *log, "--quick", "--out", str(tmp_path)]) == 0
    assert "| negated | 1 | 1/1 |" in (tmp_path / "logs.md").read_text()
    assert run(["bench", *log, "--out", str(tmp_path)]) == 2


def test_the_stock_report_counts_the_faults_that_were_declared():
    run = stock.stock_run("halved, yaw from the command", 100)
    assert "| halved, yaw from the command | 1/1 | 0/1 | 1/1 | " in stock.stock_report([run])


@pytest.mark.parametrize("stop", hills.STOPS)
def test_each_stop_of_the_hill_benchmark_costs_less_ground_with_a_holding_brake(stop):
    runs = [hills.hill_run(stop, brake, 1) for brake in (0.0, hills.HOLD_BRAKE)]
    assert runs[1]["lost"] < min(runs[0]["lost"], 0.3)
    assert runs[0]["lost"] < 1.5
    assert f"| {stop} | 0 | 1/1 | " in hills.hill_report(runs)
