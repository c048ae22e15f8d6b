"""A cost term that is linear in what the model counts is the same as a change of prices."""

from functools import cache
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import poisson

import baselines
import cache_envs
import training
import zoo
from baselines.bounds.optimal import solve_chain
from baselines.registry import entries, make_replayer
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.rollout import roll_out, roll_out_bound

pytestmark = pytest.mark.filterwarnings("ignore:.*(no wires between caches|not tuned for)")

EQUAL = {
    "storage": (lambda slot: 19 * slot["cache_cost"], {"cache_weight": 0.6}),
    "backhaul": (lambda slot: 3 * slot["backhaul_cost"], {"backhaul_weight": 2}),
    "delay": (lambda slot: 5 * slot["delay_cost"], {"delay_weight": 3}),
}
NO_WEIGHTS = {"delay_weight": 0, "backhaul_weight": 0, "cache_weight": 0}
SMALL = {"num_cells": 4, "num_users": 12, "num_contents": 16, "cache_size": 3, "horizon": 12}
WIRED = {"wire_neighbours": 3, "max_links": 2, "macro_cache_size": 4, "size_spread": 0.5}
DAILY = {"daily": True, "slot_seconds": 7200, "peak_backhaul": 0.3, "content_bits": 2e9}
SCRIPTED = baselines.names(MAIN_ENV)


def energy(slot):
    radio = 100 + 1.6 * slot["airtime_seconds"]
    return radio + 2e-8 * slot["stored_bits"] + 6e-8 * slot["backhaul_bits"]


def of_every_total(slot):
    """Each of these is linear, and no weight has its like."""
    by_wire = 1e-8 * slot["wire_bits"] + 0.1 * slot["wire_hit_ratio"] * slot["requests"]
    waiting = 0.2 * slot["delay_seconds"] * slot["requests"]
    return energy(slot) + by_wire + waiting + 3e-8 * slot["fetched_bits"] + 0.5 * slot["misses"]


def cost(env_id, name, settings):
    found = entries(MAIN_ENV).get(name)
    if name == "informed":
        settings = settings | {"observe_popularity": "exact"}
    envs = SlotVectorEnv(env_id, config=settings)
    if found and found.in_hindsight:
        return roll_out_bound(envs, make_replayer(name, envs), 0).costs.mean()
    return roll_out(envs, (baselines.make if found else zoo.load)(name, envs), [0]).costs.mean()


@pytest.fixture(params=EQUAL.values(), ids=EQUAL)
def both_ways(request, own_model):
    """An id and settings with the term, and the same with the weight."""
    term, weight = request.param
    return (own_model(extra_costs={"more_cost": term}), SMALL), (MAIN_ENV, SMALL | weight)


@pytest.mark.parametrize("more", [{}, WIRED, DAILY], ids=["plain", "wired", "daily"])
def test_every_policy_costs_the_same_under_a_term_as_under_the_weight(both_ways, more):
    for name in (*SCRIPTED, "generalist"):
        if more is not DAILY or name not in ("best-static", "clairvoyant"):
            as_term, as_weight = (cost(env, name, given | more) for env, given in both_ways)
            assert as_term == pytest.approx(as_weight, rel=0.005), name


def test_exploitability_and_the_certificate_are_the_same(both_ways):
    found = []
    for env, settings in both_ways:
        asked = {"episodes": 2, "tune": False, "exploitability": True}
        results = training.evaluate(["none", "greedy"], env, **asked, **settings)["policies"]
        solution = baselines.solve(env, **settings)
        found.append([each["exploitability"] for each in results.values()])
        found[-1] += [solution.exploitability, *solution.metrics.values(), *solution.strategy.flat]
    assert found[0] == pytest.approx(found[1], abs=1e-6)
    assert found[0][0] > 0.03


def rewards(make, env_id, settings, steps=24):
    env, draw, found = make(env_id, **settings), np.random.default_rng(0), []
    env.reset(seed=0)
    for _ in range(steps):
        if make is cache_envs.parallel_env:
            actions = {agent: draw.uniform(-1, 0, 16) for agent in env.agents}
            found += env.step(actions)[1].values()
        else:
            env.action_space.seed(int(draw.integers(999)))
            found.append(env.step(env.action_space.sample())[1])
    return found


