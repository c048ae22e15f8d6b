"""Settings from keyword arguments, a TOML file and `key=value` text."""

import gymnasium as gym
import numpy as np
import pytest
from pydantic import ValidationError

from cache_envs import InputError
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import parse_assignments

SETTINGS = {"num_cells": 2, "cache_size": (1.0, 2.5), "coded": False, "demand": "zipf"}
TOML = '# café\nnum_cells = 2\ncache_size = [1, 2.5]\ncoded = false\ndemand = "zipf"\n'


def config(**arguments):
    return gym.make(MAIN_ENV, **arguments).unwrapped.config


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.toml"


def test_keywords_toml_and_assignments_give_the_same_settings(path):
    path.write_text(f"format = 1\n{TOML}", "utf-8")
    text = ["num_cells=9", "num_cells = 2", "cache_size=[1, 2.5]", "coded=false", "demand=zipf"]
    arrays = SETTINGS | {"num_cells": np.int64(2), "cache_size": np.array([1, 2.5])}
    for arguments in (SETTINGS, arrays, parse_assignments(text)):
        assert config(**arguments).given() == SETTINGS
    for source in (path, str(path), SETTINGS, config(**SETTINGS)):
        assert config(config=source).given() == SETTINGS


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_any_editor_reads_the_same(path, encoding, newline):
    path.write_text(TOML, encoding, newline=newline)
    assert config(config=path).given() == SETTINGS


def test_keywords_win_over_the_file(path):
    path.write_text("num_cells = 2\nnum_users = 3\n")
    assert config(config=path, num_users=7).given() == {"num_cells": 2, "num_users": 7}


@pytest.mark.parametrize("value", ['"a.csv"', '["a.csv"]'])
def test_a_trace_named_in_a_file_is_relative_to_that_file(path, value):
    path.write_text(f"trace = {value}")
    assert make_config(MAIN_ENV, path).trace == (str(path.with_name("a.csv")),)


def test_a_config_is_frozen():
    with pytest.raises(ValidationError, match="frozen"):
        config().num_cells = 3


def test_defaults_that_follow_the_demand_follow_it_again_on_replace():
    assert config().shared_taste < config().replace(demand="zipf").shared_taste == 1
    assert config(shared_taste=0.2).replace(demand="zipf").shared_taste == 0.2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"num_cells": 0}, "'num_cells' cannot be 0: it should be greater than or equal to 1"),
        ({"num_cells": 2.5}, "'num_cells' cannot be 2.5"),
        ({"num_cells": True}, "not a switch"),
        ({"shared_taste": 1.1}, "less than or equal to 1"),
        ({"cache_size": 0}, "from 0.001"),
        ({"cache_size": [1, 2]}, "lists 2 cells; give one, or all 8"),
        ({"demand": "zipff"}, "did you mean 'zipf'"),
        ({"spectrum": "split"}, "'reuse' or 'rsrp'"),
        ({"min_efficiency": 9}, "above max_efficiency"),
        ({"max_links": 9}, "raise max_heard"),
        ({"spectrum": "rsrp", "num_subcarriers": 7}, "raise num_subcarriers"),
        ({"split": "eval"}, "applies to a trace"),
        ({"trace": "a.csv", "observe_popularity": "exact"}, "no true popularity"),
        ({"config": 3}, "give a TOML file"),
    ],
)
def test_a_bad_setting_is_named_with_its_cure(settings, words):
    with pytest.raises(InputError, match=words):
        config(**settings)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"num_cells: 2", r"run\.toml is not valid TOML.*line 1"),
        (b'format = "1"', "write format = 1, with no quotes"),
        (b"format = 2", "upgrade cache-envs"),
        (b'trace = "caf\xe9.csv"', "save it as UTF-8"),
        (b"num_cell = 2", "did you mean 'num_cells'"),
        (None, r"cannot read .*run\.toml"),
    ],
)
def test_a_bad_file_is_named_with_its_cure(path, content, words):
    if content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=words):
        config(config=path)


def test_an_assignment_needs_an_equals_sign():
    with pytest.raises(InputError, match="write key=value"):
        parse_assignments(["cache_size"])


def test_an_empty_config_gets_a_warning(tmp_path):
    (tmp_path / "empty.toml").touch()
    with pytest.warns(UserWarning, match="is empty"):
        assert gym.make(
            "SmallCellCaching-v0", config=tmp_path / "empty.toml"
        ).unwrapped.config.coded
