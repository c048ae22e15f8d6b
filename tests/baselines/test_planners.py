import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.small_cell.filling import fill_cell
from baselines.small_cell.marginal import add_gain, list_offers
from baselines.small_cell.planning import Scene
from cache_envs.models.small_cell.cost.prices import Prices
from cache_envs.registry import MAIN_ENV


def scene_of(demand, links, capacity=1.0):
    demand, links = np.array(demand, float), np.array(links)
    return Scene(
        placement=np.zeros_like(demand),
        at_hand=np.ones_like(demand),
        bonus=np.ones_like(demand),
        demand=demand,
        sizes=np.ones(demand.shape[1]),
        capacities=np.full(len(demand), capacity),
        links=links,
        airtime=np.where(links >= 0, 0.2, 1e9),
        share=1 / np.bincount(links[:, 0])[links[:, 0]],
    )


@pytest.mark.parametrize(
    ("name", "settings", "held"),
    [
        ("lfu", {}, [2, 0, 0]),
        ("greedy", {}, [1, 1, 0]),
        ("restaurant", {}, [1, 1, 0]),
        ("matching", {"quota": 0.5}, [1, 1, 0]),
        ("matching", {"quota": 1.0}, [2, 0, 0]),
    ],
)
def test_cells_that_share_all_users_hold_different_contents_if_they_coordinate(
    name, settings, held
):
    policy = baselines.make(name, gym.make(MAIN_ENV), **settings)
    placement = policy.plan(scene_of([[4, 3, 1], [4, 3, 1]], [[0, 1], [1, 0]]))
    assert placement.sum(axis=0).tolist() == held


def test_filling_splits_or_passes_over_what_does_not_fit():
    worth, sizes = np.array([3.0, 2, 1, -1]), np.array([1.0, 2, 0.5, 0.1])
    assert fill_cell(worth, sizes, 2.0, True).tolist() == [1, 0.5, 0, 0]
    assert fill_cell(worth, sizes, 2.0, False).tolist() == [1, 0, 1, 0]


def test_marginal_gain_is_the_difference_of_two_served_costs():
    rng = np.random.default_rng(0)
    scene = scene_of(rng.random((3, 6)), [[0, 1, 2]])._replace(airtime=rng.random((1, 3)))
    placement, order = rng.random((3, 6)) * 0.7, scene.airtime[0].argsort()

    def cost(held):
        pieces = np.diff(np.minimum(held[order].cumsum(axis=0), 1), axis=0, prepend=0)
        missing = 1 - pieces.sum(axis=0)
        seconds = scene.airtime[0, order] @ pieces + missing * scene.airtime[0, 0]
        return scene.demand[0] * (0.3 * seconds + 2.0 * missing)

    offers = list_offers(scene, Prices(0.3, 0.0, 0.0, 1.0, 1.0), miss=2.0)
    for cell in range(3):
        without, whole, gain = placement.copy(), placement.copy(), np.zeros(6)
        without[cell], whole[cell] = 0, 1
        add_gain(offers, scene.demand, placement, 0, cell, np.empty(6), gain)
        np.testing.assert_allclose(gain, cost(without) - cost(whole))


def test_a_random_placement_is_full_and_stays():
    env = gym.make(MAIN_ENV, size_spread=0.4)
    policy, (observation, _) = baselines.make("random", env), env.reset(seed=0)
    first = env.layout.read(observation := env.step(policy.predict(observation)[0])[0])
    for _ in range(20):
        observation, *_ = env.step(policy.predict(observation)[0])
    np.testing.assert_allclose(first["placement"] @ first["sizes"], 5, rtol=1e-4)
    np.testing.assert_allclose(
        env.layout.read(observation)["placement"], first["placement"], atol=1e-4
    )


@pytest.mark.parametrize("room", [1, 7, 40, 200])
def test_a_cell_of_equal_contents_holds_the_first_of_a_stable_sort(room):
    worth = np.random.default_rng(room).integers(-2, 9, 100).astype(float)
    best = np.argsort(-worth, kind="stable")[: min(room, (worth > 0).sum())]
    held = fill_cell(worth, np.ones(100), float(room), False)
    assert np.flatnonzero(held).tolist() == sorted(best)
