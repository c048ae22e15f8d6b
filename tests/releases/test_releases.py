import re
import tomllib
from fnmatch import fnmatchcase

import pytest

import cache_envs
from cache_envs.registry import make_config
from tests.releases import record
from tests.releases.probes import TOLERANCES, observe, ways_to_call
from tests.releases.record import RELEASES

RECORDS = record.read_records()
CASES = {
    f"{release}/{probe}/{name}": case
    for release, probes in RECORDS.items()
    for probe, cases in probes.items()
    for name, case in cases.items()
}
RETIRED = tomllib.loads((RELEASES / "retired.toml").read_text("utf-8"))


def places(value, where=""):
    """Every value by its place. Each name in a list of names is a place of its own."""
    if isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        value = dict.fromkeys(value, "there")
    if not isinstance(value, dict):
        return {where: value}
    return {k: v for key, item in value.items() for k, v in places(item, f"{where}/{key}").items()}


def still_promised(found, where, retired=RETIRED):
    every = places(found, where).items()
    return {k: v for k, v in every if not any(fnmatchcase(k, pattern) for pattern in retired)}


def broken(promised, present, tolerance=0.0):
    """One line for each place that is lost or changed. Numbers below 0.01 may err as that does."""
    lines = []
    for place, old in promised.items():
        rounds = isinstance(old, float | list)
        expected = pytest.approx(old, rel=tolerance, abs=tolerance / 100) if rounds else old
        if place not in present:
            lines.append(f"{place} is gone")
        elif present[place] != expected:
            lines.append(f"{place} was {old!r} and is now {present[place]!r}")
    return lines


@pytest.mark.parametrize("name", CASES)
def test_what_was_released_still_holds(name):
    release, probe, _ = name.split("/")
    if not (promised := still_promised(CASES[name]["found"], name)):
        pytest.skip("retired")
    present = observe(probe, CASES[name]["given"], RELEASES / release / "files")
    if lines := broken(promised, places(present, name), TOLERANCES[probe]):
        cure = "Mend the code. If users gain by the break, list it in tests/releases/retired.toml."
        pytest.fail("\n".join([*lines, cure]), pytrace=False)


def test_users_are_told_of_whatever_is_retired():
    upgrading = (RELEASES.parents[1] / "docs/upgrading.md").read_text("utf-8")
    recorded = [place for name, case in CASES.items() for place in places(case["found"], name)]
    for pattern, words in RETIRED.items():
        assert words.strip(), f"give the words that tell users of {pattern}"
        assert words in upgrading
        assert any(fnmatchcase(place, pattern) for place in recorded), f"no record has {pattern}"


def test_a_retired_name_is_all_that_is_let_go():
    found = {"main": ["es", "es-quick"], "other": ["es"]}
    left = still_promised(found, "1.0/policies", {"*/main/es": "`es`"})
    assert list(left) == ["1.0/policies/main/es-quick", "1.0/policies/other/es"]


@pytest.mark.parametrize(
    ("present", "holds"),
    [
        ({"costs": [1.00001, 2], "names": ["b", "new", "a"], "new": 0}, True),
        ({"costs": [1.001, 2], "names": ["a", "b"]}, False),
        ({"costs": [float("nan"), 2], "names": ["a", "b"]}, False),
        ({"costs": [1, 2, 3], "names": ["a", "b"]}, False),
        ({"costs": [1, 2], "names": ["a"]}, False),
        ({"names": ["a", "b"]}, False),
    ],
)
def test_a_record_allows_additions_and_rounding_only(present, holds):
    recorded = places({"costs": [1.0, 2.0], "names": ["a", "b"]})
    assert (not broken(recorded, places(present), 1e-4)) == holds


@pytest.mark.parametrize(
    ("present", "holds"),
    [
        (lambda env, seed=1, new=1: None, True),
        (lambda env, seed=0, *, new=1, **more: None, True),
        (lambda env, seed=0, *, new: None, False),
        (lambda env, new=1, seed=0: None, False),
        (lambda env, *, seed=0: None, False),
        (lambda env, seed: None, False),
        (lambda name, seed=0: None, False),
    ],
)
def test_a_function_may_gain_optional_arguments_only(present, holds):
    recorded = places(ways_to_call(lambda env, seed=0: None))
    assert (not broken(recorded, places(ways_to_call(present)))) == holds


def test_no_record_holds_an_absolute_path():
    absolute = re.compile(rb"""["' =]/(home|Users|root|tmp|var|work|mnt|opt)/""")
    files = [path for release in RECORDS for path in (RELEASES / release).rglob("*.*")]
    assert [path for path in files if absolute.search(path.read_bytes())] == []


def test_the_next_record_has_a_small_network_for_every_id():
    for env in cache_envs.env_ids():
        assert getattr(make_config(env, record.quick_settings(env)), "num_users", 0) <= 20


def test_a_record_is_never_replaced():
    with pytest.raises(SystemExit, match="recorded already"):
        record.record("0.2.0")
