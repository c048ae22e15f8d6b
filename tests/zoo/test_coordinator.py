import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import baselines
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from zoo.networks.coordinator.fitting import fit
from zoo.networks.coordinator.policy import CoordinatorPolicy


def test_it_trains_and_reloads_in_a_users_own_script(tmp_path):
    env = gym.make(MAIN_ENV, num_cells=3, num_users=6, num_contents=9)
    model = PPO(CoordinatorPolicy, env, n_steps=16, batch_size=16, n_epochs=2, seed=0)
    before = model.policy.network.balances.detach().clone()
    model.learn(32).save(tmp_path / "model")
    observation, _ = env.reset(seed=0)
    assert not torch.equal(before, model.policy.network.balances)
    np.testing.assert_array_equal(
        PPO.load(tmp_path / "model").predict(observation, deterministic=True)[0],
        model.predict(observation, deterministic=True)[0],
    )


def test_another_environment_gets_a_clear_error():
    with pytest.raises(InputError, match="main environment"):
        PPO(CoordinatorPolicy, gym.make("MeanFieldCaching-v0"))


@pytest.mark.parametrize("name", ["pathwise", "es"])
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


@pytest.mark.parametrize("name", ["pathwise", "pathwise-local", "es", "ppo", "ppo-local"])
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


def test_the_fitting_layer_on_a_case_worked_by_hand():
    """At level 0.2, the two free scores give 0.7 and 0.2, and the third pays 0.3 to give 0.1."""
    scores = torch.tensor([[[0.9, 0.4, 0.6, 0.1]]], requires_grad=True)
    free, toll = torch.tensor([[[1.0, 1, 0, 1]]]), torch.full((1, 1, 1), 0.3)
    held = fit(scores, free, toll, torch.ones(1, 4), torch.ones(1, 1)).clamp(0, 1).view(-1)
    assert held.tolist() == pytest.approx([0.7, 0.2, 0.1, 0], abs=1e-4)
    held[0].backward()
    assert scores.grad.view(-1).tolist() == pytest.approx([2 / 3, -1 / 3, -1 / 3, 0], abs=1e-4)


def test_a_model_that_stable_baselines3_saved_with_the_first_release_finds_its_class():
    assert pickle.loads(b"czoo.policy\nCoordinatorPolicy\n.") is zoo.CoordinatorPolicy
