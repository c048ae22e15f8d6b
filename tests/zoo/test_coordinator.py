import pickle

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import baselines
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from tests.zoo.recorded import STORED

CENTRAL, LOCAL = (STORED / f"59d3063/files/agents/coordinator{end}" for end in ("", "-players"))


def test_a_users_own_script_is_told_that_it_no_longer_learns():
    model = PPO(zoo.CoordinatorPolicy, gym.make(MAIN_ENV), n_steps=16, batch_size=16)
    with pytest.raises(InputError, match=r"retired.*generalist.*upgrading"):
        model.learn(16)


@pytest.mark.parametrize("name", [CENTRAL, "es", "generalist"])
def test_renumbering_the_contents_renumbers_the_action(name):
    env = gym.make(MAIN_ENV)
    agent, lfu, (observation, _) = (
        zoo.load(name, env),
        baselines.make("lfu", env),
        env.reset(seed=0),
    )
    for _ in range(20):
        observation, *_ = env.step(lfu.predict(observation)[0])
    order, shuffled = np.random.default_rng(0).permutation(50), observation.copy()
    for part in env.layout.views(shuffled).values():
        if part.shape[-1:] == (50,):
            part[...] = part[..., order]
    expected = agent.predict(observation)[0].reshape(8, 50)[:, order]
    np.testing.assert_allclose(agent.predict(shuffled)[0].reshape(8, 50), expected, atol=5e-3)


@pytest.mark.parametrize("name", [CENTRAL, LOCAL, "es", "npg", "npg-local", "generalist"])
@pytest.mark.parametrize(
    "settings",
    [
        {"num_cells": 1, "num_users": 1, "num_contents": 1, "max_links": 1},
        {"num_users": 2, "cache_size": 60, "requests_per_user": 0.01},
        {"cache_size": [1, 2, 3, 4, 5, 6, 7, 8], "size_spread": 1.0, "spectrum": "rsrp"},
    ],
)
def test_it_asks_for_what_fits_in_odd_networks(name, settings):
    env = gym.make(MAIN_ENV, **settings)
    agent, (observation, _) = zoo.load(name, env), env.reset(seed=0)
    for _ in range(8):
        action, seen = agent.predict(observation)[0], env.layout.read(observation)
        asked = (action.reshape(seen["placement"].shape) + 1) / 2
        assert (asked @ seen["sizes"] <= 1.001 * seen["capacities"]).all()
        observation, *_ = env.step(action)


def test_a_model_that_stable_baselines3_saved_with_the_first_release_finds_its_class():
    assert pickle.loads(b"czoo.policy\nCoordinatorPolicy\n.") is zoo.CoordinatorPolicy
