"""Made-up files in the layouts of published data sets, and those that have been misread.

Each folder's expected.json has the values that its files were made with.
"""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.cache_envs.places.readers import read_tracks

FILES = Path(__file__).with_name("files")
CASES = json.loads((FILES / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def check(facts, expected):
    facts["span_seconds"] = facts["end"] and facts["end"] - facts["start"]
    for key, value in expected.items():
        close = (
            pytest.approx(value, rel=0.01) if key.endswith("_m") else pytest.approx(value, abs=1e-6)
        )
        assert facts[key] == close, key


@pytest.mark.parametrize("name", CASES)
def test_a_file_gives_its_values_or_names_the_setting_that_does(cli, name):
    case = CASES[name]
    if "asks" in case:
        assert case["asks"] in cli("inspect", FILES / name).err
    settings = shlex.split(case.get("answer", ""))
    check(cli("inspect", FILES / name, "--json", *settings).json, case["expected"])


@pytest.mark.parametrize("form", ["zip", "gztar"])
@pytest.mark.parametrize("name", ["cabspottingdata", "Geolife", "taxi_log_2008_by_id"])
def test_a_data_set_opens_as_the_archive_that_it_comes_in(cli, tmp_path, name, form):
    archive = shutil.make_archive(tmp_path / name, form, FILES, name)
    check(cli("inspect", archive, "--json").json, CASES[name]["expected"])


def test_a_node_heads_for_its_setdest_from_that_time():
    tracks = read_tracks(FILES / "scen-500x300-4-10-15-0")
    expected = [[375.68, 103.42], [428.39, 99.11], [127.93, 48.92], [55.58, 65.5]]
    for user, position in enumerate(expected):
        own = tracks.user == user
        found = [np.interp(10, tracks.time[own], each) for each in tracks.fixes.coordinates[own].T]
        assert found == pytest.approx(position, abs=0.01)


def test_a_signed_network_is_no_trace(cli):
    assert "one of friendships" in cli("compare", "--trace", FILES / "soc-sign-trust.csv").err


def test_tracks_are_not_taken_for_standing_users(cli):
    line = "compare", "--sites", FILES / "masts-4674.geojson", "--set"
    for name in "taxi_log_2008_by_id/664.txt", "taxis-with-header/664.txt":
        assert "give the file as tracks" in cli(*line, f"user_sites={FILES / name}").err
