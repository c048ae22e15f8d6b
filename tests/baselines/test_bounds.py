from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
import zoo
from baselines import programme
from baselines.bounds import clairvoyant
from baselines.bounds.clairvoyant import Clairvoyant
from baselines.bounds.static import BestStatic
from baselines.registry import entries
from cache_envs import InputError
from cache_envs.models.small_cell.recording import record
from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import play, roll_out, roll_out_bound

POLICIES = [name for name, entry in entries(MAIN_ENV).items() if entry.kind != "bound"]


class Script:
    """Holds the given placement in each slot."""

    def __init__(self, placements):
        self.placements = iter(placements)

    def predict(self, observation, **_):
        return 2 * np.reshape(next(self.placements), (1, -1)) - 1.0, None


def total(envs, bound, seed=0):
    return roll_out_bound(envs, bound(envs.config), seed).costs.sum()


@settings(max_examples=12)
@given(
    st.integers(0, 999),
    st.fixed_dictionaries(
        {
            "num_cells": st.integers(1, 4),
            "num_users": st.integers(1, 8),
            "num_contents": st.integers(2, 10),
            "cache_size": st.sampled_from([1.0, 2.5, 10.0]),
            "horizon": st.integers(1, 12),
            "coded": st.booleans(),
            "size_spread": st.sampled_from([0.0, 0.6]),
            "speed_mps": st.sampled_from([0.0, 2.0]),
            "backhaul_rate_bps": st.sampled_from([1e6, 1e7, 1e9]),
        }
    ),
)
def test_no_policy_costs_less_than_the_floor(seed, config):
    envs = gym.make_vec(MAIN_ENV, 1, **config)
    policies = [zoo.load("ppo", envs), *(baselines.make(name, envs) for name in POLICIES)]
    costs = [roll_out(envs, policy, [seed]).costs.sum() for policy in policies]
    assert total(envs, Clairvoyant, seed) <= min(*costs, total(envs, BestStatic, seed)) + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_the_floor_is_just_under_the_best_of_all_plans(seed):
    tiny = {"num_cells": 1, "num_users": 2, "num_contents": 2, "cache_size": 1, "horizon": 5}
    envs = gym.make_vec(MAIN_ENV, 1, **tiny, demand="zipf", zipf=0.5, slot_seconds=1e5)
    plans = product([[0, 0], [1, 0], [0, 1]], repeat=5)
    best = min(roll_out(envs, Script(plan), [seed]).costs.sum() for plan in plans)
    assert 0.999 * best <= total(envs, Clairvoyant, seed) <= best + 1e-6


def test_windows_and_dual_steps_only_lower_the_floor(monkeypatch):
    envs = gym.make_vec(MAIN_ENV, 1, horizon=8)
    exact = total(envs, Clairvoyant)
    monkeypatch.setattr(programme, "MOST_FOR_HIGHS", 0)
    assert 0.99 * exact < total(envs, Clairvoyant) < exact
    monkeypatch.setattr(clairvoyant, "WINDOW", 3)
    assert 0.3 * exact < total(envs, Clairvoyant) < 0.99 * exact


@pytest.mark.parametrize("seed", range(3))
def test_the_best_static_placement_is_the_best_of_all_fixed_ones(seed):
    small = {"num_cells": 2, "num_users": 6, "num_contents": 4, "cache_size": 1, "horizon": 20}
    envs = gym.make_vec(MAIN_ENV, 1, **small, coded=False)
    fixed = product(np.eye(5)[:, :4], repeat=2)
    best = min(roll_out(envs, Script([held] * 20), [seed]).costs.sum() for held in fixed)
    assert total(envs, BestStatic, seed) == pytest.approx(best, rel=1e-5)


def test_the_environment_charges_the_static_placement_what_the_bound_says():
    envs = gym.make_vec(MAIN_ENV, 1, horizon=30, size_spread=0.5, speed_mps=1.0, wire_neighbours=4)
    envs.reset(seed=0)
    episode = record(envs.episodes.model)
    placement = np.zeros((8, 50))
    placement[:, np.unique(episode.content)] = BestStatic(envs.config).best(episode)[0]
    played = np.vstack([metrics for _, metrics, _ in play(envs, Script([placement] * 30), [0])])
    played[:, envs.episodes.metrics.index("overlap")] = 0
    np.testing.assert_allclose(BestStatic(envs.config).metrics(episode), played, 1e-4, 1e-6)


def test_the_bounds_hold_on_a_trace(tmp_path):
    ids = np.random.default_rng(0).zipf(1.4, 600)
    (path := tmp_path / "ids.txt").write_text("\n".join(map(str, ids)))
    envs = gym.make_vec(MAIN_ENV, 1, trace=path, split="eval")
    lfu = roll_out(envs, baselines.make("lfu", envs), [0]).costs.sum()
    assert total(envs, Clairvoyant) < total(envs, BestStatic) < 1.05 * lfu


def test_the_regret_of_online_gradient_ascent_shrinks_with_the_horizon():
    regrets = []
    for horizon in (50, 800):
        small = {"num_cells": 2, "num_users": 8, "num_contents": 20, "demand": "zipf"}
        envs = gym.make_vec(MAIN_ENV, 1, **small, horizon=horizon)
        policy = baselines.make(
            "online-gradient", envs, step=3 / horizon**0.5, immediacy=1, guard=0
        )
        regrets.append(
            (roll_out(envs, policy, [0]).costs.sum() - total(envs, BestStatic)) / horizon
        )
    assert regrets[1] < regrets[0] / 3


def test_a_bound_is_not_a_policy():
    with pytest.raises(InputError, match="sees the future"):
        baselines.make("clairvoyant", gym.make(MAIN_ENV))
