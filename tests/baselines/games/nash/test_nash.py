from itertools import product

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.games.nash.certificate import gains, own_costs
from baselines.games.nash.game import Game
from baselines.games.nash.optimum import cheapest
from baselines.games.nash.solver import MOST_ROUNDS, take_turns
from baselines.small_cell.filling import knapsack
from baselines.small_cell.planning import read_scenes, scene_in
from cache_envs.registry import MAIN_ENV


def small_game(seed, coded, cells=3, users=5, contents=3):
    """Coded games have every kink at a multiple of a half, so a grid holds their optima."""
    rng = np.random.default_rng(seed)
    sources = np.array([rng.permutation(cells) for _ in range(users)])
    homes = sources[np.arange(users), rng.integers(2, size=users)]
    sources[rng.random(users) < 0.3, -1] = -1
    return Game(
        demand=rng.exponential(size=(cells, contents)),
        homes=homes,
        share=rng.random(users),
        sources=sources,
        link_prices=np.sort(rng.random((users, cells)), axis=1),
        miss_prices=1 + rng.random(users),
        sizes=np.ones(contents) if coded else rng.uniform(0.4, 1.2, contents),
        capacities=np.full(cells, 1.5),
        at_hand=rng.integers(3, size=(cells, contents)) / 2,
        storage=0.02,
        fetching=np.full(contents, 0.1),
        coded=coded,
    )


def cost_by_hand(game, placement, cell):
    total = 0.0
    for j, size in enumerate(game.sizes):
        held = placement[cell][j]
        fetched = max(held - game.at_hand[cell, j], 0)
        total += size * (game.storage * held + game.fetching[j] * fetched)
        for user in np.flatnonzero(game.homes == cell):
            left, paid = 1.0, 0.0
            for source, price in zip(game.sources[user], game.link_prices[user], strict=True):
                piece = min(left, placement[source][j]) if source >= 0 else 0
                left, paid = left - piece, paid + piece * price
            paid += left * game.miss_prices[user]
            total += size * game.share[user] * game.demand[cell, j] * paid
    return total


def choices(game):
    levels = (0, 0.5, 1) if game.coded else (0, 1)
    return [row for row in product(levels, repeat=len(game.sizes)) if game.sizes @ row <= 1.5]


def gain_by_brute_force(game, placement, cell):
    rows = ([*placement[:cell], row, *placement[cell + 1 :]] for row in choices(game))
    least, now = min(cost_by_hand(game, x, cell) for x in rows), cost_by_hand(game, placement, cell)
    return 1 - least / now if now else 0.0


@pytest.mark.parametrize("coded", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_responses_settle_just_where_no_cell_gains_by_any_deviation(seed, coded):
    game = small_game(seed, coded)
    placement, history = take_turns(game, np.zeros((3, 3)))
    gain = max(gain_by_brute_force(game, placement, cell) for cell in range(3))
    cycles = (seed, coded) == (6, False)
    assert (history[-1] > 0) == (gain > 1e-8) == cycles


@pytest.mark.parametrize("coded", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_certificate_measures_a_planted_non_equilibrium(seed, coded):
    game = small_game(seed, coded)
    planted = np.eye(3)[game.demand.argmin(axis=1)]
    expected = [gain_by_brute_force(game, planted, cell) for cell in range(3)]
    assert max(expected) > 0.01
    assert gains(game, planted) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_the_cheapest_of_all_placements(seed):
    game = small_game(seed, coded=False)
    totals = (
        sum(cost_by_hand(game, placement, cell) for cell in range(3))
        for placement in product(choices(game), repeat=3)
    )
    best = cheapest(game, np.arange(3), np.zeros((3, 3)))
    assert own_costs(game, best).sum() == pytest.approx(min(totals))


def ring(coded):
    """Each cell's one user also reaches the next cell, and wants both contents equally."""
    return small_game(0, coded, users=3, contents=2)._replace(
        demand=np.ones((3, 2)),
        homes=np.arange(3),
        share=np.ones(3),
        sources=np.array([[0, 1], [1, 2], [2, 0]]),
        link_prices=np.zeros((3, 2)),
        sizes=np.ones(2),
        capacities=np.ones(3),
        at_hand=np.ones((3, 2)),
    )


def test_a_ring_has_no_equilibrium_in_whole_contents_and_halves_in_coded_ones():
    start = np.eye(2)[[0, 0, 0]]
    history = take_turns(ring(False), start)[1]
    assert len(history) == MOST_ROUNDS
    assert history[-1] > 0.5
    placement, history = take_turns(ring(True), start)
    assert history[-1] == 0
    assert placement == pytest.approx(np.full((3, 2), 0.5), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_knapsack_is_the_best_subset(seed):
    rng = np.random.default_rng(seed)
    worth, sizes, room = rng.normal(1, 1, 9), rng.lognormal(0, 0.6, 9), rng.uniform(0.2, 6)
    subsets = np.array(list(product((0, 1), repeat=9)))
    chosen = knapsack(worth, sizes, room)
    assert chosen @ sizes <= room
    best = (subsets[subsets @ sizes <= room] @ (worth * sizes)).max()
    assert chosen @ (worth * sizes) == pytest.approx(best)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"size_spread": 0.7, "cache_size": [2, 3, 4, 5, 6, 7, 8, 9]},
        {"coded": False, "size_spread": 0.7},
        {"trace": {"content": np.random.default_rng(0).zipf(1.3, 5000)}, "num_contents": 30},
    ],
)
def test_solve_certifies_its_equilibrium(settings):
    solution = baselines.solve(MAIN_ENV, **settings)
    assert solution.converged
    assert solution.exploitability <= 1e-6
    assert solution.metrics["price_of_anarchy"] >= 1 - 1e-9


def test_the_games_costs_are_the_environments_own_at_light_load():
    """Without fading or congestion, a slot's mean cost is the expected one, cell by cell."""
    settings = {"fading": False, "demand": "zipf", "slot_seconds": 1e6, "horizon": 3000}
    env = gym.make(MAIN_ENV, observe_popularity="exact", **settings)
    policy, model = baselines.make("nash", env), env.unwrapped.episodes.model
    action, paid = policy.predict(env.reset(seed=1)[0])[0], []
    for _ in range(3000):
        observation = env.step(action)[0]
        paid.append(model.player_costs()[0])
    scenes = read_scenes(model.layout.read(observation[None]), model.config, policy.knobs)
    scene = scene_in(scenes, 0)
    expected = own_costs(policy.game(scene), scene.placement)
    assert np.mean(paid, axis=0) == pytest.approx(expected, rel=0.05, abs=1e-5)
