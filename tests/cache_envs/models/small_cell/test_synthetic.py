"""Requests drawn from a demand process."""

import numpy as np
import pytest
from scipy import stats

from tests.cache_envs.models.small_cell.running import (
    hold,
    last_requests,
    seen,
    started,
    started_batch,
    world,
)


@pytest.mark.parametrize(("exponent", "plateau"), [(0, 0), (1, 0), (0.8, 0), (1.5, 4)])
def test_request_frequencies_follow_the_zipf_mandelbrot_law(exponent, plateau):
    law = {"demand": "zipf", "zipf": exponent, "zipf_plateau": plateau}
    env = started(num_contents=20, requests_per_user=2000, observe_popularity="exact", **law)
    ranking = np.argsort(-seen(env)["popularity"][0])
    hold(env, 0.0)
    counts = np.bincount([row for _, row in last_requests(env)])[ranking]
    weights = (np.arange(1.0, 21) + plateau) ** -exponent
    assert stats.chisquare(counts, counts.sum() * weights / weights.sum()).pvalue > 0.001


def test_under_zipf_any_index_is_as_likely_to_be_the_favourite():
    envs = started_batch(500, demand="zipf", num_contents=5, observe_popularity="exact")
    favourites = seen(envs)["popularity"][:, 0].argmax(axis=1)
    assert stats.chisquare(np.bincount(favourites, minlength=5)).pvalue > 0.001


@pytest.mark.parametrize("mean", [0.2, 2, 40])
def test_a_user_makes_a_poisson_number_of_requests(mean):
    env = started(num_users=4000, requests_per_user=mean)
    hold(env, 0.0)
    counts = np.bincount([user for user, _ in last_requests(env)], minlength=4000)
    values = np.arange(100)
    below = (counts[:, None] <= values).mean(axis=0)
    assert below == pytest.approx(stats.poisson.cdf(values, mean), abs=0.03)


def test_requests_follow_the_popularity_shown_before_the_slot_in_their_own_region():
    busy = {"num_cells": 2, "cell_layout": "grid", "requests_per_user": 2000, "period": 2}
    env = started(shared_taste=0, observe_popularity="exact", popularity_noise=0.5, **busy)
    for _ in range(4):
        shown = seen(env)["popularity"]
        hold(env, 0.0)
        counts = seen(env)["requests"]
        assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(shown, abs=0.012)


def test_the_mean_popularity_changes_once_a_period():
    env = started(period=3, popularity_noise=0, reversion=100, observe_popularity="exact")
    shown = []
    for _ in range(8):
        shown.append(seen(env)["popularity"])
        hold(env, 0.0)
    changes = np.abs(np.diff(shown, axis=0)).max(axis=(1, 2)) > 1e-6
    assert (np.flatnonzero(changes) + 1).tolist() == [3, 6]


@pytest.mark.parametrize("demand", ["restaurant", "zipf"])
@pytest.mark.parametrize("share", [0, 1])
def test_shared_taste_runs_from_independent_regions_to_one_taste(demand, share):
    settings = {"demand": demand, "shared_taste": share, "popularity_noise": 0.2, "period": 2}
    envs = started_batch(200, num_cells=2, observe_popularity="exact", **settings)
    for _ in range(3):
        hold(envs, 0.0)
    one, other = seen(envs)["popularity"].swapaxes(0, 1)
    assert one.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert np.array_equal(one, other) == (share == 1)
    assert np.corrcoef(one.ravel(), other.ravel())[0, 1] == pytest.approx(share, abs=0.04)


def test_noisy_popularity_is_off_by_the_papers_error():
    noisy, exact = (seen(started_batch(8, observe_popularity=way)) for way in ("noisy", "exact"))
    error = (noisy["popularity"] - exact["popularity"]).ravel()
    assert stats.kstest(error, stats.norm(0.2, 0.001).cdf).pvalue > 0.001


def test_sizes_are_log_normal_with_a_mean_of_one():
    sizes = seen(started(num_cells=1, num_contents=5000, size_spread=0.5))["sizes"]
    assert sizes.mean() == pytest.approx(1)
    assert np.log(sizes).std() == pytest.approx(0.5, rel=0.04)


def test_every_policy_meets_the_same_requests_users_and_fading():
    idle, busy = (started(3, speed_mps=1, period=4, size_spread=0.5) for _ in range(2))
    draw = np.random.default_rng(0)
    for _ in range(12):
        assert hold(idle, 0.0)["misses"] > hold(busy, draw.random((8, 50)))["misses"]
        assert last_requests(idle) == last_requests(busy)
        assert np.array_equal(world(idle).network.users, world(busy).network.users)
        assert np.array_equal(world(idle).network.airtime, world(busy).network.airtime)
