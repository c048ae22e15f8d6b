"""The solved game, its optimum and its policies, against the environment itself."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.games.restaurant.foresight import foresight_gains
from baselines.games.restaurant.optimum import floor_seconds
from baselines.games.restaurant.rivals import most_popular, round_select
from baselines.games.restaurant.seating import download_seconds
from cache_envs.demand.zipf import zipf
from cache_envs.models.restaurant.config import RestaurantConfig

ENV = "RestaurantCaching-v0"
SIZES = [
    {},
    {"num_contents": 40},
    {"num_cells": 3, "cache_size": 4, "bandwidth_shares": [2, 0, 1]},
    {"num_cells": 1, "num_contents": 1, "num_users": 1},
]


def play(name, seed, **settings):
    """A policy's actions, the mean cost of a step, and the last info."""
    env = gym.make(ENV, **settings)
    policy, (observation, _) = baselines.make(name, env), env.reset(seed=seed)
    actions, costs, done = [], [], False
    while not done:
        actions.append(int(policy.predict(observation)[0]))
        observation, reward, done, _, info = env.step(actions[-1])
        assert not info["refused"]
        costs.append(-reward)
    return np.array(actions), np.mean(costs), info


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", SIZES)
def test_the_policy_plays_the_certified_equilibrium(settings, seed):
    solution = baselines.solve(ENV, seed=seed, **settings)
    actions, cost, _ = play("restaurant", seed, **settings)
    seats = solution.strategy["seats"][: len(actions)]
    assert solution.converged
    assert solution.exploitability == solution.history[-1] == 0
    assert actions.tolist() == (seats % (len(solution.strategy["load"]) + 1)).tolist()
    assert cost == pytest.approx(solution.metrics["cost"])


@pytest.mark.parametrize("settings", SIZES)
def test_the_rival_policies_cost_what_their_seatings_do(settings):
    config = RestaurantConfig(**settings)
    files, room = config.num_contents, config.cache_size
    bandwidth = baselines.solve(ENV, **settings).strategy["bandwidth_hz"]
    rivals = {
        "greedy": most_popular(files, room),
        "round-select": round_select(files, bandwidth, room),
    }
    for name, seats in rivals.items():
        expected = download_seconds(config, seats, zipf(files, 1.0), bandwidth)
        assert play(name, 0, **settings)[2]["download_seconds"] == pytest.approx(expected)


def test_a_solver_cut_short_says_so():
    solution = baselines.solve(ENV, max_iterations=10)
    assert not solution.converged
    assert solution.exploitability == 1
    assert len(solution.history) == 10


@pytest.mark.parametrize("users", [1, 3, 100])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_is_the_best_play_of_the_environment(seed, users):
    settings = {"num_cells": 2, "num_contents": 5, "cache_size": 3, "num_users": users}
    plays = np.array(list(product(range(4), repeat=5)))
    envs = gym.make_vec(ENV, len(plays), **settings)
    envs.reset(seed=[seed] * len(plays))
    costs = -np.mean([envs.step(actions)[1] for actions in plays.T], axis=0)
    metrics = baselines.solve(ENV, seed=seed, **settings).metrics
    assert metrics["optimal_cost"] == pytest.approx(costs[(plays < 3).all(axis=1)].min())
    assert metrics["cost_floor"] <= costs.min() + 1e-9
    assert 1 <= metrics["price_of_anarchy"] <= metrics["price_of_anarchy_at_most"] + 1e-9


@pytest.mark.parametrize("users", [1, 2, 50])
def test_the_floor_is_the_best_split_of_traffic_on_a_fine_grid(users):
    config = RestaurantConfig(num_users=users, cache_size=1, content_bits=8, server_seconds=10)
    traffic = np.linspace([0, 1], [1, 0], 10001)
    on_air = (traffic * (1 + (users - 1) * traffic) / [1, 5]).sum(axis=1).min()
    floor = floor_seconds(config, np.array([0.2, 0.5, 0.3]), np.array([1.0, 0, 5]))
    assert floor == pytest.approx(on_air + 10 * 0.2)


def test_foresight_worked_by_hand():
    """By the rule, files of 3, 2 and 2 take cells of bandwidth 1.1, 1 and 1: the first is alone.

    With bandwidths 1.6 and 1 the third joins the first, at 5 / 1.6. Had the first taken the other
    cell, both would have left it alone, at 3 / 1.
    """
    files = np.array([3.0, 2.0, 2.0])
    assert foresight_gains(np.array([0, 1, 1]), files, np.array([1.1, 1.0]), 3)[0] == 0
    gain = foresight_gains(np.array([0, 1, 0]), files, np.array([1.6, 1.0]), 3)[0]
    assert gain == pytest.approx(1 - 3 / (5 / 1.6))
