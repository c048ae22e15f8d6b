from itertools import combinations, product

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from baselines.games.stackelberg import rivals
from baselines.games.stackelberg.certificate import Judge
from baselines.games.stackelberg.follower import swap_greedily
from baselines.games.stackelberg.game import count_slots, make_game, to_placement, to_shelves
from baselines.games.stackelberg.instance import as_game, play, play_as_printed
from baselines.games.stackelberg.leader import Frogs, leap_frogs
from baselines.games.stackelberg.optimum import optimum
from baselines.games.stackelberg.solver import alternate
from cache_envs import InputError
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import Network, draw_network

ENV = "MultiCellCaching-v0"
configs = st.builds(
    MultiCellConfig,
    num_cells=st.integers(1, 2),
    small_per_cell=st.integers(1, 3),
    num_users=st.integers(1, 12),
    num_contents=st.integers(1, 7),
    cache_size=st.integers(1, 2),
    macro_cache_size=st.integers(1, 3),
    cooperation=st.booleans(),
    zipf=st.sampled_from([0.0, 0.8, 1.5]),
    rank_noise=st.sampled_from([0.0, 2.0]),
    load_weight=st.sampled_from([0.0, 0.5, 1.0]),
    swap_partners=st.sampled_from(["cell", "chain"]),
    small_radius_m=st.just(400.0),
)
networks = st.builds(draw_network, configs, st.integers(0, 99))
some = settings(max_examples=30, deadline=None)


def changed(placement, *pairs):
    other = placement.copy()
    for pair in pairs:
        other[pair] ^= True
    return other


@some
@given(networks)
def test_the_certificate_counts_what_trying_each_move_finds(network):
    judge, held, config = Judge(network), rivals.random_caching(network), network.config
    now, swaps, replacements = judge.figures(held), 0, 0
    for (a, i), (b, j) in combinations(np.argwhere(held).tolist(), 2):
        partners = config.swap_partners == "cell" or b == a + 1
        together = config.cache_cells[a] == config.cache_cells[b]
        if partners and together and not held[a, j] and not held[b, i]:
            after = judge.figures(changed(held, (a, i), (a, j), (b, i), (b, j)))
            swaps += after.total_delay_ms < now.total_delay_ms - 1e-7
    for a, i in np.argwhere(held):
        for j in np.flatnonzero(~held[a]):
            replacements += judge.figures(changed(held, (a, i), (a, j))).cost < now.cost - 1e-10
    assert judge.improving_swaps(held) == swaps
    assert judge.improving_replacements(held) == replacements


@some
@given(networks)
def test_the_solver_leaves_no_improving_move_and_never_beats_the_optimum(network):
    judge, outcome, printed = Judge(network), play(network), play_as_printed(network)
    assert outcome.settled
    assert judge.improving_swaps(outcome.placement) == 0
    assert judge.improving_replacements(outcome.placement) == 0
    assert judge.figures(outcome.placement).cost == pytest.approx(outcome.history[-1], abs=1e-9)
    assert (np.diff(printed.history) < 1e-9).all()
    assert min(outcome.history + printed.history) >= optimum(network).cost - 1e-6


@some
@given(networks)
def test_swaps_keep_the_load_and_every_count_and_never_add_delay(network):
    judge, game, before = Judge(network), as_game(network), rivals.random_caching(network)
    shelves = to_shelves(before, count_slots(game))
    swap_greedily(game, shelves)
    after = to_placement(shelves, network.config.num_contents)
    for axis in (0, 1):
        np.testing.assert_array_equal(after.sum(axis), before.sum(axis))
    assert judge.figures(after).load_bits == pytest.approx(judge.figures(before).load_bits)
    assert judge.figures(after).total_delay_ms <= judge.figures(before).total_delay_ms + 1e-9
    assert judge.improving_swaps(after) == 0


def one_user():
    """Popularity (6, 3, 2)/11, a macro at 20 ms and a small station at 10, each with one slot."""
    sizes = {"num_cells": 1, "small_per_cell": 1, "num_users": 1, "num_contents": 3}
    config = MultiCellConfig(**sizes, cache_size=1, macro_cache_size=1)
    return Network(config, np.tile(np.float32([6, 3, 2]) / 11, (2, 1)), np.ones((2, 1), bool))


def test_the_certificate_rejects_the_favourite_in_the_slower_cache():
    judge = Judge(one_user())
    assert judge.improving_swaps(np.eye(2, 3, dtype=bool)) == 1
    assert judge.improving_replacements(np.zeros((2, 3), bool)) == 6
    with pytest.raises(InputError, match="more than fits"):
        judge.improving_swaps(np.ones((2, 3), bool))


