"""Moves on a shortlist, against the same placements played in fractions."""

import copy
from unittest.mock import Mock

import gymnasium as gym
import numpy as np
import pytest

import cache_envs
from cache_envs.models.small_cell.observe.shortlist import HELD, OFFERED
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.driving import assert_same
from tests.cache_envs.models.small_cell.running import hold, seen, started, world

SMALL = {"num_cells": 3, "num_users": 9, "num_contents": 14, "cache_size": 3, "area_m": 120}
WORLDS = {
    "plain": SMALL | {"period": 2},
    "sizes": SMALL | {"coded": False, "size_spread": 0.8, "cache_size": [1.5, 3, 7]},
    "moving": SMALL | {"speed_mps": 2.0, "spectrum": "rsrp", "demand": "zipf"},
    "slow": SMALL | {"backhaul_rate_bps": 1e6, "cache_size": 8},
    "daily": SMALL | {"daily": True, "peak_backhaul": 0.1, "slot_seconds": 14400},
    "viral": SMALL | {"demand": "shot-noise", "slot_seconds": 3600, "size_spread": 0.5},
    "log": {"num_cells": 2, "num_contents": 9, "cache_size": 2, "requests_per_slot": 12},
}
WORLDS["log"]["trace"] = np.random.default_rng(0).zipf(1.3, 900)
WIRED = {"wire_neighbours": 1, "max_links": 1, "macro_cache_size": 2}
WORLDS |= {
    "wired and expiring": SMALL | WIRED | {"lifetime_slots": 3},
    "macro on a log": WORLDS["log"] | WIRED | {"macro_control": "action"},
    "hits on a road": SMALL | {"cell_layout": "road", "speed_mps": 2, "observe_misses": False},
}
each_world = pytest.mark.parametrize("settings", WORLDS.values(), ids=WORLDS)
each_form = pytest.mark.parametrize("actions", ["swap", "top-k"])


def desk(env):
    return env.episodes.model.rounds.desk


def held(env):
    """The placement as the moves so far leave it."""
    return desk(env).caches.placement[0, : env.config.num_deciding].copy()


def cost(info):
    return info["delay_cost"] + info["backhaul_cost"] + info["cache_cost"]


def cost_if(plain, placement):
    return cost(hold(copy.deepcopy(plain), placement))


@each_form
@each_world
def test_it_is_the_world_of_fractions_and_a_saving_is_the_change_in_its_cost(settings, actions):
    env, plain = started(5, actions=actions, **settings), started(5, **settings)
    env.action_space.seed(0)
    moved = 0
    for _ in range(7):
        before, played = cost_if(plain, held(env)), False
        while not played:
            twin, move = copy.deepcopy(env), env.action_space.sample()
            twin.episodes.model.turns += 1  # So that it shows the last move before it is played.
            twin.step(move)
            _, saving, _, _, info = env.step(move)
            after, played = cost_if(plain, held(twin)), info.pop("slots")
            assert saving == pytest.approx(before - after, abs=1e-6)
            assert played or cost(info) == 0
            before, moved = after, moved + (saving != 0)
        del info["next_cell"]
        info.pop("action_mask", None)
        assert_same(info, hold(plain, held(twin)))
        if not plain.config.lifetime_slots:
            assert_same(world(plain).caches.placement[0] > 0.5, held(twin) > 0.5)
        assert_same(env.episodes.slots.observe(), plain.episodes.model.observe())
    assert moved > 5


@each_form
def test_the_plain_reward_is_paid_once_a_slot_in_the_same_episode(actions):
    env, saving = (started(actions=actions, reward=r, **SMALL) for r in ("cost", "saving"))
    for step in range(12):
        move = env.action_space.sample()
        (observation, reward, *_, info), other = env.step(move), saving.step(move)
        assert (info["slots"], info["next_cell"]) == (step % 3 == 2, (step + 1) % 3)
        assert reward == pytest.approx(-cost(info))
        assert_same((observation, info), (other[0], other[-1]))


