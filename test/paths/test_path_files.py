import math

import numpy as np
import pytest
from cars import circle, errors, wave
from hypothesis import given
from hypothesis import strategies as st

import rpc_ros
from rpc_ros.paths import path as path_module
from rpc_ros.paths.fit import too_tight
from rpc_ros.paths.progress import locate, project
from rpc_ros.paths.reading import table
from rpc_ros.paths.tidy import tidy

XY = np.array([[-1.5, 2.25], [0.5, 2.5], [2.5, 3.125], [4.25, 4.0]])


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, **options):
        (tmp_path / "p.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return rpc_ros.load_path(tmp_path / "p.csv", **options)

    return write_and_load


def rows(layout, mark="."):
    return "".join(
        layout.format(i=i, x=f"{x:g}".replace(".", mark), y=f"{y:g}".replace(".", mark)) + "\n"
        for i, (x, y) in enumerate(XY)
    )


@pytest.mark.parametrize(
    "text",
    [
        rows("{x},{y}"),
        rows("  {x}   {y} "),
        rows("{x}\t{y}", ","),
        rows("{x} {y}", ","),
        rows(",{x},,{y}"),
        rows("{x};{y};", ","),
        rows('"{x}","{y}"', ","),
        rows("{x}, {y}, 0  # fine"),
        rows("{x},{y}\n\n,,"),
        rows("{x},{y}").replace("-", "−"),
        "y,x\n" + rows("{y},{x}"),
        "Track 7, recorded 2024\n\nX [m];Y [m]\n" + rows("{x};{y}", ","),
        "sep=;\nx;y\n" + rows("{x};{y}", ","),
        "# made by hand\n# s_m; x_m; y_m; vx_mps\n" + rows("{i};{x};{y};8"),
        "# x, y\n" + rows("{x} {y}"),
        ",x,y,name\n" + rows("{i},{x},{y},gate"),
        "%time,field.pose.position.x,field.pose.position.y,field.pose.orientation.x\n"
        + rows("{i},{x},{y},0"),
        "lat,lon,northing,easting\n" + rows("58.1,26.2,{y},{x}"),
        "x (mm),y (mm)\n" + "".join(f"{1000 * x},{1000 * y}\n" for x, y in XY),
        "x,y\n" + rows("{x},{y}\n{x},{y}"),
    ],
)
def test_every_layout_gives_the_same_points(load, text):
    assert load(text).xy == pytest.approx(XY)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_points(load, encoding):
    assert load(
        ("# Größe\nx\ty\n" + rows("{x}\t{y}")).replace("\n", "\r\n").encode(encoding)
    ).xy == pytest.approx(XY)


@pytest.mark.parametrize("text", ['"1,200.5","3.5"\n"1,203.5","7.5"', "1.200,5;3,5\n1.203,5;7,5"])
def test_thousands_marks_are_understood(load, text):
    assert load(text).xy.tolist() == [[1200.5, 3.5], [1203.5, 7.5]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,lon\n58.1,26.2\n58.2,26.3", "latitude and longitude"),
        ("58.3801,26.7201\n58.3802,26.7203\n58.3803,26.7206", "latitude and longitude"),
        ("a,b\n1,2\n3,4", "no columns named x and y"),
        ("x_m,y_m,pos_x\n1,2,3\n4,5,6", "could each be x"),
        ("1,5,2,25\n3,5,2,75", "decimal marks or separators"),
        ("x,y\n1,5,2,25\n3,5,2,75", "the header has 2"),
        ('"1,200","3,400"\n"1,203","3,404"', "decimal comma or a thousands mark"),
        ("x;y\n1,5;2\n2.5;3", "line 3: x is '2.5'"),
        (rows("{i},{x},{y}"), "may be time, distance or an index"),
        ("x,y\n0,0\n1,oops\n2,0", "line 3: y is 'oops'"),
        ("x,y\n0,0\n1,nan\n2,0", "line 3: y is 'nan'"),
        ("x,y\n0,oops\n1,0\n2,0", "line 2: y is 'oops'"),
        ("x,y\nn/a,0\n1,0\n2,0", "line 2: x is 'n/a'"),
        ("0,0\n#DIV/0!,1\n2,0", "line 2 holds the spreadsheet error"),
        ("0,0\n1\n2,0", "line 2 has 1 columns"),
        ("x,y\n1,1\n", "at least 2 different points"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(load, text, cause):
    with pytest.raises(rpc_ros.InputError, match=f"p.csv.*{cause}"):
        load(text)


def test_limits_are_refused_before_parsing(load, tmp_path):
    with pytest.raises(rpc_ros.InputError, match="limit of 2,000,000 points"):
        load("x\n" * (table.MAX_POINTS + 2000))
    with pytest.raises(rpc_ros.InputError, match="limit of 2,000,000"):
        rpc_ros.Path(np.zeros((path_module.MAX_POINTS + 1, 2)))
    with open(tmp_path / "huge.csv", "wb") as stream:
        stream.truncate(300_000_000)
    with pytest.raises(rpc_ros.InputError, match="250 MB"):
        rpc_ros.load_path(tmp_path / "huge.csv")


def test_clean_paths_stay_where_they_are():
    corner = [(x, 0) for x in np.arange(0, 5, 0.05)] + [(5, y) for y in np.arange(0, 5, 0.05)]
    for xy in (
        wave().xy,
        circle().xy,
        circle().xy[::20],
        np.array(corner),
        rpc_ros.plan((0, 0, 2), (20, 0)).xy,
    ):
        assert np.array_equal(tidy(xy).xy, xy)


@pytest.mark.parametrize("noise", [0.001, 0.01, 0.03])
@pytest.mark.parametrize("closed", [False, True])
def test_a_noisy_log_is_smoothed_to_its_true_length(noise, closed):
    true = circle() if closed else wave()
    s = np.r_[np.zeros(30), np.arange(0, true.length, 0.02)]
    log = np.array([true.curve.pose_at(at)[:2] for at in s]) + np.random.default_rng(0).normal(
        0, noise, (len(s), 2)
    )
    smooth = tidy(log + np.array([5e5, 6e6]))
    assert smooth.closed == closed
    assert smooth.length == pytest.approx(true.length, rel=0.005)
    assert errors(true, smooth.xy - (5e5, 6e6)).max() < 0.1
    assert np.abs(smooth.curve.curvature).max() < 0.45


def test_a_noisy_log_that_really_reverses_keeps_its_cusp():
    x = np.r_[np.arange(0, 10, 0.02), np.arange(10, 6, -0.02)]
    path = tidy(np.column_stack([x, 0 * x]) + np.random.default_rng(0).normal(0, 0.01, (len(x), 2)))
    assert [leg.length for leg in path.legs] == pytest.approx([10, 4], abs=0.15)
    with pytest.raises(rpc_ros.InputError, match="reversing"):
        rpc_ros.Controller(path)


def test_circuits_are_detected():
    ring = circle().xy
    assert tidy(ring).closed
    assert len(tidy(np.vstack([ring, ring[:1]])).xy) == len(ring)
    assert not tidy(ring[:-20]).closed
    assert not tidy(ring, closed=False).closed
    assert not tidy([(0, 0), (10, 0), (10, 10), (0, 10)]).closed
    assert tidy([(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]).closed


def test_a_long_straight_beside_dense_points_stays_straight():
    curve = rpc_ros.Path(np.vstack([[(-100, 0)], circle().xy[:100]])).curve
    assert np.abs(curve.xy[curve.xy[:, 0] < 0, 1]).max() < 0.002


@given(st.floats(-80, 80), st.floats(-2, 2))
def test_projection_inverts_the_curve(s, left):
    curve = circle().curve
    x, y, heading = curve.pose_at(s)
    x, y = x - left * math.sin(heading), y + left * math.cos(heading)
    assert heading == pytest.approx(s / 6, abs=1e-3)
    assert project(curve, x, y, s + 0.5)[:2] == pytest.approx((s, left), abs=3e-3)
    assert locate(curve, x, y, heading, near=s + 10) == pytest.approx(s, abs=3e-3)


def test_the_tightest_bend_is_named():
    assert too_tight(circle(2), 1.9) == ""
    assert "left bend" in too_tight(circle(2), 2.1)
    assert "radius is 2.00 m" in too_tight(circle(2), 2.1)


def test_every_public_track_loads_to_its_length(outside_data):
    files = sorted(outside_data.glob("tracks/*/*.csv"))
    assert len(files) >= 13
    for file in files:
        loaded, raw = rpc_ros.load_path(file), table.read_table(file.read_text(), False)[0]
        assert loaded.closed == (file.parent.name in ("f1tenth", "tum")), file
        # Every 20th point of a jittery log gives its length without the jitter.
        expected = rpc_ros.Path(
            raw[::20] if "logger" in file.parent.name else raw, loaded.closed
        ).length
        assert loaded.length == pytest.approx(
            expected, rel=0.03 if "logger" in file.parent.name else 1e-4
        ), file
