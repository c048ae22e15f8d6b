"""What each task must pose, on episodes that nothing was tuned on."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.bounds.optimal import solve_chain
from baselines.small_cell.schedule import best_paths
from cache_envs import InputError
from cache_envs.models.small_cell.prices import prices
from cache_envs.registry import make_config
from training.evaluation.rollout import roll_out
from training.evaluation.seeds import Purpose, episode_seeds

GAMES = ("mean-field", "matching", "stackelberg", "restaurant", "evolutionary")
MYOPIC = ("lfu", "greedy", "online-gradient", "primal-dual", "nash", *GAMES)


def cost(task, name, episodes=3, **settings):
    envs = gym.make_vec(f"SmallCell{task}-v0", episodes, **settings)
    seeds = episode_seeds(Purpose.VALIDATION, 0, episodes)
    return roll_out(envs, baselines.make(name, envs), seeds).costs.mean()


@pytest.mark.parametrize(("task", "saving"), [("Daily", 0.1), ("Commute", 0.1), ("Viral", 0.05)])
def test_looking_ahead_pays(task, saving):
    assert cost(task, "lookahead") <= (1 - saving) * min(cost(task, name) for name in MYOPIC)


def test_in_the_city_streets_the_radio_is_most_of_the_cost_and_hits_mislead():
    assert cost("Urban", "most-hits") >= 1.05 * cost("Urban", "lookahead")
    envs = gym.make_vec("SmallCellUrban-v0", 8)
    price, service = prices(envs.config), envs.episodes.model.world.service
    policy, (seen, _), radio, total = baselines.make("lookahead", envs), envs.reset(seed=0), 0, 0
    for _ in range(100):
        seen, rewards, *_ = envs.step(policy.predict(seen)[0])
        busy = service.radio_seconds
        radio += price.delay * (busy * (1 + busy / price.slot_seconds)).sum()
        total -= rewards.sum()
    assert radio > total / 2


def test_on_the_tiny_task_the_optimum_is_a_tenth_under_lfu():
    assert cost("Tiny", "optimal", 16) <= 0.9 * cost("Tiny", "lfu", 16)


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
    assert earns(best_paths(worth.copy(), price, at_hand, 1)[0]) == pytest.approx(best)
