import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog

import baselines
import training
from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import Scene
from baselines.small_cell.primal_dual import bid_and_move
from cache_envs import InputError
from cache_envs.models.small_cell.cost.prices import Prices
from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import roll_out

CELLS, USERS, CONTENTS, PATIENCE = 3, 5, 6, 4.0
PRICES = Prices(delay=0.0, backhaul=1.0, storage=0.01, crossing_seconds=2.0, slot_seconds=20.0)


@pytest.mark.parametrize("seed", range(5))
def test_many_rounds_reach_the_linear_programmes_optimum(seed):
    """With delay free of charge, the expected cost is misses, storage and spread fetches."""
    rng = np.random.default_rng(seed)
    links = np.array([rng.permutation(CELLS)[:2] for _ in range(USERS)])
    links[0, 1] = -1
    held, demand = np.zeros((CELLS, CONTENTS)), rng.exponential(size=(CELLS, CONTENTS))
    at_hand, share = (
        rng.integers(2, size=held.shape) * 0.5,
        1 / np.bincount(links[:, 0])[links[:, 0]],
    )
    sizes, capacities = np.ones(CONTENTS), np.array([1.0, 1.5, 2.0])
    scene = Scene(held, at_hand, held + 1, demand, sizes, capacities, links, links * 0.0, share)
    reach, wanted = (links[..., None] == range(CELLS)).sum(1), share[:, None] * demand[links[:, 0]]

    # The variables are the placement, what each user misses, and what is fetched.
    pairs, entries, blocks = held.size, wanted.size, np.eye(CONTENTS)
    limits = np.block(
        [
            [-np.kron(reach, blocks), -np.eye(entries), np.zeros((entries, pairs))],
            [np.eye(pairs), np.zeros((pairs, entries)), -np.eye(pairs)],
            [np.kron(np.eye(CELLS), sizes), np.zeros((CELLS, entries + pairs))],
        ]
    )
    costs = np.r_[[PRICES.storage] * pairs, wanted.ravel(), [1 / PATIENCE] * pairs]
    best = linprog(
        costs, limits, np.r_[-np.ones(entries), at_hand.ravel(), capacities], bounds=(0, 1)
    )

    shares = np.full(len(sizes), 1 / PATIENCE)
    found = bid_and_move(scene, list_offers(scene, PRICES), PRICES, 0.5, shares, 2000, 0.5, 0.0)
    missing, fetched = np.maximum(1 - reach @ found, 0), np.maximum(found - at_hand, 0)
    assert costs @ np.r_[found.ravel(), missing.ravel(), fetched.ravel()] == pytest.approx(
        best.fun, rel=1e-3
    )


def test_informed_meets_the_same_episodes_and_gains_from_what_it_is_told():
    results = training.evaluate(["informed", "primal-dual", "greedy"], episodes=4, horizon=60)
    informed, planner, greedy = results["policies"].values()
    assert informed["requests"] == planner["requests"]
    assert informed["cost"] < planner["cost"] < greedy["cost"]
    assert (informed["kind"], results["against"]) == ("bound", "primal-dual")
    hidden = gym.make_vec(MAIN_ENV, 4, horizon=60)
    alone = roll_out(hidden, baselines.make("primal-dual", hidden), results["episode_seeds"])
    assert planner["cost"] == pytest.approx(alone.costs.mean())


def test_informed_is_refused_where_the_popularity_is_not_known():
    with pytest.raises(InputError, match="a trace does not have"):
        training.evaluate(["informed"], trace=np.arange(2000) % 7)
    with pytest.raises(InputError, match="name it in a comparison"):
        baselines.make("informed", gym.make(MAIN_ENV))
