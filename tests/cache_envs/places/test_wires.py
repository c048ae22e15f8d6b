import gymnasium as gym
import pytest

from cache_envs import InputError


def wires(tmp_path, text):
    (tmp_path / "wires.txt").write_text(text)
    (config := tmp_path / "config.toml").write_text('wires = "wires.txt"')
    return gym.make("SmallCellWired-v0", config=config).unwrapped.config.wires


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n2 1\n",
        "source,target\n0,1\n1,2\n2,1\n",
        "# a ring\n0 1 {}\n1 2 {}\n",
        "0.0;1.0\n1.0;2.0",
        "0.00e+00 1.00e+00\n1.00e+00 2.00e+00",
    ],
)
def test_edge_lists(tmp_path, text):
    assert wires(tmp_path, text) == ((0, 1), (1, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [("1 2\n", "numbered from 0"), ("id,from,to,delay\n5,0,1,3\n", "all wires have one delay")],
)
def test_a_doubt_is_named(tmp_path, text, message):
    with pytest.warns(UserWarning, match=message):
        assert len(wires(tmp_path, text)) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n1 north\n", "line 2: 'north' is no cell's number"),
        ("0 1\n1 -2\n", "line 2: '-2' is no cell's number"),
        ("0 1\n3 3\n", "line 2: '3' is wired to itself"),
        ("0 8\n", "cells are 0 to 7"),
        ("0 1 0\n1 0 1\n0 1 0\n", "their names to source and target"),
    ],
)
def test_a_bad_list_gets_its_cause_and_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        wires(tmp_path, text)
