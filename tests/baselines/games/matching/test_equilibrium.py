import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.games.matching.strategy import download_time_saved
from baselines.small_cell.marginal import sources_of
from baselines.small_cell.planning import Scene
from cache_envs import InputError
from cache_envs.models.small_cell.cost.prices import Prices

ENV = "SocialCaching-v0"
SMALL = {"num_cells": 8, "num_users": 40, "num_contents": 12, "video_quota": 2}


def play(name, seed=0, **settings):
    env = gym.make(ENV, **settings)
    observation, _ = env.reset(seed=seed)
    action, _ = baselines.make(name, env).predict(observation)
    observation, *_, info = env.step(action)
    return env, action, env.unwrapped.layout.read(observation)["placement"], info


@pytest.mark.parametrize(("ratio", "expected"), [(0.25, 0.7356), (0.75, 0.9449), (1, 1)])
def test_with_no_quota_satisfaction_is_the_head_of_the_zipf_law(ratio, expected):
    solution = baselines.solve(ENV, storage_ratio=ratio)
    assert solution.converged
    assert solution.exploitability == 0
    assert solution.metrics["satisfaction"] == pytest.approx(expected, abs=5e-5)


def test_random_caching_satisfies_the_storage_ratio():
    found = [play("random", seed)[3]["expected_satisfaction"] for seed in range(10)]
    assert np.mean(found) == pytest.approx(0.25, abs=0.015)


def test_a_quota_that_binds_is_kept_and_costs_satisfaction():
    solution = baselines.solve(ENV, video_quota=30)
    assert solution.converged
    assert solution.strategy.sum(axis=0).max() == 30
    assert solution.metrics["satisfaction"] < 0.7
    assert solution.metrics["price_of_anarchy"] > 1


@pytest.mark.parametrize("settings", [{"video_quota": 30}, SMALL | {"popularity": "social"}])
def test_the_policy_plays_the_solved_matching(settings):
    placement = play("matching", 3, **settings)[2]
    np.testing.assert_array_equal(placement, baselines.solve(ENV, seed=3, **settings).strategy)


def test_sampled_cost_agrees_with_the_solved_expectation():
    env, action, *_ = play("matching", **SMALL, num_requests=10, horizon=1501)
    costs = [-env.step(action)[1] for _ in range(1500)]
    expected = baselines.solve(ENV, **SMALL, num_requests=10).metrics["cost"]
    assert np.mean(costs) == pytest.approx(expected, abs=4 * np.std(costs) / np.sqrt(1500))


def test_no_cell_gains_in_the_environment_by_asking_for_other_videos():
    env, action, stable, _ = play("matching", **SMALL, horizon=200)
    layout, rng = env.unwrapped.layout, np.random.default_rng(0)
    for cell in np.arange(160) % 8:
        wishes = action.reshape(8, 12).copy()
        wishes[cell] = rng.uniform(-1, 1, 12)
        seen = layout.read(env.step(wishes.ravel())[0])
        assert seen["popularity"][cell] @ (seen["placement"][cell] - stable[cell]) <= 1e-9


def test_an_unfinished_matching_is_neither_certified_nor_played():
    solution = baselines.solve(ENV, **SMALL, max_rounds=1)
    assert not solution.converged
    assert solution.exploitability > 0
    assert "price_of_anarchy" not in solution.metrics
    with pytest.raises(InputError, match="raise max_rounds"):
        play("matching", **SMALL, max_rounds=1)


@pytest.mark.parametrize(("overlap", "second"), [(0.0, 3.0), (1.0, 0.0)])
def test_a_provider_values_a_cell_by_the_download_time_that_it_saves(overlap, second):
    """One user, 1 s from a cell that holds the content and 2 s from another, asks 3 times."""
    held = np.array([[1.0], [0.0]])
    links, airtime = np.array([[0, 1]]), np.array([[1.0, 2.0]])
    scene = Scene(held, held, held, 3 * held, np.ones(1), np.ones(2), links, airtime, np.ones(1))
    sources = sources_of(scene, Prices(0.0, 0.0, 0.0, crossing_seconds=2.0, slot_seconds=20.0))
    saved = download_time_saved(scene, sources.cache, sources.delay, overlap)
    assert saved.ravel().tolist() == [6.0, second]


def test_in_v1_the_quota_binds_and_a_wrong_estimate_loses_hits():
    right, wrong = (baselines.solve("SocialCaching-v1", social_weight=w) for w in (0.5, 1.0))
    unlimited = baselines.solve("SocialCaching-v1", video_quota=None)
    assert right.converged
    assert wrong.converged
    assert unlimited.metrics["satisfaction"] == pytest.approx(0.7356, abs=1e-4)
    assert wrong.metrics["satisfaction"] + 0.02 < right.metrics["satisfaction"] < 0.7
