import gzip
from pathlib import Path

import gymnasium as gym
import pytest

from cache_envs import InputError
from cache_envs.data import opening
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


def test_sumos_seconds_are_no_spreadsheets_days(file):
    assert read_tracks(file(export((36000.5, 500), (36001, 600)))).time.tolist() == [36000.5, 36001]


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


@pytest.fixture
def walks(tmp_path):
    """Six users, a file each in a folder each. User u is at (1000 u + t, 500) at seconds 0 to 9."""
    for user in range(6):
        (tmp_path / f"day/{user}").mkdir(parents=True)
        rows = "".join(f"{t},{1000 * user + t},500\n" for t in range(10))
        (tmp_path / f"day/{user}/walk{user % 3}.csv").write_text("t,x,y\n" + rows)
    return tmp_path / "day"


def test_a_user_may_be_a_file_or_a_folder(walks):
    with pytest.raises(InputError, match="no column is named as the user"):
        read_tracks(walks)
    assert read_tracks(walks, "folder,t,x,y").num_users == 6
    assert read_tracks(walks, "file,t,x,y").num_users == 3


def test_an_area_a_span_and_a_number_of_users_choose_a_part(walks):
    def users(**settings):
        tracks = read_tracks(walks, "folder,t,x,y", site_area="900,0,4100,600", **settings)
        return {int(x // 1000) for x, _ in tracks.fixes.coordinates}, tracks

    everyone, tracks = users(track_span="2,5")
    assert (everyone, tracks.time.tolist()) == ({1, 2, 3, 4}, [2, 3, 4, 5] * 4)
    left_out = {reason: rows.count for reason, rows in tracks.fixes.skipped.items()}
    assert left_out == {"outside track_span": 36, "outside site_area": 8}
    assert users(track_span="1970-01-01T00:00:02,1970-01-01 00:00:05")[1].time.max() == 5
    few, more = (users(track_users=count)[0] for count in (2, 3))
    assert (len(few), len(more), few < more < everyone) == (2, 3, True)
    for wrong in {"track_users": 5}, {"track_span": "20,30"}, {"track_span": "soon,5"}:
        with pytest.raises(InputError, match=next(iter(wrong))):
            users(**wrong)


def test_a_row_that_is_left_out_is_named_by_its_own_file_and_line(walks):
    with (walks / "4/walk1.csv").open("a") as file:
        file.write("11,here,there\n")
    skipped = read_tracks(walks, "folder,t,x,y").fixes.skipped["unreadable position"]
    assert (skipped.count, Path(skipped.file), skipped.line) == (1, walks / "4/walk1.csv", 12)


def test_tracks_are_read_once_until_a_file_changes(walks, monkeypatch):
    opened, members = [], opening.members
    monkeypatch.setattr(
        opening, "members", lambda path, *a: opened.append(path) or members(path, *a)
    )
    given = {"tracks": walks, "track_columns": "folder,t,x,y", "slot_seconds": 1}
    for _ in range(2):
        gym.make("SmallCellCaching-v0", **given)
    assert len(opened) == 6
    (walks / "5/walk2.csv").unlink()
    assert gym.make("SmallCellCaching-v0", **given).unwrapped.config.num_users == 5


def test_a_time_may_be_two_columns_and_a_position_one(file):
    rows = "".join(f'a,2024-03-01,10:0{i},"52.{i}, 4.9"\n' for i in (1, 2))
    tracks = read_tracks(file(rows), "1,2+3,first,second")
    assert tracks.time.tolist() == [1709287260, 1709287320]
    assert tracks.fixes.coordinates.tolist() == [[52.1, 4.9], [52.2, 4.9]]


def test_a_car_from_sumo_is_there_only_while_it_drives(file):
    lines = []
    for node, start in enumerate((0, 100)):
        lines += [f"$node_({node}) set {axis}_ 5.0" for axis in "XYZ"]
        lines += [f'$ns_ at {start + t} "$node_({node}) setdest {5 + t} 5.0 1"' for t in range(3)]
    assert read_tracks(file("\n".join(lines))).time.tolist() == [0, 1, 2, 100, 101, 102]


def test_zeros_are_no_position_and_a_short_file_is_still_geolifes(file):
    tracks = read_tracks(file(TAXIS + "7,2024-03-01 15:04:08,0.0,0.0\n"))
    assert (len(tracks.time), tracks.fixes.skipped["no position"].line) == (3, 4)
    whole = next((CARS.parents[1] / "files/Geolife").rglob("*.plt")).read_text()
    tracks = read_tracks(file("\n".join(whole.split("\n")[:8])))
    assert (len(tracks.time), tracks.fixes.skipped) == (2, {})
