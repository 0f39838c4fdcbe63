"""Latitude and longitude, and speed columns."""

import sys

import numpy as np
import pytest

import rpc_ros
from rpc_ros.errors import SetupError

DATUM = 47.0, 8.0
DEGREES = [(47.0, 8.0), (47.0, 8.001), (47.001, 8.001)]
METRES = np.array([(0, 0), (76.056, 0), (76.055, 111.171)])  # by the WGS 84 radii at 47°


def row(index, command, lat, lon, frame=3):
    return f"{index}\t0\t{frame}\t{command}\t0\t0\t0\t0\t{lat}\t{lon}\t100\t1\n"


def wpl(*more):
    rows = [row(i + 1, 16, *place) for i, place in enumerate(DEGREES)]
    return "".join(["QGC WPL 110\n", row(0, 16, 46.9, 7.9, 0), *rows, *more])


def gpx(kind, before="", after=""):
    points = "".join(f'<{kind} lon="{b}" lat="{a}"><ele>4</ele></{kind}>' for a, b in DEGREES)
    head = '<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">'
    return f"{head}{before}{points}{after}</gpx>"


FILES = {
    "mission": wpl(),
    "mission with other commands": wpl(row(4, 178, 0, 0), row(5, 20, 0, 0)),
    "route": gpx("rtept", '<wpt lat="1" lon="1"/><rte>', "</rte>"),
    "track": gpx("trkpt", "<trk><trkseg>", "</trkseg></trk>"),
    "waypoints": gpx("wpt"),
    "table": "longitude;latitude\n" + "".join(f"{b};{a}\n" for a, b in DEGREES),
    "bare table": "".join(f"{a},{b}\n" for a, b in DEGREES),
}


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "file").write_text(text)
        return rpc_ros.load_path(tmp_path / "file", **options)

    return load


@pytest.mark.parametrize("name", FILES)
def test_degrees_become_metres_east_and_north_of_the_datum(load, name):
    assert load(FILES[name], datum=DATUM).xy == pytest.approx(METRES, abs=0.005)


@pytest.mark.parametrize("name", FILES)
def test_without_a_datum_the_error_says_what_to_pass(load, name):
    with pytest.raises(rpc_ros.InputError, match=r"pass `datum`.* such as 47.0000000, 8.0000000"):
        load(FILES[name])


@pytest.mark.parametrize(
    ("text", "datum", "cause"),
    [
        (wpl(), (8, 47), "km from the datum.*latitude comes first"),
        (wpl(), (91, 0), r"datum must be \(latitude, longitude\)"),
        (wpl(row(4, 177, 0, 0), row(5, 16, 47, 8)), DATUM, "line 6 is a jump"),
        (wpl(row(4, 16, 5, 5, frame=1)), DATUM, "line 6 is in frame 1"),
        (wpl("4\t0\t3\n"), DATUM, "line 6 has 3 columns"),
        ("QGC WPL 110\n" + row(0, 16, 47, 8), DATUM, "no waypoints"),
        (gpx("wpt")[:-3], DATUM, "not valid GPX"),
        (gpx("wpt", '<wpt lat="x" lon="1"/>'), DATUM, "point 1 needs numbers"),
        (gpx("rtept", '<rte><rtept lat="1" lon="1"/></rte><rte>', "</rte>"), DATUM, "2 of <rte>"),
        ("<!DOCTYPE gpx>\n<gpx/>", DATUM, "DOCTYPE"),
        ("<gpx/>", DATUM, "no GPX route"),
        ("0,0\n5,0\n9,3\n", DATUM, "no header"),
    ],
)
def test_a_bad_mission_names_its_cause(load, text, datum, cause):
    with pytest.raises(rpc_ros.InputError, match=cause):
        load(text, datum=datum)


def test_a_missing_pyproj_names_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(SetupError, match=r"pyproj.*\[gps\]"):
        load(wpl(), datum=DATUM)


@pytest.mark.parametrize(("column", "scale"), [("vx_mps", 1), ("velocity", 1), ("speed_kmh", 3.6)])
def test_a_speed_column_is_read_only_on_request(load, column, scale):
    text = f"x,y,{column}\n0,0,{scale}\n5,0,{2 * scale}\n9,1,0\n"
    assert load(text).speeds is None
    assert load(text, speeds=True).speeds == pytest.approx([1, 2, 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("x,y\n0,0\n5,0\n", "no speed column"), ("x,y,v,speed\n0,0,1,1\n5,0,1,1\n", "keep one")],
)
def test_speeds_are_never_guessed(load, text, cause):
    with pytest.raises(rpc_ros.InputError, match=cause):
        load(text, speeds=True)