FORMS = [
    (gym.make, {}),
    (gym.make, {"actions": "swap"}),
    (gym.make, {"actions": "top-k", "reward": "cost"}),
    *((cache_envs.parallel_env, {"player_reward": each}) for each in ("own", "team", "marginal")),
]


@pytest.mark.parametrize("more", [DAILY, WIRED | {"macro_control": "action"}], ids=["day", "macro"])
def test_every_reward_is_the_same(both_ways, more):
    for make, form in FORMS:
        both = [rewards(make, env, given | more | form, 12) for env, given in both_ways]
        assert both[0] == pytest.approx(both[1], abs=1e-9), form
        assert np.any(both[0])


@pytest.mark.parametrize("form", [1, 5], ids=["saving", "marginal"])
def test_savings_by_prices_are_those_of_the_function_itself(own_model, form):
    """A term that is not linear makes the model serve the slot again, and call every term."""
    terms, never = {"all_cost": of_every_total}, {"rare_cost": lambda slot: slot["overlap"] > 2}
    (make, settings), more = FORMS[form], SMALL | WIRED | DAILY | {"size_spread": 0}
    priced, called = (own_model(extra_costs=each) for each in (terms, terms | never))
    assert not gym.make(priced, **more).unwrapped.episodes.slots.approximated
    by_prices, by_calls = (rewards(make, env, more | settings, 12) for env in (priced, called))
    assert by_prices == pytest.approx(by_calls, rel=1e-4, abs=1e-3)
    assert np.any(by_prices)


def test_a_cell_pays_for_its_own_users_and_its_own_cache(own_model):
    """Only cell 0 holds anything, and each cell's radio reaches its own users alone."""
    env_id = own_model(extra_costs={"energy_cost": energy})
    quiet = {"max_links": 1, "min_efficiency": 4, "max_efficiency": 4}
    env = cache_envs.parallel_env(env_id, **SMALL | NO_WEIGHTS | quiet)
    env.reset(seed=0)
    actions = {agent: np.full(16, -1.0) for agent in env.agents}
    actions["cell_0"][:2] = 1
    paid = -np.array(list(env.step(actions)[1].values()))
    asked = env.layout.read(env.state())["requests"]
    expected = 25 + (1.6 * 0.25 + 1.2) * asked.sum(axis=1)
    expected[0] += 2 * (0.4 + 1.2) - 1.2 * asked[0, :2].sum()
    assert paid == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_policies_do_not_mind_the_unit_of_the_cost(own_model, unit):
    scaled, plain = (
        own_model(extra_costs={"energy_cost": lambda slot, by=by: by * energy(slot)})
        for by in (unit, 1)
    )
    for name in (*SCRIPTED, "generalist"):
        found, expected = (cost(env, name, SMALL | NO_WEIGHTS) for env in (scaled, plain))
        assert found / unit == pytest.approx(expected, rel=0.002), name


@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_agree_with_brute_force_under_every_total(own_model, seed):
    tiny = {"num_cells": 1, "num_users": 2, "num_contents": 2, "cache_size": 1, "horizon": 4}
    tiny |= {"demand": "zipf", "zipf": 0.5, "slot_seconds": 1e5, "coded": False} | NO_WEIGHTS
    envs = SlotVectorEnv(own_model(extra_costs={"all_cost": of_every_total}), config=tiny)

    def played(plan):
        envs.reset(seed=seed)
        return -sum(envs.step(2.0 * np.array([held]) - 1)[1][0] for held in plan)

    plans = {plan: played(plan) for plan in product([(0, 0), (1, 0), (0, 1)], repeat=4)}
    static = min(each for plan, each in plans.items() if len(set(plan)) == 1)
    for name, best in (("clairvoyant", min(plans.values())), ("best-static", static)):
        found = roll_out_bound(envs, make_replayer(name, envs), seed).costs.sum()
        assert found == pytest.approx(best, rel=1e-5)


