from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from baselines.games.evolutionary.certificate import certify
from baselines.games.evolutionary.optimum import social_optimum
from baselines.games.evolutionary.rivals import most_popular, random_uniform
from baselines.games.evolutionary.solver import find_equilibrium, selfish_response
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import draw_game
from cache_envs.models.d2d.limits import within_limits

configs = st.builds(
    D2DConfig,
    num_users=st.just(12),
    num_contents=st.integers(1, 8),
    cache_size=st.floats(0.3, 6),
    cache_size_spread=st.floats(0, 0.9),
    size_spread=st.floats(0, 0.9),
    zipf=st.floats(0, 2),
    neighbours=st.floats(0, 11),
    cache_cost=st.tuples(st.floats(0.1, 1), st.floats(1, 5)),
    sharing_reward=st.floats(0, 2),
    energy_limit=st.sampled_from([0.05, 0.3, 75]),
)
games = st.builds(draw_game, configs, st.integers(0, 2**32))
few = settings(max_examples=20, deadline=None, derandomize=True)


@few
@given(games)
def test_the_certificate_accepts_the_equilibrium_of_a_random_game(game):
    found = find_equilibrium(game, damping=0.5)
    assert found.converged
    assert certify(game, found.placement).accepts


@few
@given(games)
def test_the_certified_gain_and_the_best_response_match_a_general_optimiser(game):
    config, q, s = game.config, game.popularity, game.sizes
    placement = within_limits(game, np.random.default_rng(0).uniform(0.1, 1, (12, len(q))))
    eta = placement.mean(axis=0)
    met = 1 - np.exp(-eta * config.neighbours)
    served = (1 - eta) / eta * q * met

    def cost(x):
        fetching = (q * s) @ (0.01 * x + (1 - x) * (2 * met + 10 * (1 - met)))
        income = (config.sharing_reward - 0.1) * (x * served) @ s
        return fetching - income + game.cache_costs[0] * ((x * s) ** 2).sum()

    def slack(x):
        return [game.capacities[0] - x @ s, config.energy_limit - 0.7 * (x * served) @ s]

    peer = minimize(
        cost,
        np.zeros(len(q)),
        method="SLSQP",
        bounds=[(0, 1)] * len(q),
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12},
    )
    gain = max(cost(placement[0]) - peer.fun, 0)
    assert certify(game, placement).gains[0] == pytest.approx(gain, abs=1e-5)
    assert selfish_response(game)(placement)[0] == pytest.approx(peer.x, abs=1e-3)


@pytest.mark.parametrize(
    "scheme", [most_popular, random_uniform, lambda game: social_optimum(game).placement]
)
def test_the_certificate_rejects_other_schemes(scheme):
    game = draw_game(D2DConfig(num_users=50), 0)
    assert not certify(game, scheme(game)).accepts


def test_one_stray_device_in_a_thousand_is_found():
    game = draw_game(D2DConfig(), 0)
    placement = find_equilibrium(game, damping=0.5).placement
    placement[7] = 0.3
    certificate = certify(game, placement)
    assert not certificate.accepts
    assert certificate.gains.argmax() == 7


@pytest.mark.parametrize("tighter", [{"cache_size": 2}, {"energy_limit": 0.1}])
def test_the_certificate_rejects_a_strategy_beyond_a_limit(tighter):
    config = D2DConfig(num_users=20)
    placement = find_equilibrium(draw_game(config, 0), damping=0.5).placement
    assert not certify(draw_game(config.replace(**tighter), 0), placement).accepts


def test_costs_in_the_finite_game_match_an_enumeration():
    config = D2DConfig(num_users=3, num_contents=1, neighbours=1.2, cache_cost=0.5)
    x = np.array([0.2, 0.5, 0.9])
    costs = 0.5 * x**2
    for outcome in product([False, True], repeat=6):
        held, odds = outcome[:3], np.append(x, [0.6] * 3)
        chance = np.where(outcome, odds, 1 - odds).prod()
        for user in range(3):
            # The pair (a, b) is number a + b - 1 of the three pairs.
            holders = [v for v in range(3) if v != user and held[v] and outcome[2 + user + v]]
            costs[user] += chance * (0.01 if held[user] else 2 if holders else 10)
            for holder in [] if held[user] else holders:
                costs[holder] -= chance * 1.4 / len(holders)
    assert certify(draw_game(config, 0), x[:, None], finite=True).costs == pytest.approx(costs)
