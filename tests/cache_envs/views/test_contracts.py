"""What Gymnasium, PettingZoo and Stable-Baselines3 promise their users of any environment."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib.common.maskable.utils import get_action_masks

import cache_envs
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.driving import assert_same

SWAP = {"actions": "swap", "num_cells": 2, "num_users": 6, "cache_size": 2, "horizon": 20}


class Keeping:
    actions = "swap"

    def predict(self, observation, **_):
        return np.zeros(len(observation), int), None


def one_player():
    return cache_envs.one_player_env(MAIN_ENV, Keeping(), **SWAP)


@pytest.mark.parametrize(
    "make", [lambda: gym.make(MAIN_ENV), lambda: gym.make_vec(MAIN_ENV, 2), one_player]
)
def test_an_assigned_generator_decides_the_episodes_until_a_seed_is_given(make):
    def episodes(env, seed):
        env.np_random = generator = np.random.default_rng(seed)
        assert env.np_random is generator
        env.action_space.seed(0)
        found = []
        for _ in range(2):
            env.reset()
            found.append([env.step(env.action_space.sample())[0] for _ in range(3)][-1])
        return found

    (used := make()).reset(seed=3)
    first, second = episodes(make(), 1)
    assert_same(episodes(used, 1), [first, second])
    assert not np.array_equal(first, second)
    assert not np.array_equal(first, episodes(used, 2)[0])
    fresh = make()
    for seed in (5, None):
        assert_same(used.reset(seed=seed), fresh.reset(seed=seed))


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make(MAIN_ENV, **SWAP),
        lambda: gym.make("RequestCaching-v0", horizon=1, cache_size=2, size_spread=0.5),
        lambda: gym.make("RestaurantCaching-v0"),
        lambda: gym.make_vec(MAIN_ENV, 2, autoreset_mode="SameStep", **SWAP),
        one_player,
    ],
)
def test_a_mask_serves_for_sampling_and_for_indexing_and_is_in_every_info(make):
    env, closed = make(), 0
    env.action_space.seed(0)
    info, ended = env.reset(seed=0)[1], False
    while not np.all(ended):
        mask = env.action_masks()
        assert (mask.dtype, info["action_mask"].dtype) == (bool, np.int8)
        assert_same(info["action_mask"], mask)
        for each in (info["action_mask"], mask):
            action = env.action_space.sample(mask=each)
            assert np.take_along_axis(mask, np.array(action)[..., None], -1).all()
        *_, terminated, truncated, info = env.step(action)
        ended, closed = terminated | truncated, closed + (~mask).sum()
    assert closed


def test_continuous_actions_have_no_mask():
    assert "action_mask" not in gym.make(MAIN_ENV, actions="top-k").reset()[1]
    with pytest.raises(AttributeError):
        cache_envs.sb3_env().get_attr("action_masks")


@pytest.mark.parametrize("make", [cache_envs.sb3_env, cache_envs.sb3_players_env])
def test_get_attr_gives_each_environments_action_masks(make):
    envs = make(MAIN_ENV, 2, **SWAP)
    methods = envs.get_attr("action_masks")
    envs.seed(0), envs.reset()
    assert_same([info["action_mask"] for info in envs.reset_infos], get_action_masks(envs))
    for _ in range(6):
        infos = envs.step(np.arange(envs.num_envs) % 2)[3]
        assert_same([method() for method in methods], get_action_masks(envs))
        assert_same([info["action_mask"] for info in infos], get_action_masks(envs))
    assert len({method().tobytes() for method in methods}) > 1
    assert_same(envs.get_attr("action_masks", 1)[0](), methods[1]())


def test_the_state_follows_the_moves_within_a_slot():
    env = cache_envs.parallel_env(**SWAP | {"cache_size": 5, "turns": 3})
    env.reset(seed=0)
    for moves in (1, 2, 3):
        env.step({"cell_0": 1, "cell_1": 0})
        assert env.layout.read(env.state())["placement"].sum(axis=1).tolist() == [moves, 0]
        assert env.state() in env.state_space
