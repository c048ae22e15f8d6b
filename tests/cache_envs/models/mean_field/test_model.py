import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import integrate

from cache_envs import InputError
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.models.mean_field.costs import mean_rate
from cache_envs.models.mean_field.instance import mean_popularities

ENV = "MeanFieldCaching-v0"
STILL = {"popularity_noise": 0, "popularity_spread": 0, "initial_free_std": 0, "popularity": 0.4}


def test_a_step_of_two_cells_worked_by_hand():
    sizes = {"num_cells": 2, "num_contents": 1, "horizon": 10, "similar_contents": 2}
    env = gym.make(ENV, **sizes, **STILL, rate=5, backhaul=2)
    env.reset(seed=0)
    observation, reward, *_, info = env.step(np.array([0.0, 1.0]))
    backhaul = np.array([-math.log(0.75) * 1.5, -math.log(0.5) * 1.25]) / (5 * 0.4)
    costs = backhaul + 0.1 * 0.3 + 0.7 + np.array([-0.4, -0.9])
    assert env.episodes.model.player_costs()[0] == pytest.approx(costs)
    assert reward == pytest.approx(-costs.mean())
    assert (info["requests"], info["misses"]) == pytest.approx((0.8, 0.8 * 0.7))
    seen = env.layout.read(observation)
    assert seen["free"].ravel() == pytest.approx([0.66, 0.61])
    assert seen["others_download"].ravel() == pytest.approx([1, 0.5])
    own = env.episodes.model.observe_players()[0]
    assert own[1] == pytest.approx([0.4, 0.61, 0.5, 0.4, 0.1])


@pytest.mark.parametrize(("action", "final"), [(-5.0, 1.0), (5.0, 0.0)])
def test_storage_stops_at_its_limits_and_the_instalments_add_up_to_the_charge(action, final):
    env = gym.make(ENV, **STILL, discard_rate=0.2, initial_free=0.9 if final else 0.3)
    env.reset(seed=0)
    infos = [env.step(np.full(400, action, np.float32))[4] for _ in range(20)]
    assert infos[-1]["free_storage"] == final
    assert np.mean([info["delay_cost"] for info in infos]) == pytest.approx(final)
    assert np.isfinite([info["backhaul_cost"] for info in infos]).all()


def test_popularity_has_the_variance_of_the_ornstein_uhlenbeck_process():
    env = gym.make(ENV, num_cells=500, popularity_spread=0, reversion=2)
    env.reset(seed=0)
    for _ in range(20):
        observation = env.step(np.zeros(10_000))[0]
    popularity = env.layout.read(observation)["popularity"]
    assert popularity.mean() == pytest.approx(0.5, abs=0.002)
    assert popularity.var() == pytest.approx(0.01 * (1 - math.exp(-4)) / 4, rel=0.05)


def test_the_popularity_error_changes_what_is_seen_and_not_what_is_paid():
    exact, wrong = gym.make(ENV, **STILL), gym.make(ENV, **STILL, popularity_error_mean=0.2)
    exact.reset(seed=0)
    assert wrong.layout.read(wrong.reset(seed=0)[0])["popularity"] == pytest.approx(0.6)
    assert wrong.step(np.zeros(400))[1] == exact.step(np.zeros(400))[1]


def test_the_rate_is_the_mean_over_rayleigh_fading():
    interference = (1e-3 * math.pi * 2) ** 2 / 8 / 0.03**2 * (1 + 0.75 / 2)
    expected, _ = integrate.quad(lambda g: math.log1p(g / interference) * math.exp(-g), 0, 50)
    config = MeanFieldConfig(user_density=1e-3, cell_density=0.03, reception_radius=2)
    assert mean_rate(config) == pytest.approx(expected, rel=1e-5)


def test_mean_popularities_cover_their_range_or_add_up_to_one():
    keys = np.arange(200)
    uniform = mean_popularities(MeanFieldConfig(), keys)
    assert np.unique(uniform) == pytest.approx(np.arange(20, 81) / 100)
    restaurant = mean_popularities(MeanFieldConfig(demand="restaurant"), keys)
    assert restaurant.sum(axis=1) == pytest.approx(1, abs=0.2)
    assert len(set(restaurant.argmax(axis=1))) > 15


def test_absurd_sizes_are_refused():
    with pytest.raises(InputError, match="lower num_cells or num_contents"):
        gym.make(ENV, num_cells=10**6, num_contents=10**4)
    with pytest.raises(InputError, match="num_envs"):
        gym.make_vec(ENV, 100, num_cells=10**6)
    with pytest.raises(InputError, match="add one"):
        gym.make(ENV, popularity_points=10)
