import gzip
from pathlib import Path

import pytest

from cache_envs import InputError
from cache_envs.data.files import limits
from cache_envs.places.kinds import kind_of
from tests.cache_envs.places.readers import read_tracks

CARS = Path(__file__).with_name("cars.xml")
TAXIS = (
    "7,2024-03-01 15:00:08,116.50074,39.92082\n"
    "2,2024-03-01 15:00:08,116.50100,39.92100\n"
    "7,2024-03-01 15:02:08,116.50336,39.92396\n"
)
STEP = '<timestep time="{}"><vehicle id="a" x="{}" y="52.5"/></timestep>'


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "tracks"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def export(*steps, before=""):
    return f"{before}<fcd-export>{''.join(STEP.format(*step) for step in steps)}</fcd-export>"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_sumos_own_output(file, pack):
    tracks = read_tracks(path := file(pack(CARS.read_bytes())))
    assert (kind_of(path), tracks.num_users, tracks.fixes.degrees) == ("tracks", 4, False)
    assert tracks.time[tracks.user == 2].tolist() == [30, 40, 50, 60]
    assert tracks.fixes.coordinates[tracks.user == 2].tolist() == [
        [x, 1.6] for x in (400, 300, 200, 100)
    ]


def test_sumos_degrees_and_clock_times(file):
    geo = '<!-- <fcd-output value="a"/> <fcd-output.geo value="true"/> -->'
    tracks = read_tracks(file(export(("23:59:59", 13.4), ("1:00:00:01.5", 13.5), before=geo)))
    assert tracks.time.tolist() == [86_399, 86_401.5]
    assert tracks.fixes.coordinates.tolist() == [[52.5, 13.4], [52.5, 13.5]]


@pytest.mark.parametrize(
    "text",
    [
        TAXIS,
        "taxi_id,timestamp,lon,lat\n" + TAXIS,
        "id,date,time,longitude,latitude\n" + TAXIS.replace(" ", ","),
        "user;time;lon;lat\n" + TAXIS.replace(",", ";").replace(".", ","),
    ],
)
def test_a_table_of_taxis(file, text):
    tracks = read_tracks(path := file(text))
    assert kind_of(path) == "tracks"
    assert (tracks.user.tolist(), (tracks.time - 1709305208).tolist()) == ([0, 0, 1], [0, 120, 0])
    assert tracks.fixes.coordinates[1].tolist() == [39.92396, 116.50336]


def test_sumos_table_and_named_columns(file):
    rows = "0;a;0;5\n9;a;900;5\n9;a;901;5\n20;;;\n"
    named = read_tracks(file("timestep_time;vehicle_id;vehicle_x;vehicle_y\n" + rows))
    numbered = read_tracks(file(rows), ["2", "1", "3", "4"])
    for tracks in named, numbered:
        assert tracks.fixes.coordinates.tolist() == [[0, 5], [900, 5]]
        assert tracks.fixes.skipped["second position at one time"].count == 1


@pytest.mark.parametrize(
    "text",
    [
        "user,time,lat,lon,video\n1,5,39.9,116.5,a\n1,6,39.9,116.5,b\n",
        "lat,lon\n39.9,116.5\n",
        "1\n2\n1\n",
    ],
)
def test_logs_and_sites_are_no_tracks(file, text):
    assert kind_of(file(text)) != "tracks"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (export((0, "&a;"), before='<!DOCTYPE x [<!ENTITY a "1">]>'), "entities, which are never"),
        (export((0, 500), (1, 600))[:-20], "damaged or cut short"),
        (
            export((0, 500), (1, "far")),
            "line 1: <vehicle> lacks its id, time, x or y, or one is no",
        ),
        (export((0, 13.4), (1, 13.5)), "set site_units to degrees"),
        (export((0, 500)).replace(' y="52.5"', ""), "lacks its id, time, x or y"),
        (export(), "there are no rows"),
        ("<routes/>", "XML that holds <routes>"),
        ("<fcd-export>" + "<a>" * 70, "nested too deeply"),
        pytest.param("<fcd-export><a b='" + "c" * 3 * 2**20, "over a megabyte", id="endless"),
        ("1,0,500,600\n1,5,510,600\n", "set track_columns"),
        ("user,x,y\n1,500,600\n1,510,600\n", "no column is named as the time"),
        ("user,time,x,y\n1,0,500,600\n1,0,510,600\n", "most at one time"),
        ("id,time,x,y\n1,0,500,600\n2,5,510,600\n", "one position each"),
        (TAXIS.replace("116.", "16."), "set track_columns"),
        ("user,time,x,y\na,1/2/2024 10:00,500,600\n", "set track_time_format"),
    ],
)
def test_a_bad_file_gets_its_cause_and_cure(file, text, message):
    with pytest.raises(InputError, match=message):
        read_tracks(file(text))


@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "10 rows"), ("MAX_BYTES", "GiB")])
def test_xml_has_the_limits_of_other_files(monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(InputError, match=message):
        read_tracks(CARS)
