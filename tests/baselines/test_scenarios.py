"""Planners, games and bounds with wires, a macro cache, a road, expiry and hidden misses."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
import training
import zoo
from baselines.registry import entries
from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import PlannerKnobs, read_scenes, scene_in
from baselines.small_cell.primal_dual import by_tier
from baselines.small_cell.schedule import best_paths
from cache_envs.models.small_cell.cost.prices import prices
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.models.small_cell.running import hold, log_of, seen, started

pytestmark = pytest.mark.filterwarnings("ignore:.*(not tuned for|no wires between)")
SMALL = {"num_cells": 4, "num_users": 12, "num_contents": 16, "cache_size": 2, "horizon": 30}
WIRED = SMALL | {"wire_neighbours": 2, "macro_cache_size": 3, "reception_radius_m": 60}
ACTED = WIRED | {"macro_control": "action"}
WORLDS = {
    "wired": WIRED,
    "whole": ACTED | {"coded": False, "size_spread": 0.5},
    "expiring": WIRED | {"lifetime_slots": 4},
    "hits only": ACTED | {"observe_misses": False},
    "road": WIRED | {"cell_layout": "road", "speed_mps": 3, "presence": 0.2, "observe_users": True},
    "log": ACTED | {"trace": np.random.default_rng(0).zipf(1.3, 4000), "lifetime_slots": 6},
}
PLANNERS = ("greedy", "primal-dual", "lookahead", "nash", "stackelberg")


def costs(policies, episodes=2, **settings):
    results = training.evaluate(policies, episodes=episodes, tune=False, **settings)["policies"]
    return {name: np.array(each["episode_costs"]) for name, each in results.items()}


@pytest.mark.parametrize("settings", WORLDS.values(), ids=WORLDS)
def test_clairvoyant_is_under_every_policy(settings):
    names = [
        name
        for name, found in entries(MAIN_ENV).items()
        if not (getattr(found.policy_type, "needs_misses", False) and "observe_misses" in settings)
        and not (name == "informed" and "trace" in settings)
    ]
    agents = ["generalist"] if "observe_misses" in settings else ["es", "generalist", "dqn-swap"]
    found = {k: v.mean() for k, v in costs([*names, *agents], **settings).items()}
    floor = found.pop("clairvoyant")
    assert 0.4 * min(found.values()) < floor < min(found.values())


@pytest.mark.parametrize("name", ["wired", "whole", "expiring", "road"])
def test_solve_certifies_nash(name):
    solution = baselines.solve(MAIN_ENV, **WORLDS[name])
    assert solution.converged
    assert solution.exploitability < 1e-6
    assert solution.metrics["cost"] >= solution.metrics["optimal_cost"] * (1 - 1e-6)


@pytest.mark.parametrize("name", PLANNERS)
def test_two_wired_cells_split_two_equal_favourites(name):
    """Without the wire, each does best with the first."""
    log = log_of(*[[(cell, content) for cell in (0, 1) for content in "aaaaabbbb"]] * 40)
    for wires, hits in (0, 5 / 9), (1, 1):
        env = started(**log, cache_size=1, coded=False, wire_neighbours=wires, num_contents=2)
        policy = baselines.make(name, env, guard=0.5, stickiness=0.0)
        for _ in range(30):
            info = env.step(policy.predict(env.episodes.model.observe()[0])[0])[-1]
        assert info["hit_ratio"] == pytest.approx(hits)


def test_the_tiers_of_primal_dual_add_up_to_the_cost_of_serving():
    env = started(**WIRED, macro_price=0.6, macro_delay=0.5)
    hold(env, 0.1)
    batch = env.layout.read(env.episodes.model.observe())
    scene = scene_in(read_scenes(batch, env.config, PlannerKnobs()), 0)
    offers, held = list_offers(scene, prices(env.config)), np.random.default_rng(0).random(5) / 2
    offers.cost[:, 3:5] = offers.cost[:, 3:4]

    def paid(each):
        pieces = np.where(each.cache >= 0, held[each.cache], each.cache == -2)
        return (np.diff(pieces.cumsum(axis=1).clip(0, 1), prepend=0) * each.cost).sum()

    tiers = by_tier(scene, offers)
    assert paid(tiers) - tiers.cost[12:, 0].sum() == pytest.approx(paid(offers))


def test_games_without_wires_say_so():
    with pytest.warns(UserWarning, match="no wires between caches"):
        baselines.make("matching", gym.make("SmallCellWired-v0"))


def test_the_responder_finds_little_against_nash_and_spares_the_macro_cache():
    found = training.evaluate(["nash", "random"], episodes=10, exploitability=True, **ACTED)
    nash, random = (each["exploitability"] for each in found["policies"].values())
    assert abs(nash) < 0.03 < 0.1 < random


@pytest.mark.parametrize("name", ["greedy", "primal-dual", "nash"])
@pytest.mark.parametrize(("left", "fetches"), [(1, False), (40, True)])
def test_nothing_is_fetched_that_expires_before_it_pays(name, left, fetches):
    """A request comes every fourth slot."""
    one = {"num_cells": 1, "num_users": 1, "num_contents": 1, "cache_size": 1, "cache_weight": 0}
    env = started(**one, requests_per_user=0.25, lifetime_slots=40)
    parts = seen(env) | {"time_left": left, "slow": 0.25, "fast": 0.25, "clock": 1}
    policy = baselines.make(name, env, patience=30.0, guard=0.0, stickiness=0.0)
    assert (policy.predict(env.layout.write(1, parts))[0] > -1).item() == fetches


def test_a_schedule_fetches_a_new_version_only_if_that_pays():
    worth, ends = np.array([[5.0], [5], [1], [1]]), np.array([[False], [True], [False], [False]])
    for price, expected in (1.5, [0, 0, 0, 0]), (2.5, [0, 0, -1, -1]):
        assert best_paths(worth.copy(), np.full(4, price), np.zeros(1), ends, 1).tolist() == [
            expected
        ]


def test_the_best_static_placement_pays_for_each_version():
    """One content, so popular that it is held: a fetch at first, and one every fifth slot."""
    one = {"num_cells": 1, "num_contents": 1, "horizon": 21, "lifetime_slots": 5, "demand": "zipf"}
    always = {"always": training.as_policy(lambda seen: np.ones(1)), "best-static": "best-static"}
    found = costs(always, 6, **one)
    assert found["best-static"] == pytest.approx(found["always"])


@pytest.mark.parametrize("name", [*PLANNERS, "lfu", "matching", "online-gradient"])
def test_planners_explore_where_misses_are_hidden(name):
    found = costs([name, "random"], observe_misses=False, demand="zipf")
    assert found[name].mean() < 0.8 * found["random"].mean()


def test_the_graph_network_hears_of_a_wired_neighbour():
    env = started(**SMALL, max_links=1, wires=[[0, 1]])
    hold(env, 0)
    agent, parts = zoo.load("es", env), seen(env)

    def first_cell(holder):
        placement = np.outer(np.arange(4) == holder, parts["slow"][0] == parts["slow"][0].max())
        return agent.predict(env.layout.write(1, parts | {"placement": placement}))[0][0, :16]

    np.testing.assert_array_equal(first_cell(2), first_cell(3))
    assert (first_cell(1) != first_cell(2)).any()
