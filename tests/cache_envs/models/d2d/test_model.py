import gymnasium as gym
import numpy as np
import pytest

from cache_envs import InputError
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.slot import draw_caches, find_sources
from cache_envs.models.d2d.theory import requests_served

ENV = "D2DCaching-v0"


def start(**settings):
    env = gym.make(ENV, **settings)
    env.reset(seed=0)
    return env, env.unwrapped.episodes.model


def test_sampled_slots_agree_with_the_closed_forms():
    """For the whole population, and for two halves of it that hold different contents."""
    slots, settings = 1000, {"size_spread": 0.5, "cache_size_spread": 0.3}
    held = np.random.default_rng(0).random((1000, 10)) * np.linspace(0.9, 0.1, 10)
    held[500:] = held[500:, ::-1] / 2

    def figures(env, model):
        info = env.step(2 * held.ravel() - 1)[-1]
        return [*info.values(), *model.player_costs().reshape(2, 500).mean(axis=1)]

    world = start(horizon=slots, **settings)
    samples = np.array([figures(*world) for _ in range(slots)])
    error = samples.std(axis=0) / np.sqrt(slots)
    expected = figures(*start(sampled=False, **settings))
    assert (np.abs(samples.mean(axis=0) - expected) <= 4 * error + 1e-9).all()
    assert (error < 0.01 * np.abs(expected)).all()


def test_empty_caches_send_every_request_to_the_base_station():
    _, reward, *_, info = start()[0].step(-np.ones(10_000))
    assert (reward, info["misses"], info["cellular_load"]) == (-10, 1000, 1)


def test_a_lone_holder_serves_everyone_and_is_paid_for_it():
    env, model = start(num_users=4, num_contents=1, neighbours=3, cache_cost=0.5)
    reward = env.step([-1, 1, -1, -1])[1]
    costs = [2, 0.01 + 0.5 - 3 * 1.4, 2, 2]
    assert model.player_costs()[0] == pytest.approx(costs)
    assert reward == pytest.approx(-np.mean(costs))


def test_a_drawn_cache_has_its_probabilities_and_fits_its_room():
    chances = np.array([1, 0.75, 0.5, 0, 0.5, 0.25])
    held = draw_caches(1, np.tile(chances, (20_000, 1)))
    assert (held.sum(axis=1) == 3).all()
    assert held.mean(axis=0) == pytest.approx(chances, abs=0.015)


def test_each_holder_in_reach_is_as_likely_to_be_chosen():
    held, wanted = np.array([[True], [True], [False], [True]]), np.zeros(4, np.int64)
    sources = np.array([find_sources(key, held, wanted, 0.5)[2] for key in range(4000)])
    shares = np.bincount(sources + 1) / 4000
    assert shares == pytest.approx([1 / 8, 7 / 24, 7 / 24, 0, 7 / 24], abs=0.025)


def test_the_first_holder_serves_every_request_in_reach():
    assert requests_served(np.zeros(2), np.array([0.75, 0.25]), 4) == pytest.approx([3, 1])


def test_an_action_beyond_the_room_is_scaled_down():
    env, _ = start()
    assert env.layout.read(env.step(np.ones(10_000))[0])["placement"] == pytest.approx(0.3)


def test_an_action_beyond_the_energy_limit_is_scaled_down():
    info = start(energy_limit=0.14, sampled=False)[0].step(np.ones(10_000))[-1]
    assert info["d2d_load"] == pytest.approx(0.14 / 0.7, rel=1e-3)


def test_a_device_sees_itself_and_the_mean_field():
    env, model = start(num_users=2, num_contents=2, neighbours=1)
    whole = env.layout.read(env.step([1, -1, 0, -1])[0])
    seen = model.players.layout.read(model.observe_players()[0, 1])
    assert seen["placement"] == pytest.approx([0.5, 0])
    assert seen["share"] == pytest.approx([0.75, 0])
    assert seen["popularity"] == pytest.approx([2 / 3, 1 / 3])
    assert seen["cache_costs"] == whole["cache_costs"][1] != whole["cache_costs"][0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"num_users": 3}, "only 2 others"),
        ({"cache_cost": 0}, "0.001"),
        ({"cache_cost": [2, 1]}, "low, high"),
        ({"cache_cost": [1, 2, 3]}, "low, high"),
        ({"d2d_cost": 11}, "cheapest"),
        ({"num_users": 10**6, "neighbours": 1000}, "lower one"),
    ],
)
def test_impossible_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        D2DConfig(**settings)


def test_a_batch_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match=r"GiB.*lower num_envs"):
        gym.make_vec(ENV, 64, num_users=10**6)
