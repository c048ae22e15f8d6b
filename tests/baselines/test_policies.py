"""What holds for every scripted policy of every environment."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.registry import entries
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.driving import MODELS

POLICIES = [
    (env_id, name)
    for env_id in [*MODELS, "SmallCellCommute-v0", "SmallCellViral-v0", "SocialCaching-v1"]
    for name, entry in entries(env_id).items()
    if entry.kind != "bound" and getattr(entry.policy_type, "as_policy", True)
]
MAIN_POLICIES = [name for env_id, name in POLICIES if env_id == MAIN_ENV]


@pytest.mark.parametrize(("env_id", "name"), POLICIES)
def test_a_policy_acts_alike_alone_and_in_a_batch(env_id, name):
    env, envs = gym.make(env_id), gym.make_vec(env_id, 2)
    alone, batched = baselines.make(name, env), baselines.make(name, envs)
    (observation, _), (observations, _) = env.reset(seed=8), envs.reset(seed=[3, 8])
    states = None
    for _ in range(min(6, env.episodes.model.horizon)):
        action, _ = alone.predict(observation)
        actions, states = batched.predict(observations, states)
        assert env.action_space.contains(action)
        np.testing.assert_array_equal(action, actions[1])
        observation, observations = env.step(action)[0], envs.step(actions)[0]


@pytest.mark.parametrize("name", MAIN_POLICIES)
@pytest.mark.parametrize(
    "settings",
    [
        {"coded": False, "size_spread": 0.5},
        {"size_spread": 0.5, "speed_mps": 1.0, "cache_size": [1, 2, 3, 4, 5, 6, 7, 8]},
        {"num_cells": 1, "num_users": 1, "num_contents": 1},
        {"num_users": 2, "cache_size": 60, "spectrum": "rsrp", "observe_popularity": "noisy"},
    ],
)
def test_a_policy_asks_only_for_what_fits(name, settings):
    env = gym.make(MAIN_ENV, **settings)
    policy = baselines.make(name, env)
    observation, _ = env.reset(seed=1)
    for _ in range(12):
        action, _ = policy.predict(observation)
        seen = env.layout.read(observation)
        asked = (action.reshape(seen["placement"].shape) + 1) / 2
        assert (asked @ seen["sizes"] <= seen["capacities"] * 1.0001).all()
        observation, *_ = env.step(action)


def test_a_policy_refuses_the_observation_of_another_size():
    policy = baselines.make("lfu", gym.make(MAIN_ENV))
    observation, _ = gym.make(MAIN_ENV, num_cells=4).reset(seed=0)
    with pytest.raises(InputError, match="shape"):
        policy.predict(observation)


def test_a_misspelt_policy_or_setting_gets_a_suggestion():
    env = gym.make(MAIN_ENV)
    with pytest.raises(InputError, match="did you mean 'greedy'"):
        baselines.make("gredy", env)
    with pytest.raises(InputError, match="did you mean 'guard'"):
        baselines.make("lfu", env, gard=1)