@pytest.mark.parametrize(
    "scheme", [lambda n: play_as_printed(n).placement, rivals.depth_first_greedy]
)
def test_the_favourite_goes_to_the_faster_cache(scheme):
    assert scheme(one_user()).tolist() == [[0, 1, 0], [1, 0, 0]]


def test_local_swapping_brings_a_strong_favourite_into_every_cell():
    sizes = {"num_cells": 2, "small_per_cell": 1, "num_users": 2, "num_contents": 8}
    config = MultiCellConfig(**sizes, cache_size=1, macro_cache_size=1, small_radius_m=0, zipf=5)
    network = draw_network(config, 0)
    held = rivals.local_greedy_swapping(network)[:, network.popularity[0].argmax()]
    assert held.reshape(2, 2).any(axis=1).all()


@pytest.mark.parametrize("cooperation", [True, False])
def test_the_program_agrees_with_brute_force(cooperation):
    sizes = {"num_cells": 2, "small_per_cell": 1, "num_users": 8, "num_contents": 5}
    config = MultiCellConfig(
        **sizes, cache_size=1, macro_cache_size=1, rank_noise=1, cooperation=cooperation
    )
    network = draw_network(config.replace(small_radius_m=500), 4)
    judge, best = Judge(network), optimum(network)
    costs = [
        judge.figures(np.array(rows)).cost for rows in product(np.eye(5, dtype=bool), repeat=4)
    ]
    assert (best.cost, judge.figures(best.placement).cost) == pytest.approx((min(costs),) * 2)


def test_the_delay_optimum_gains_much_load_and_little_delay_from_cooperation():
    figures = []
    for cooperation in (True, False):
        network = draw_network(MultiCellConfig(load_weight=0, cooperation=cooperation), 0)
        figures.append(np.array(Judge(network).figures(optimum(network).placement)))
    _, delay, load = 1 - figures[0] / figures[1]
    assert load == pytest.approx(0.45, abs=0.05)
    assert delay == pytest.approx(0.06, abs=0.015)


def test_leaping_beats_the_best_of_the_first_frogs():
    network = draw_network(MultiCellConfig(), 0)
    game, appeal = as_game(network), np.ones((27, 200))
    start = to_shelves(rivals.random_caching(network), 10)
    found = [leap_frogs(game, start, appeal, Frogs(4, 5, 2, n), 7) for n in (0, 30)]
    first, last = (Judge(network).figures(to_placement(frog, 200)).cost for frog in found)
    assert last < 0.9 * first


def test_a_swap_that_would_not_fit_is_not_made():
    demand, sources, pair = np.array([[0.0, 1.0]]), np.array([[0]]), np.array([[0, 1]])
    for room, swaps in ((1.0, 0), (2.0, 1)):
        sizes, rooms = np.array([1.0, 2.0]), np.array([room, 2.0])
        game = make_game(demand, sources, np.ones((1, 1)), np.array([9.0]), sizes, rooms, pair, 0.5)
        assert swap_greedily(game, np.array([[0], [1]])) == swaps
        held = alternate(game, np.ones((2, 2)), Frogs(2, 3, 1, 5), 0).placement
        assert (held @ sizes <= rooms).all()


def test_the_policy_plays_the_certified_equilibrium_near_the_optimum():
    solution, env = baselines.solve(ENV, seed=5, optimum_seconds=1e6), gym.make(ENV)
    assert (solution.converged, solution.exploitability) == (True, 0)
    assert 1 - 1e-5 <= solution.metrics["price_of_anarchy"] < 1.03
    action, _ = baselines.make("stackelberg", env).predict(env.reset(seed=5)[0])
    np.testing.assert_array_equal(action > 0, solution.strategy.ravel())
    assert -env.step(action)[1] == pytest.approx(solution.metrics["cost"])


def test_an_unfinished_search_is_no_equilibrium():
    solution = baselines.solve(ENV, max_rounds=1, optimum_seconds=0)
    assert not solution.converged
    assert "optimal_cost" not in solution.metrics
    env = gym.make(ENV, max_rounds=1)
    with pytest.raises(InputError, match="raise max_rounds"):
        baselines.make("stackelberg", env).predict(env.reset(seed=0)[0])


def test_the_strategy_beats_cells_that_look_after_themselves():
    costs = {}
    for name in ("stackelberg", "lfu"):
        envs = gym.make_vec("SmallCellCaching-v0", 4)
        policy, (observations, _), costs[name] = baselines.make(name, envs), envs.reset(seed=0), 0
        for _ in range(150):
            observations, rewards, *_ = envs.step(policy.predict(observations)[0])
            costs[name] -= rewards.mean()
    assert costs["stackelberg"] < costs["lfu"]
