"""The restaurant process against the closed forms of Pitman and Yor's."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import poch

from cache_envs.demand.restaurant import RestaurantDemand, next_choice
from cache_envs.models.small_cell.config import SmallCellConfig

ENVS = np.arange(1000)


def restaurants(periods=0, **settings):
    """The (regions, contents) counts and tastes of 2000 regions after some periods."""
    config = SmallCellConfig(**{"num_cells": 1, "num_contents": 200} | settings)
    process = RestaurantDemand(config, len(ENVS))
    tastes = process.start(ENVS, ENVS, None)
    for period in range(1, periods + 1):
        tastes = process.renew(ENVS, ENVS + period * len(ENVS), None)
    return process.counts.reshape(2000, -1), tastes.reshape(2000, -1)


def expected_tables(customers, theta, nu):
    if nu == 0:
        return (theta / (theta + np.arange(customers))).sum()
    return theta / nu * (poch(theta + customers, nu) / poch(theta, nu) - 1)


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) <= 4 * stats.sem(samples)


@pytest.mark.parametrize("history", [3, 20, 200])
@pytest.mark.parametrize(("theta", "nu"), [(4, 0.3), (1, 0.6), (2, 0)])
def test_the_table_count_grows_as_pitman_and_yor_say(history, theta, nu):
    counts, _ = restaurants(history=history, concentration=theta, discount=nu)
    assert_mean((counts > 0).sum(axis=1), expected_tables(history, theta, nu))


@pytest.mark.parametrize("forgetting", [0.2, 0.7])
def test_forgetting_keeps_the_law_of_the_seating(forgetting):
    counts, _ = restaurants(12, history=60, concentration=4, discount=0.3, forgetting=forgetting)
    assert (counts.sum(axis=1) == 60).all()
    assert_mean((counts > 0).sum(axis=1), expected_tables(60, 4, 0.3))
    # Two customers share a table with chance (1 - ν) / (1 + θ).
    assert_mean((counts * (counts - 1)).sum(axis=1) / (60 * 59), 0.7 / 5)


def test_tastes_change_only_by_forgetting():
    assert np.array_equal(restaurants(3, forgetting=0)[1], restaurants()[1])
    assert (restaurants(1)[1] != restaurants()[1]).any(axis=1).all()


@pytest.mark.parametrize(
    ("counts", "expected"),
    [([3, 0, 1, 0], [2.5 / 6, 1.5 / 6, 0.5 / 6, 1.5 / 6]), ([3, 1], [2.5 / 3, 0.5 / 3])],
    ids=["shared by two", "none left"],
)
def test_unrequested_contents_share_the_new_table_chance(counts, expected):
    chances = np.empty(len(counts), np.float32)
    next_choice(np.array(counts, np.int32), 4, 2.0, 0.5, chances)
    assert chances == pytest.approx(expected)


@pytest.mark.parametrize("num_contents", [1, 5, 50])
def test_tastes_are_distributions_in_which_the_index_says_nothing(num_contents):
    _, tastes = restaurants(2, num_contents=num_contents)
    assert tastes.min() > 0
    assert tastes.sum(axis=1) == pytest.approx(1, abs=1e-5)
    for taste in tastes.T:
        assert_mean(taste, 1 / num_contents)
