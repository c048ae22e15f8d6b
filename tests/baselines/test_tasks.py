"""The tasks' own planners, against exact answers and cases worked by hand."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.bounds.optimal import solve_chain
from baselines.small_cell.schedule import best_paths
from cache_envs import InputError
from cache_envs.registry import make_config
from training.evaluation.rollout import roll_out
from training.evaluation.seeds import Purpose, episode_seeds


def cost(task, name, episodes=3, **settings):
    envs = gym.make_vec(f"SmallCell{task}-v0", episodes, **settings)
    seeds = episode_seeds(Purpose.VALIDATION, 0, episodes)
    return roll_out(envs, baselines.make(name, envs), seeds).costs.mean()


def test_the_optimal_policy_costs_what_its_programme_expects_and_no_planner_less():
    quiet = {"bandwidth_hz": 1e12, "horizon": 50}
    expected = solve_chain(make_config("SmallCellTiny-v0", quiet))[1]
    assert cost("Tiny", "optimal", 1000, **quiet) == pytest.approx(expected, rel=0.015)
    assert (
        cost("Tiny", "optimal", 50)
        < cost("Tiny", "informed", 50, observe_popularity="exact") * 1.003
    )
    with pytest.raises(InputError, match="one cell"):
        cost("Tiny", "optimal", num_cells=2)


def test_the_exact_plan_for_whole_contents_is_reported():
    metrics = baselines.solve("SmallCellWhole-v0", num_contents=12).metrics
    assert 0 <= metrics["greedy_gap"] < 0.2
    assert metrics["cost"] >= metrics["optimal_cost"]


@pytest.mark.parametrize("seed", range(5))
def test_one_unit_of_capacity_takes_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    worth, price, at_hand = rng.normal(0.5, 1, (5, 3)), rng.exponential(1, 5), rng.random(3)

    def earns(path):
        return sum(
            worth[t, j] - price[t] * (1 - at_hand[j] if t == 0 else path[t - 1] != j)
            for t, j in enumerate(path)
            if j >= 0
        )

    best = max(map(earns, product(range(-1, 3), repeat=5)))
    assert earns(
        best_paths(worth.copy(), price, at_hand, np.zeros(worth.shape, bool), 1)[0]
    ) == pytest.approx(best)


def test_a_schedule_fetches_before_the_price_rises_and_a_myopic_plan_after():
    """It is 18:30. From 19:00 only the other content is requested, and a bit costs 10."""
    alone = {"num_cells": 1, "num_users": 4, "num_contents": 2, "cache_size": 1}
    env = gym.make("SmallCellDaily-v0", **alone)
    seen = {name: part[None] for name, part in env.layout.read(env.reset(seed=0)[0]).items()}
    seen["placement"][:] = seen["fast"][:] = seen["slow"][:] = 1, 0
    seen["earlier_days"][:] = 0, 2
    seen["earlier_days"][:, :, 0] = 2, 0
    seen |= {"phase": 31, "clock": 31}

    def holds(name, **knobs):
        return baselines.make(name, env, interval=1, **knobs).predict(env.layout.write(1, seen))[0][
            0
        ]

    # Fetching now costs 1 and about three misses of 2. Waiting costs a fetch of 10.
    assert holds("lookahead", window=8, thrift=1.0) == pytest.approx([-1, 1])
    assert holds("lookahead", window=1, thrift=1.0) == pytest.approx([1, -1])
    assert holds("greedy") == pytest.approx([1, -1])


def test_a_planner_that_weighs_the_links_fills_the_fast_cell_and_most_hits_does_not_care():
    """One user's nearest cell holds its content, but the other cell's link is 8 times faster."""
    small = {"num_cells": 2, "num_users": 1, "num_contents": 2, "cache_size": 1, "max_links": 2}
    env = gym.make("SmallCellUrban-v0", **small)
    seen = {name: part[None] for name, part in env.layout.read(env.reset(seed=0)[0]).items()}
    seen["fast"][:] = seen["slow"][:] = [[2, 0], [0, 0]]
    seen["placement"][:] = [[1, 0], [0, 0]]
    seen |= {"link_cells": [[[0, 1]]], "link_rates": [[[1e7, 8e7]]], "clock": 1}
    knobs = {"turns": True, "interval": 1, "patience": 10.0}
    held = {
        name: baselines.make(name, env, **knobs).predict(env.layout.write(1, seen))[0][0, 2]
        for name in ("lookahead", "most-hits")
    }
    assert held == {"lookahead": 1, "most-hits": -1}
