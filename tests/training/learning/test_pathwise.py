import gymnasium as gym
import numpy as np
import pytest
import torch

from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import roll_out
from training.learning.pathwise import expected_cost
from training.learning.warm_start import warm_start
from zoo.networks.coordinator.policy import CoordinatorPolicy


def test_the_expected_cost_is_the_simulators_mean_cost():
    envs = gym.make_vec(MAIN_ENV, 32, num_contents=12)
    envs.reset(seed=0)
    model, action = envs.episodes.model, np.tile(np.linspace(-2, 1, 12), (32, 8))
    envs.step(action)
    expected, sampled = [], []
    for _ in range(40):
        popularity = torch.tensor(model.source.popularity.current)
        sampled.append(-envs.step(action)[1].mean())
        held = torch.tensor(model.world.caches.placement)
        expected.append(expected_cost(model, popularity, held).mean())
    assert np.mean(expected) == pytest.approx(np.mean(sampled), rel=0.03)


def test_the_warm_start_mends_a_network_that_caches_too_little():
    envs = gym.make_vec(MAIN_ENV, 8, num_cells=2, num_users=8, num_contents=16, horizon=30)
    torch.manual_seed(0)
    spaces = envs.single_observation_space, envs.single_action_space
    policy = CoordinatorPolicy(*spaces, lambda _: 0.0, rounds=2)
    policy.network.cell.bias.data[2] = 2.9
    before = roll_out(envs, policy, range(8)).costs.mean()
    plan = {"updates": 40, "num_envs": 4, "slots": 5, "learning_rate": 0.02}
    warm_start(policy, envs.config, 0, plan, False, lambda _: None, None, lambda _: None)
    assert roll_out(envs, policy, range(8)).costs.mean() < 0.9 * before