@each_form
def test_no_observation_depends_on_the_requests_of_the_slot_to_come(actions):
    """The logs part at their sixth slot."""
    log = np.random.default_rng(1).integers(0, 8, 240)
    settings = WORLDS["log"] | {"split": "all", "actions": actions, "cache_size": 2, "turns": 2}
    logs = log, np.r_[log[:60], (log[60:] + 3) % 8]
    envs = [started(**settings | {"trace": each}) for each in logs]
    envs[0].action_space.seed(0)
    same, savings = [], []
    for _ in range(6 * 4):
        move = envs[0].action_space.sample()
        one, other = (env.step(move) for env in envs)
        same.append(np.array_equal(one[0], other[0]))
        savings.append(one[1] == other[1])
    assert same == [True] * 23 + [False]
    assert all(savings[:20])
    assert not all(savings[20:23])


def test_a_swap_exchanges_two_rows_and_a_closed_one_changes_nothing():
    env, kinds = started(actions="swap", **SMALL), set()
    rng = np.random.default_rng(0)
    for step in range(300):
        cell, move = step % 3, int(rng.integers(env.action_space.n))
        rows, expected, is_open = (
            desk(env).rows[0, cell].copy(),
            held(env),
            env.action_masks()[move],
        )
        if move and is_open:
            out, into = rows[(move - 1) // OFFERED], rows[HELD + (move - 1) % OFFERED]
            assert (out < 0 or expected[cell, out] == 1, expected[cell, into]) == (True, 0)
            expected[cell] = expected[cell] * (np.arange(14) != out) + (np.arange(14) == into)
        env.step(move)
        assert_same(held(env), expected)
        kinds.add((move > 0, bool(is_open)))
    assert kinds == {(False, True), (True, True), (True, False)}


def test_top_k_holds_the_rows_with_the_highest_scores():
    env, rng = started(actions="top-k", **SMALL), np.random.default_rng(0)
    for step in range(60):
        rows, scores = desk(env).rows[0, step % 3].copy(), rng.uniform(-1, 1, HELD + OFFERED)
        env.step(scores)
        best = [row for row in rows[np.argsort(-scores)] if row >= 0][:3]
        assert np.flatnonzero(held(env)[step % 3]).tolist() == sorted(best)


def test_a_lone_cells_rows_are_its_least_requested_holdings_and_the_most_requested_of_the_rest():
    settings = {"num_cells": 1, "num_users": 20, "num_contents": 30, "cache_size": 5}
    env, plain = started(actions="swap", **settings), started(**settings)
    for step in range(30):
        observation = env.step(1 + step % OFFERED)[0]
        hold(plain, held(env))
    parts, rows, shown = seen(plain), desk(env).rows[0, 0], env.layout.read(observation)
    asked, holds = (parts["fast"] + parts["slow"])[0], held(env)[0] > 0
    assert asked[rows[:HELD]] == pytest.approx(np.sort(asked[holds]), rel=1e-2)
    assert asked[rows[HELD:]] == pytest.approx(np.sort(asked[~holds])[::-1][:OFFERED], rel=1e-2)
    share = 5 * parts["slow"][0, rows] / parts["slow"].sum()
    assert shown["slow"] == pytest.approx(2 * np.sqrt(share / (1 + share)) - 0.8, abs=1e-5)
    assert shown["to_fetch"] == pytest.approx(1 - (holds + parts["crossed"][0])[rows].clip(max=1))


@pytest.mark.parametrize("size", [40, 400])
def test_a_large_cache_fills_in_its_first_slots_and_follows_the_demand(size):
    """The second half of the log asks for other contents than the first."""
    draws = np.random.default_rng(0).integers(0, size, 80 * size)
    log = draws + size * (np.arange(len(draws)) >= len(draws) // 2)
    sizes = {"cache_size": size, "num_contents": 2 * size, "requests_per_slot": size}
    env = started(actions="swap", trace=log, split="all", num_cells=1, **sizes)
    observation, hits, filled = env.episodes.model.observe()[0], [], []
    while len(hits) < 80:
        rows = env.layout.read(observation)
        worth = rows["fast"] + rows["slow"]
        observation, *_, info = env.step(int(worth[HELD] > worth[0]))
        if info["slots"]:
            hits.append(info["hit_ratio"])
            filled.append(held(env).sum() / size)
    assert filled[7] > 0.95
    assert hits[39] > 0.95 > 0.05 > hits[40]
    assert hits[-1] > 0.9


def test_the_shortlist_has_one_size_and_shows_what_each_task_adds():
    varied, sizes = {}, set()
    for task in "Caching", "Tiny", "Daily", "Viral", "Whole":
        env = gym.make(f"SmallCell{task}-v0", actions="swap").unwrapped
        env.reset(seed=0)
        parts = env.layout.read(np.array([env.step(1 + n % 4)[0] for n in range(96)]))
        varied[task] = {name for name in ("size", "age", "time_of_day") if parts[name].any()}
        varied[task] |= {"expected"} if (parts["expected"] != parts["slow"]).any() else set()
        sizes.add(env.layout.size)
    assert varied == {
        "Caching": set(),
        "Tiny": {"expected"},
        "Daily": {"time_of_day", "expected"},
        "Viral": {"size", "age"},
        "Whole": {"size"},
    }
    assert len(sizes) == 1
    assert sizes.pop() < 300


@pytest.mark.parametrize("actions", ["fractions", "swap", "top-k"])
@each_world
def test_a_players_rewards_against_playing_the_slot_again(settings, actions):
    paid = ("own", "team", "marginal")
    envs = [cache_envs.parallel_env(actions=actions, player_reward=p, **settings) for p in paid]
    plain, agents = started(3, **settings), envs[0].possible_agents
    for number, agent in enumerate(agents):
        envs[0].action_space(agent).seed(number)
    for env in envs:
        env.reset(seed=3)
    asked = envs[0].episodes.step = Mock(wraps=envs[0].episodes.step)
    for _ in range(5 * envs[0].episodes.steps_a_slot):
        moves = {agent: envs[0].action_space(agent).sample() for agent in agents}
        steps = [env.step(moves) for env in envs]
        (own, team, marginal), info = (list(s[1].values()) for s in steps), steps[0][4][agents[0]]
        assert sum(own[: plain.config.num_cells]) == pytest.approx(-cost(info))
        assert team == pytest.approx([-cost(info)] * len(agents))
        if not info.get("slots", 1):
            assert not any(marginal)
            continue
        placement = (asked.call_args.args[0].reshape(len(agents), -1) + 1) / 2
        without = [
            cost_if(plain, placement * others[:, None]) for others in 1 - np.eye(len(agents))
        ]
        assert marginal == pytest.approx(np.array(without) - cost(info), abs=1e-5)
        assert cost(hold(plain, placement)) == pytest.approx(cost(info), abs=1e-5)


@pytest.mark.parametrize(
    ("env_id", "settings", "message"),
    [
        (MAIN_ENV, {"actions": "swaps"}, "'fractions', 'swap' or 'top-k'"),
        (MAIN_ENV, {"reward": "saving"}, "set actions to swap or top-k"),
        (MAIN_ENV, {"actions": "swap", "turns": 0}, "turns"),
        ("RequestCaching-v0", {"actions": "swap"}, "for the SmallCell environments"),
    ],
)
def test_a_form_that_cannot_be_is_refused(env_id, settings, message):
    with pytest.raises(cache_envs.InputError, match=message):
        gym.make(env_id, **settings)


def test_a_reward_that_the_view_does_not_pay_is_named():
    with pytest.warns(UserWarning, match="'player_reward' has no effect"):
        gym.make(MAIN_ENV, player_reward="team")
    with pytest.warns(UserWarning, match="set player_reward"):
        cache_envs.parallel_env(actions="swap", reward="cost")
