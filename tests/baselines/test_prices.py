"""No planner, game or `lfu` costs more than empty caches, whatever the prices."""

import numpy as np
import pytest

import baselines
from baselines.registry import entries
from cache_envs.registry import MAIN_ENV
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.rollout import roll_out

POLICIES = ["lfu", *(n for n, e in entries(MAIN_ENV).items() if e.kind in ("game", "planner"))]

pytestmark = pytest.mark.filterwarnings("ignore:.*no wires between caches")


def against_empty_caches(names, settings):
    envs = SlotVectorEnv(MAIN_ENV, 2, config={"horizon": 50} | settings)
    empty, *costs = (
        roll_out(envs, baselines.make(name, envs), [0, 1]).costs.mean() for name in ("none", *names)
    )
    return {name: cost / empty for name, cost in zip(names, costs, strict=True)}


def drawn_settings(seed):
    rng = np.random.default_rng(seed)
    ranges = {"cache_weight": (0.03, 4), "requests_per_user": (0.03, 4)}
    ranges |= {"backhaul_weight": (0.1, 2), "delay_weight": (0.05, 1)}
    choices = {"cache_size": [1, 3, 15], "coded": [True, False], "wire_neighbours": [0, 3]}
    choices |= {"lifetime_slots": [None, None, 1, 5], "demand": ["restaurant", "zipf"]}
    settings = {name: float(np.exp(rng.uniform(*np.log(ends)))) for name, ends in ranges.items()}
    return settings | {name: some[rng.integers(len(some))] for name, some in choices.items()}


@pytest.mark.parametrize("seed", range(100, 115))
def test_no_policy_is_worse_than_empty_caches(seed):
    """Where caching cannot pay, finding that out may cost a little."""
    found = against_empty_caches(POLICIES, drawn_settings(seed) | {"observe_misses": seed < 110})
    assert max(found.values()) < 1.02, found


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("lfu", {"cache_weight": 2}),
        ("matching", {"requests_per_user": 0.1}),
        ("online-gradient", {"wire_neighbours": 3, "requests_per_user": 0.03}),
        ("online-gradient", {"lifetime_slots": 1}),
        ("lfu", {"observe_misses": False, "requests_per_user": 0.3, "cache_size": 15}),
    ],
)
def test_a_policy_still_holds_what_pays(name, settings):
    assert against_empty_caches([name], settings)[name] < 0.95


@pytest.mark.parametrize(("cache_weight", "held"), [(0.4, 3), (1.1, 1), (2, 0)])
def test_lfu_stores_the_contents_whose_misses_cost_more_than_their_storage(cache_weight, held):
    """The contents save 6/11, 3/11 and 2/11, and each costs a third of the weight to store."""
    settings = {"num_cells": 1, "num_contents": 3, "cache_size": 3, "demand": "zipf"}
    settings |= {"delay_weight": 0, "backhaul_weight": 1, "cache_weight": cache_weight}
    envs = SlotVectorEnv(MAIN_ENV, 1, config=settings | {"requests_per_user": 50, "horizon": 9})
    last = roll_out(envs, baselines.make("lfu", envs), [0]).metrics[0, -1]
    assert last[2] == pytest.approx(cache_weight * held / 3)
