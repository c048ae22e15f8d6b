"""The model's popularity levels against the Ornstein-Uhlenbeck process's closed forms."""

import gymnasium as gym
import numpy as np
import pytest

from cache_envs.demand.fluctuation import exact_transition, normalise
from cache_envs.registry import MAIN_ENV

NOISE = 0.2


def relative_levels(reversion, shared_taste, slots=20):
    """(slots, envs, cells, contents) x / μ from the start of an episode."""
    settings = {"reversion": reversion, "shared_taste": shared_taste, "popularity_noise": NOISE}
    envs = gym.make_vec(MAIN_ENV, 200, num_cells=2, num_users=1, demand="zipf", **settings)
    envs.reset(seed=0)
    popularity, levels = envs.episodes.model.source.popularity, []
    for _ in range(slots):
        levels.append(popularity.level / popularity.mean)
        envs.step(np.zeros(envs.action_space.shape, np.float32))
    return np.array(levels, float)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@pytest.mark.parametrize("reversion", [0.1, 0.3, 2.0])
def test_mean_variance_and_autocorrelation_are_stationary_from_the_first_slot(reversion):
    levels = relative_levels(reversion, shared_taste=0.5)
    for level in levels[[0, 1, -1]]:
        assert level.mean() == pytest.approx(1, abs=0.015)
        assert level.var() == pytest.approx(NOISE**2 / (2 * reversion), rel=0.05)
    for lag in (1, 2, 5):
        found = correlation(levels[:-lag], levels[lag:])
        assert found == pytest.approx(np.exp(-reversion * lag), abs=0.015)


@pytest.mark.parametrize("shared_taste", [0, 0.7, 1])
def test_two_regions_noises_correlate_by_the_shared_taste(shared_taste):
    levels = relative_levels(0.3, shared_taste)
    assert correlation(levels[:, :, 0], levels[:, :, 1]) == pytest.approx(shared_taste, abs=0.02)


def test_without_reversion_the_transition_is_brownian():
    assert exact_transition(0.0, 0.1, step=4.0) == pytest.approx((1, 0.2))


@pytest.mark.parametrize(
    ("level", "expected"), [([3, -1, 1], [0.75, 0, 0.25]), ([-1, -1, 0], [0.5, 0.3, 0.2])]
)
def test_negative_levels_still_give_a_distribution(level, expected):
    level, mean, popularity = np.array([level, [0.5, 0.3, 0.2], [0] * 3], np.float32)
    normalise(level, mean, popularity)
    assert popularity == pytest.approx(expected)
