"""The commands that take a user's own files."""

import numpy as np
import pytest

from cache_envs import InputError
from training.papers.reproduce import request_counts

SMALL = "time,content,user\n1600000000,a,x\n1600000060,b,y\n1600000090,,y\n1600000120,a,x\n"


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.csv").write_text(SMALL)
    return tmp_path / "small.csv"


def long_log(path, rename=str):
    random = np.random.default_rng(0)
    draws = zip(random.zipf(1.4, 3000) % 70, random.integers(9, size=3000), strict=True)
    rows = [f"{time},{rename(item)},{rename(who)}\n" for time, (item, who) in enumerate(draws)]
    path.write_text("".join(["time,content,user\n", *rows]))
    return path


def test_inspect_counts_what_is_in_the_file(cli, small):
    facts = cli("inspect", small, "--json").json
    assert [facts[key] for key in ("requests", "contents", "users")] == [3, 2, 2]
    assert (facts["start"], facts["end"], facts["requested_once"]) == (1.6e9, 1.6e9 + 120, 0.5)
    assert list(facts["skipped"].values()) == [1]
    text = cli("inspect", small).out
    assert "2020-09-13 12:26:40" in text
    assert "line 4" in text


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("id,Lon,Lat\n1,144.9,-37.8\n2,144.91,-37.8\n3,144.9,-37.8\n", [], {"sites": 2}),
        ('id,location\n1,"-37.8, 144.9"\n2,"-37.8, 144.91"\n', [], {"sites": 2}),
        ('request_url,location\n/a,"-37.8, 144.9"\n', ["--kind", "trace"], {"requests": 1}),
        ("source,target\na,b\nb,a\nb,c\n", [], {"friendships": 2, "users": 3}),
        ("1 2\n2 3\n", ["--kind", "friendships"], {"friendships": 2, "users": 3}),
        ("time,content,lat,lon\n1,a,-37.8,144.9\n", [], {"requests": 1}),
    ],
)
def test_inspect_tells_sites_and_friendships_from_requests(cli, tmp_path, text, flags, expected):
    (tmp_path / "file.txt").write_text(text)
    facts = cli("inspect", tmp_path / "file.txt", *flags, "--json").json
    assert {key: facts[key] for key in expected} == expected


def test_a_folder_of_web_logs_is_split_by_method_and_status_and_compared(cli, tmp_path):
    line = 'h - - [10/Oct/2000:13:{:02}:00 +0000] "{} /a HTTP/1.0" {} 1\n'
    (tmp_path / "log.1").write_text(line.format(0, "GET", 200) + line.format(1, "POST", 404))
    (tmp_path / "log").write_text(line.format(2, "GET", 200))
    assert cli("inspect", tmp_path, "--json").json["breakdown"] == {
        "method": {"GET": 2, "POST": 1},
        "status": {"200": 2, "404": 1},
    }
    assert "GET: 2, POST: 1" in cli("inspect", tmp_path / "log*").out
    flags = "--set", "split=all", "--set", "row_filter=status=200", "--policies", "lru", "--json"
    assert cli("compare", "--trace", tmp_path, *flags).json["policies"]["lru"]["requests"] == 2


def test_compare_says_once_that_rows_were_skipped(cli, small):
    result = cli(
        "compare", "--trace", small, "--set", "split=all", "--policies", "lru,fifo", "--json"
    )
    (line,) = result.err.splitlines()
    assert line.startswith(f"warning: {small}: left out 1 row")
    assert "line 4" in line


def test_renaming_ids_changes_no_result(cli, tmp_path):
    results = []
    for rename in (str, lambda number: f"v{997 * (number + 3) % 101}"):
        path = long_log(tmp_path / "log.csv", rename)
        results.append(
            cli("compare", "--trace", path, "--policies", "lru,lfu,greedy", "--json").json
        )
    assert results[0] == results[1]


def test_a_fit_is_a_config_with_the_load_of_the_trace(cli, tmp_path):
    log, fitted = long_log(tmp_path / "log.csv"), tmp_path / "demand.toml"
    assert cli("inspect", log, "--set", "slot_seconds=30", "--fit", fitted).status == 0
    results = cli(
        "compare", "--config", fitted, "--policies", "none", "--episodes", 2, "--json"
    ).json
    assert results["config"]["trace"] == []
    assert results["policies"]["none"]["requests"] == pytest.approx(2 * 200 * 30, rel=0.05)


def test_a_fit_never_replaces_the_log(cli, small):
    assert cli("inspect", small, "--fit", small).status == 2
    assert small.read_text() == SMALL


def test_reproduce_takes_the_counts_of_a_log(cli, small, tmp_path):
    with pytest.warns(UserWarning, match="left out"):
        assert request_counts([small], {}).tolist() == [2, 1]
    with pytest.raises(InputError, match="unknown setting"):
        request_counts([small], {"num_cells": 2})
    short = cli("reproduce", "stackelberg", "--trace", small, "--out", tmp_path)
    assert "requests for 2 contents" in short.err
    assert "only stackelberg" in cli("reproduce", "matching", "--trace", small).err


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("iqiyi/A.csv iqiyi/B.csv iqiyi/C.csv", {"requests": 97_878 + 69_772 + 103_182}),
        ("umass-youtube/youtube.parsed.061807.24.dat", {"requests": 5771, "users": 598}),
        ("movielens/ratings.csv", {"requests": 100_836, "contents": 9724, "users": 610}),
        ("cloudphysics/cloudPhysicsIO.txt", {"requests": 113_872, "contents": 48_974}),
        (
            "cloudphysics/cloudPhysicsIO.oracleGeneral.bin",
            {"requests": 113_872, "contents": 48_974},
        ),
        ("sites/site-optus-melbCBD.csv", {"sites": 125}),
        ("lastfm/user_friends.dat", {"friendships": 12_717, "users": 1892}),
    ],
)
def test_real_files_load_with_no_options(cli, shared_data, names, expected):
    facts = cli("inspect", *(shared_data / name for name in names.split()), "--json").json
    assert {key: facts[key] for key in expected} == expected


def test_tracks_are_known_by_their_first_lines(cli, tmp_path):
    rows = (f"{n % 3},2024-03-01 15:0{n}:08,116.500{n},39.920{n}\n" for n in range(9))
    (path := tmp_path / "taxis.txt").write_text("".join(rows))
    found = cli("inspect", path, "--json").json
    assert (found["kind"], found["users"], found["positions"]) == ("tracks", 3, 9)
    assert found["end"] - found["start"] == 480