def test_optimal_agrees_with_brute_force_under_an_energy_term(own_model):
    """Expectimax over every count of requests, with the joules written out."""
    settings = NO_WEIGHTS | {"num_contents": 3, "horizon": 3}
    settings |= {"cache_size": 1, "requests_per_user": 0.5, "min_efficiency": 8}
    env_id = own_model(extra_costs={"energy_cost": energy}, defaults="SmallCellTiny-v0")
    law = np.arange(1, 4) ** -1.5
    rates = [2 * np.roll(law / law.sum(), state) for state in range(3)]
    counts = np.array(list(product(range(14), repeat=3)))

    @cache
    def to_come(slot, state, at_hand):
        """The expected cost of holding nothing, and of each content."""
        chances, costs = poisson.pmf(counts, rates[state]).prod(axis=1), []
        for held in np.eye(4, 3, -1, dtype=bool):
            carried = counts @ ~held + (held & ~np.array(at_hand)).sum()
            joules = 100 + 1.6 * counts.sum(axis=1) / 8 + 0.4 * held.sum() + 1.2 * carried
            kinds, kind = np.unique((counts > 0) | held, axis=0, return_inverse=True)
            for after, chance in ((state, 0.85), ((state + 1) % 3, 0.15)) if slot < 2 else ():
                later = np.array([min(to_come(slot + 1, after, tuple(each))) for each in kinds])
                joules = joules + chance * later[kind.ravel()]
            costs.append(chances @ joules)
        return costs

    envs = SlotVectorEnv(env_id, 4000, config=settings)
    choices, least = solve_chain(envs.config)
    best = np.mean([min(to_come(0, state, (False,) * 3)) for state in range(3)]) / 3
    assert 100 + 1.6 * 2 / 8 + least == pytest.approx(best, abs=1e-5)
    for slot, state, at_hand in np.ndindex(choices.shape):
        costs = to_come(slot, state, tuple(bool(at_hand >> j & 1) for j in range(3)))
        assert costs[int(choices[slot, state, at_hand]).bit_length()] == pytest.approx(min(costs))
    played = roll_out(envs, baselines.make("optimal", envs), range(4000)).costs.mean()
    assert played == pytest.approx(best, abs=0.04)
    assert (choices != solve_chain(make_config("SmallCellTiny-v0", settings))[0]).any()


@pytest.mark.parametrize("total", ["airtime_seconds", "fetched_bits", "stored_bits", "misses"])
def test_every_policy_plays_above_the_floor_when_one_total_alone_has_a_price(own_model, total):
    env_id = own_model(extra_costs={"only_cost": lambda slot: slot[total]})
    costs = {name: cost(env_id, name, SMALL | NO_WEIGHTS) for name in (*SCRIPTED, "generalist")}
    assert min(costs.values()) >= costs["clairvoyant"] - 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_best_static_knows_that_a_neighbour_serves_even_where_that_is_dear(own_model, seed):
    terms = {"wire_cost": lambda slot: 5e-8 * slot["backhaul_bits"] + 2e-7 * slot["wire_bits"]}
    small = {"num_cells": 2, "num_users": 6, "num_contents": 4, "cache_size": 1, "horizon": 8}
    small |= {"coded": False, "max_links": 1, "wire_neighbours": 1, "shared_taste": 0.3}
    envs = SlotVectorEnv(own_model(extra_costs=terms), config=small | NO_WEIGHTS)

    def played(held):
        envs.reset(seed=seed)
        return -sum(envs.step(2 * np.reshape(held, (1, -1)) - 1)[1][0] for _ in range(8))

    best = min(map(played, product(np.eye(5)[:, :4], repeat=2)))
    found = roll_out_bound(envs, make_replayer("best-static", envs), seed).costs.sum()
    assert found == pytest.approx(best, rel=1e-5)


def test_a_constant_leaves_exploitability_as_it_is(own_model):
    idle = own_model(extra_costs={"idle_cost": lambda slot: 2000 + slot["requests"]})
    asked = SMALL | {"episodes": 2, "exploitability": True}
    one, other = (training.evaluate(["none"], env, **asked)["policies"] for env in (idle, MAIN_ENV))
    assert one["none"]["exploitability"] == pytest.approx(other["none"]["exploitability"])
