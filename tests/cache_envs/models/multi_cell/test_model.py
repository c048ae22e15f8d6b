import gymnasium as gym
import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from cache_envs import InputError
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import draw_network

ENV = "MultiCellCaching-v0"
SMALL = {"num_cells": 2, "small_per_cell": 3, "num_users": 14, "num_contents": 9, "cache_size": 2}
SMALL |= {"macro_cache_size": 3, "rank_noise": 1.0, "small_radius_m": 350.0}


def test_delays_are_the_papers_six():
    network = draw_network(MultiCellConfig(), 0)
    user = next(u for u in range(0, 150, 3) if network.coverage[1, u])
    far = np.flatnonzero(~network.coverage[:9, user])[0]
    assert network.delays_ms()[user, [1, 0, far, 9, 10]].tolist() == [10, 20, 30, 70, 80]
    assert network.config.miss_ms == 150


def test_delays_are_shortest_paths():
    config = MultiCellConfig(**SMALL, access_ms=3, fronthaul_ms=7, inter_macro_ms=19)
    network = draw_network(config, 1)
    for user, delays in enumerate(network.delays_ms()):
        graph = np.zeros((9, 9))
        graph[0, 1:4] = graph[4, 5:8] = 7
        graph[0, 4] = 19
        graph[8, :8] = network.coverage[:, user] * np.tile([10, 3, 3, 3], 2)
        assert delays == pytest.approx(shortest_path(graph, directed=False)[8, :8])


def test_a_user_has_the_mean_law_of_its_small_stations():
    network = draw_network(MultiCellConfig(**SMALL), 2)
    for user, law in enumerate(network.demand()):
        near = [c for c in np.flatnonzero(network.coverage[:, user]) if c % 4] or [4 * (user % 2)]
        assert law == pytest.approx(network.popularity[near].mean(axis=0), rel=1e-5)


@pytest.mark.parametrize(
    ("cooperation", "delay", "load"), [(True, 80, 1 / 3), (False, 320 / 3, 2 / 3)]
)
def test_one_copy_of_the_favourite_costs_what_is_worked_by_hand(cooperation, delay, load):
    """Popularity is (2/3, 1/3). One user waits 20 ms for the copy, and the other 70 or 150."""
    env = gym.make(ENV, num_cells=2, num_users=2, num_contents=2, zipf=1, cooperation=cooperation)
    seen = env.layout.read(env.reset(seed=0)[0])
    action = -np.ones((18, 2))
    action[0, seen["popularity"][0].argmax()] = 1
    _, reward, *_, info = env.step(action.ravel())
    assert (info["mean_delay_ms"], info["load_bits"]) == pytest.approx((delay, load * 1e7))
    assert -reward == pytest.approx((delay / 150 + load) / 2)
    assert env.episodes.model.player_costs() == pytest.approx(np.full((1, 18), -reward))
    assert env.step(-np.ones(36))[1] == pytest.approx(-1)


@pytest.mark.parametrize("cooperation", [True, False])
def test_worth_is_the_change_of_cost_by_one_copy(cooperation):
    env = gym.make(ENV, **SMALL, cooperation=cooperation, horizon=99)
    held = env.layout.read(env.reset(seed=3)[0])["placement"] > 0
    held[np.arange(8), held.argmax(axis=1)] = False
    observation, reward, *_ = env.step(held.ravel())
    worth = (10 ** (5 * env.layout.read(observation)["worth"]) - 1) / 1e5
    for pair in np.ndindex(held.shape):
        flipped = held.copy()
        flipped[pair] ^= True
        assert abs(env.step(flipped.ravel())[1] - reward) == pytest.approx(worth[pair], abs=1e-6)


def test_a_cache_keeps_its_highest_scores_and_sees_its_own_row():
    env = gym.make(ENV, **SMALL)
    env.reset(seed=0)
    observation, *_ = env.step(np.tile(np.linspace(0.1, 0.9, 9), 8))
    model, held = env.episodes.model, env.layout.read(observation)["placement"]
    assert [np.flatnonzero(row).tolist() for row in held[:2]] == [[6, 7, 8], [7, 8]]
    own = model.players.layout.read(model.observe_players()[0])
    np.testing.assert_array_equal(own["placement"], held)
    assert own["cell_copies"][1, 6:] == pytest.approx([1 / 2, 3 / 4, 3 / 4])


def test_the_favourite_has_no_fixed_index():
    assert len({draw_network(MultiCellConfig(), k).popularity[0].argmax() for k in range(8)}) > 4


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"origin_ms": 60}, "raise origin_ms"),
        ({"leapers": 5}, "lower leapers"),
        ({"num_users": 10_000, "num_contents": 10_000}, "lower num_cells"),
        ({"num_envs": 10**6}, "lower num_envs"),
    ],
)
def test_an_impossible_network_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        gym.make_vec(ENV, **settings)
