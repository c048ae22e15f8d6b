"""Swaps and scores in every view."""

import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env as gymnasium_check
from pettingzoo.test import parallel_api_test, parallel_seed_test
from stable_baselines3.common.env_checker import check_env as sb3_check

import baselines
import cache_envs
from cache_envs.registry import MAIN_ENV
from cache_envs.tasks import SCENARIOS, TASKS
from tests.cache_envs.driving import assert_same, finish

LOG = {"trace": np.random.default_rng(0).zipf(1.3, 600), "num_cells": 2, "num_contents": 12}
TOWN = {"num_cells": 6, "num_users": 12, "num_contents": 20}
SMALL = {"num_cells": 3, "num_users": 9, "horizon": 3, "cache_size": 7, "period": 2}
each_form = pytest.mark.parametrize("actions", ["swap", "top-k"])


@each_form
@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
@pytest.mark.parametrize("task", [*TASKS, *SCENARIOS, "log"])
def test_the_libraries_checkers_have_no_complaint(task, actions):
    env_id, more = (MAIN_ENV, LOG) if task == "log" else (task, TOWN if "City" in task else {})
    settings = more | {"actions": actions, "horizon": 4}
    gymnasium_check(gym.make(env_id, **settings).unwrapped)
    sb3_check(env := gym.make(env_id, **settings))
    env.reset(seed=0)
    assert all(step[0] in env.observation_space for step in finish(env))
    parallel_api_test(cache_envs.parallel_env(env_id, **settings), 20)
    parallel_seed_test(partial(cache_envs.parallel_env, env_id, **settings), 5)
    sb3_check(cache_envs.one_player_env(env_id, partial(baselines.make, "lfu"), **settings))


@each_form
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_is_its_single_environments_even_out_of_step(actions, mode):
    settings = SMALL | {"actions": actions}
    native = gym.make_vec(MAIN_ENV, 3, autoreset_mode=mode, **settings)
    peer = gym.vector.SyncVectorEnv(
        [partial(gym.make, MAIN_ENV, **settings)] * 3, autoreset_mode=mode
    )
    assert_same(native.reset(seed=4), peer.reset(seed=4))
    native.action_space.seed(0)
    for step in range(50):
        if step in (4, 9):
            chosen = np.arange(3) == step % 3
            assert_same(*(e.reset(options={"reset_mask": chosen})[0] for e in (native, peer)))
        moves = native.action_space.sample()
        ours, theirs = native.step(moves), peer.step(moves)
        assert_same(ours[:4], theirs[:4])
        assert_same(ours[4]["misses"], theirs[4]["misses"])


@each_form
def test_the_players_batch_is_the_pettingzoo_view(actions):
    settings = SMALL | {"actions": actions, "player_reward": "marginal"}
    batch, cells = cache_envs.sb3_players_env(**settings), cache_envs.parallel_env(**settings)
    batch.seed(2)
    assert_same(batch.reset(), np.array([*cells.reset(seed=2)[0].values()]))
    played = []
    while cells.agents:
        if actions == "swap":
            assert_same(batch.env_method("action_masks"), [*cells.action_masks().values()])
        moves = [batch.action_space.sample() for _ in cells.agents]
        _, rewards, *_, infos = cells.step(dict(zip(cells.agents, moves, strict=True)))
        assert batch.step(np.array(moves))[1] == pytest.approx([*rewards.values()])
        played.append(infos["cell_0"]["slots"])
    assert played == [0, 1] * 3


class FirstSwap:
    actions = "swap"

    def predict(self, observation, **_):
        return np.ones(len(observation), int), None


def test_the_other_players_may_move_on_a_shortlist():
    """With no neighbour in reach, moving in turns and moving at once are the same."""
    settings = SMALL | {"actions": "swap", "max_links": 1}
    one = cache_envs.one_player_env(MAIN_ENV, FirstSwap(), 1, **settings)
    cells = cache_envs.parallel_env(**settings)
    one.reset(seed=0), cells.reset(seed=0)
    while cells.agents:
        assert_same(one.action_masks(), cells.action_masks()["cell_1"])
        observations, rewards, *_ = cells.step({"cell_0": 1, "cell_1": 2, "cell_2": 1})
        assert_same(one.step(2)[:2], (observations["cell_1"], rewards["cell_1"]))


@pytest.mark.parametrize("limit", [7, 30])
def test_a_time_limit_counts_turns(limit):
    settings = {"actions": "swap", "num_cells": 3, "config": {"horizon": 4}}
    env = gym.make(MAIN_ENV, max_episode_steps=limit, **settings)
    for each in env, gym.make(env.spec):
        each.reset(seed=0)
        assert len(finish(each)) == limit
    assert gym.make(MAIN_ENV, **settings).spec.max_episode_steps == 12


def test_a_pickle_made_mid_slot_has_the_same_future():
    env = gym.make(MAIN_ENV, actions="swap", **SMALL)
    env.reset(seed=0), env.step(1)
    assert_same(finish(pickle.loads(pickle.dumps(env))), finish(env))


def test_the_picture_is_that_of_the_last_slot_played():
    env, plain = (
        gym.make(MAIN_ENV, render_mode="rgb_array", actions=a, num_cells=3)
        for a in ("swap", "fractions")
    )
    env.reset(seed=0), plain.reset(seed=0)
    for _ in range(4):
        env.step(0)
    plain.step(-np.ones(150))
    assert_same(env.render(), plain.render())


def test_a_policy_of_fractions_is_not_made_for_turns():
    with pytest.raises(cache_envs.InputError, match="where all forms meet"):
        baselines.make("nash", gym.make(MAIN_ENV, actions="swap"))


def test_masks_wait_for_a_reset():
    with pytest.raises(gym.error.ResetNeeded):
        gym.make(MAIN_ENV, actions="swap").action_masks()
