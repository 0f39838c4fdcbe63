import pytest

from rpc_ros import InputError
from rpc_ros.sim.scenario import load_scenario, realise, track_path

TEXT = "# Größe\ngoal: [10, 0]\nspeed: 3\nlimits:\n  max_steer: 0.5\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        file = tmp_path / "s.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(str(file))

    return write_and_load


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(load, encoding, newline):
    assert load(TEXT.replace("\n", newline).encode(encoding)) == load(TEXT)


@pytest.mark.parametrize("number", ["3.0", "3e0", "03", "+3.", "'3'", "30E-1"])
def test_any_spelling_of_a_number_reads_the_same(load, number):
    assert load(TEXT.replace("speed: 3", f"speed: {number}")) == load(TEXT)


def test_yaml_s_own_typing_cannot_change_a_value(load):
    assert load("goal: [010, 0]\nname: no").goal == (10, 0)


def test_anchors_and_merges_work(load):
    scenario = load(
        "goal: [9, 0]\nterrain:\n- &a {surface: grass, x: [1, 2]}\n- {<<: *a, x: [3, 4]}"
    )
    assert [(r.surface, r.x) for r in scenario.terrain] == [("grass", (1, 2)), ("grass", (3, 4))]


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(TEXT + "speed: 2", "line 6: key 'speed' is given twice", id="twice"),
        pytest.param("goal: [9, 0]\nspeed: 2,5", "write decimals with a point", id="comma"),
        pytest.param("goal: [9, 0]\nspeed_band: [2,2, 2,8]", "must hold 2 values", id="commas"),
        pytest.param("goal: [9, 0]\nspeed: 1:30", "finite number", id="sexagesimal"),
        pytest.param("goal: [9, 0]\nspeed: .nan", "finite number", id="nan"),
        pytest.param("goal: [9, 0]\nspeed_band: [3, 2]", "low < high", id="band"),
        pytest.param("goal: [9, 0]\nlimits:\n\tmax_steer: 1", "not tabs", id="tab"),
        pytest.param(
            "goal: [9, 0]\nfaults: [{kind: steer_gain, time: 1}]", "needs a value", id="value"
        ),
        pytest.param(
            "goal: [9, 0]\nfaults: [{kind: steer_jam}]", "exactly one of time", id="trigger"
        ),
        pytest.param("goal: [9, 0]\nformat: 2", "format is 2", id="newer"),
        pytest.param(TEXT + "---\n" + TEXT, "several", id="documents"),
        pytest.param("goal: " + "[" * 5000, "nesting", id="deep"),
        pytest.param("goal: [9, 0]\nname: Путь".encode("cp1251"), "UTF-8", id="code page"),
        pytest.param(BOMB, "aliases", id="bomb"),
        pytest.param("goal: &a [*a]", "alias", id="cycle"),
        pytest.param("#" * 2_000_001, "larger than the limit", id="size"),
        pytest.param(
            "goal: [9, 0]\nobstacles: [" + "[5, 5, 1], " * 20_001 + "]",
            "limit of 20,000",
            id="many",
        ),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_path_file_is_found_beside_its_scenario(load, tmp_path):
    (tmp_path / "p.csv").write_text("0,0\n3,4\n")
    assert track_path(load("path: {file: p.csv}").path).length == 5


def test_the_seed_decides_the_random_scenario():
    first, again, other = (realise(load_scenario("random"), seed) for seed in (1, 1, 2))
    assert first == again
    assert first.obstacles != other.obstacles
    assert first.terrain != other.terrain
