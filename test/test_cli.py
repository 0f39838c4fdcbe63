import csv
import json
import os
import subprocess
import sys

import pytest
from PIL import Image

from rpc_ros.cli import run

REQUIRED = (
    "reached_goal collisions min_clearance rms_error max_error v_min v_max step_ms_p50 step_ms_p99"
)
SHORT = "path: {points: [[0, 0], [6, 0]]}\n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scenario(tmp_path, text):
    (tmp_path / "own.yaml").write_text(text)
    return "own.yaml"


def test_run_writes_its_files_and_prints_only_json(tmp_path, capsys):
    assert run(["run", "--json", "--out", "a/b", "--animate"]) == 0
    summary, folder = json.loads(capsys.readouterr().out), tmp_path / "a/b"
    assert summary["controller"] == "rpc"
    assert all(summary[key] is not None for key in REQUIRED.split())
    assert json.loads((folder / "summary.json").read_text()) == summary
    rows = list(csv.DictReader((folder / "trace.csv").read_text().splitlines()))
    assert max(abs(float(row["error"])) for row in rows) == pytest.approx(
        summary["max_error"], abs=1e-6
    )
    with Image.open(folder / "report.png") as report, Image.open(folder / "drive.gif") as film:
        assert report.width > 1000
        assert film.n_frames > 50


def test_a_drive_among_no_obstacles_has_no_clearance_to_tell(tmp_path, capsys):
    assert run(["run", scenario(tmp_path, SHORT)]) == 0
    assert "  collisions     0\n" in capsys.readouterr().out


@pytest.mark.parametrize("flags", [[], ["-u"]])
def test_a_reader_that_leaves_early_costs_no_file_and_no_error(tmp_path, outside_data, flags):
    reader, writer = os.pipe()
    os.close(reader)
    log = outside_data / "logs/dart/fast.csv"
    command = [sys.executable, *flags, "-m", "rpc_ros", "inspect", log, "--out", "found"]
    with os.fdopen(writer) as pipe:
        ended = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, text=True, check=False)
    assert ended.returncode == 141
    assert "pipe" not in ended.stderr
    assert {"findings.json", "findings.png"} < {file.name for file in tmp_path.glob("found/*")}


def test_a_seed_repeats_its_drive(tmp_path, capsys):
    name = scenario(tmp_path, SHORT + "sensors: {position_noise: 0.01}")
    errors = []
    for seed in "112":
        run(["run", name, "--seed", seed, "--json"])
        errors.append(json.loads(capsys.readouterr().out)["rms_error"])
    assert errors[0] == errors[1] != errors[2]


def test_a_drive_that_fails_exits_with_1_and_keeps_its_report(tmp_path, capsys):
    assert run(["run", scenario(tmp_path, SHORT + "obstacles: [[4, 0, 0.5]]")]) == 1
    assert "an obstacle" in capsys.readouterr().out
    assert (tmp_path / "out/own/report.png").exists()


def test_a_path_file_replaces_the_route_and_a_tight_bend_is_named_first(tmp_path, capsys):
    (tmp_path / "p.csv").write_text("x,y\n0,0\n1,0\n2,0\n3,0\n3.7,0.3\n4,1\n4,2\n4,3\n")
    run(["run", "--path", "p.csv"])
    assert "too tight" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["run", "sim"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("goal: [10, 0]\nspeeed: 3", "unknown key 'speeed'; did you mean 'speed'?"),
        (
            "goal: [10, 0]\nlimits: {max_steer: 25}",
            "limits: max_steer is 25, but must be from 0.01 to 1.4",
        ),
        ("goal: [10, 0]\nobstacles: [[10, 0, 1]]", "the goal (10, 0) is inside an obstacle"),
        ("goal: [10, 0", "not valid YAML"),
        ("speed: 1", "exactly one of goal and path"),
        ("path: {file: none.csv}", "none.csv: cannot read it"),
        ("", "empty"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, capsys, command, text, cause):
    assert run([command, scenario(tmp_path, text)]) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert output.err.count("\n") == 1
    assert cause in output.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["papr"], "did you mean 'paper'"),
        (["--seed", "-1"], "whole number"),
        (["--out", "file/x"], "cannot write"),
    ],
)
def test_bad_arguments_get_one_line(tmp_path, capsys, arguments, cause):
    (tmp_path / "file").touch()
    assert run(["run", *arguments]) == 2
    assert cause in capsys.readouterr().err
