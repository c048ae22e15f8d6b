import re

import pytest

import cache_envs
from cache_envs.registry import make_config
from tests.releases.cases import ROOT, quick_settings
from tests.releases.corrections import CASES, CORRECTIONS, FOLDERS, expected_and_present
from tests.releases.matching import differences
from tests.releases.probes import PROBES
from tests.releases.record import record

each_release = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@pytest.mark.parametrize("name", CASES)
def test_what_was_released_still_holds(name):
    if broken := list(differences(*expected_and_present(name))):
        pytest.fail("\n".join([f"since release {CASES[name][0].name}:", *broken]), pytrace=False)


@pytest.mark.parametrize("heading", CORRECTIONS)
def test_users_are_told_of_each_correction(heading):
    assert f"\n### {heading}\n" in (ROOT / "docs/upgrading.md").read_text("utf-8")
    assert CORRECTIONS[heading].keys() <= CASES.keys()


@each_release
def test_a_record_holds_no_absolute_path(folder):
    absolute = re.compile(rb"""["' =]/(home|Users|root|tmp|var|work|mnt|opt)/""")
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert [path for path in files if absolute.search(path.read_bytes())] == []


@pytest.mark.parametrize("env", cache_envs.env_ids())
def test_the_next_record_has_a_small_network_for_every_id(env):
    assert getattr(make_config(env, quick_settings(env)), "num_users", 0) <= 20


def test_the_next_record_has_the_flags_of_a_group_of_commands():
    assert "--from" in PROBES["flags"]("data")["get"]


def test_a_record_is_never_replaced():
    with pytest.raises(SystemExit, match="recorded already"):
        record(FOLDERS[0].name)
