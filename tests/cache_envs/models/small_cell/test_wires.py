"""Wires between caches, against counts by hand."""

import gymnasium as gym
import numpy as np
import pytest

import cache_envs
import training
from cache_envs import InputError
from tests.cache_envs.models.small_cell.running import hold, log_of, seen, started, world

A, B, C = "abc"
FIRST = [(0, A), (1, B)]
SECOND = [(0, A), (0, A), (0, B), (0, C), (1, B), (1, A), (1, A), (1, C)]


def counts(info):
    """Hits by radio, wire hits and misses."""
    wired = info["wire_hit_ratio"] * info["requests"]
    return info["requests"] - wired - info["misses"], wired, info["misses"]


def after_second_slot(**settings):
    """Each cell keeps what it missed in the first: a in cell 0, and b in cell 1."""
    env = started(**log_of(FIRST, SECOND, FIRST), coded=False, cache_size=1, **settings)
    hold(env, 0)
    return env, hold(env, seen(env)["crossed"][: env.config.num_deciding])


@pytest.mark.parametrize("wire", [{"wire_neighbours": 1}, {"wires": [(1, 0)]}])
def test_two_cells_and_one_wire(wire):
    env, info = after_second_slot(**wire)
    assert counts(info) == pytest.approx((3, 3, 2))
    assert (info["wire_bits"], info["backhaul_bits"]) == (3 * 20e6, 2 * 20e6)
    assert seen(env)["crossed"].sum(axis=1).tolist() == [2, 2]
    assert counts(after_second_slot()[1]) == (3, 0, 5)


def test_a_wire_hit_pays_its_share_of_a_miss():
    wired, plain = after_second_slot(wire_neighbours=1)[1], after_second_slot()[1]
    assert wired["backhaul_cost"] / plain["backhaul_cost"] == pytest.approx((2 + 3 * 0.3) / 5)


def test_the_macro_cache_keeps_what_passed_and_is_asked_after_the_neighbours():
    env, info = after_second_slot(macro_cache_size=2)
    assert counts(info) == pytest.approx((3, 3, 2))
    # Of all that came so far, a was asked of it thrice, and b and c twice, but c more lately.
    assert seen(env)["slow"].sum(axis=0)[seen(env)["placement"][-1] > 0].round(2).tolist() in (
        [0.2, 0.08],
        [0.08, 0.2],
    )
    env, _ = after_second_slot(macro_cache_size=2, wire_neighbours=1)
    assert world(env).service.carried[0, :2, 1:].tolist() == [[1, 0, 1], [2, 0, 1]]


def test_a_cell_in_radio_reach_gives_its_piece_once():
    env = started(num_cells=2, area_m=10, num_contents=1, wire_neighbours=1)
    info = hold(env, [[0], [0.25]])
    assert (info["hit_ratio"], info["wire_bits"]) == (pytest.approx(0.25), 0)


def test_listed_wires_come_nearest_first():
    env = started(cell_layout="road", speed_mps=1, num_cells=4, wires=[[0, 3], [1, 0], [3, 0]])
    assert world(env).network.wires[0].tolist() == [[1, 3], [0, -1], [-1, -1], [0, -1]]


def test_wires_leave_the_episode_as_it_is():
    plain, wired = started(3), started(3, wire_neighbours=3, macro_cache_size=5, lifetime_slots=4)
    for _ in range(30):
        hold(plain, 0), hold(wired, 0.1)
        np.testing.assert_array_equal(seen(plain)["requests"], seen(wired)["requests"][:-1])


@pytest.mark.parametrize("control", ["rule", "action"])
def test_the_cells_share_what_the_macro_cache_costs(control):
    env = cache_envs.parallel_env(macro_cache_size=6, macro_control=control)
    env.reset(seed=0)
    for _ in range(3):
        _, rewards, *_, infos = env.step({a: env.action_space(a).sample() for a in env.agents})
    cost = sum(infos["cell_0"][f"{term}_cost"] for term in ("delay", "backhaul", "cache"))
    assert -sum(list(rewards.values())[:8]) == pytest.approx(cost)
    assert list(rewards.values())[8:] == pytest.approx([-cost] * (control == "action"))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (0, 0, 8)),
        ({"wire_neighbours": 1}, (0, 3, 5)),
        ({"macro_cache_size": 2}, (0, 5, 3)),
        ({"wire_neighbours": 1, "macro_cache_size": 1}, (0, 3, 5)),
    ],
)
def test_request_by_request(settings, expected):
    """Each cell holds its last content alone, and the macro cache the last two that came to it."""
    log = log_of([(0, A), (1, A), (1, B), (0, B), (0, A), (1, C), (0, C), (1, A)])
    settings = log | settings | {"cache_size": 1}
    found = training.evaluate(["lru"], "RequestCaching-v0", **settings)["policies"]["lru"]
    env, totals, done = gym.make("RequestCaching-v0", **settings), np.zeros(3), False
    env.reset(seed=0)
    while not done:
        *_, done, info = env.step(1)
        totals += counts(info)
    assert totals == pytest.approx(expected)
    assert counts({"wire_hit_ratio": 0} | found) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"wire_neighbours": 8}, "a cell has 7 others; lower it"),
        ({"wires": [[0, 8]]}, "cells are 0 to 7; number them from 0"),
        ({"wires": [[2, 2]]}, "wired to itself"),
        ({"wires": [[0, 1.5]]}, "give a file, or pairs"),
        ({"wires": [0, 1]}, "give a file, or pairs"),
        ({"wires": [[0, 1]], "wire_neighbours": 1}, "leave wire_neighbours at 0"),
        ({"macro_control": "action"}, "set macro_cache_size"),
        ({"macro_cache_size": 3, "observe_misses": False}, "set macro_control=action"),
    ],
)
def test_nonsense_is_refused_with_its_cure(settings, message):
    with pytest.raises(InputError, match=message):
        started(**settings)
