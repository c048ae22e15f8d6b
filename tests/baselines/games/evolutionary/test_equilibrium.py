import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import minimize

import baselines
from baselines.games.evolutionary.rivals import most_popular, random_uniform
from cache_envs import InputError
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import draw_game
from cache_envs.models.d2d.theory import expected_figures

ENV = "D2DCaching-v0"
CHECK = {"zipf": 1, "neighbours": 5, "cache_cost": 0.5}
ETA = [0.7151, 0.4772, 0.3710, 0.3053, 0.2587, 0.2231, 0.1945, 0.1709, 0.1508, 0.1334]


def test_the_equilibrium_matches_independent_values():
    solution = baselines.solve(ENV, **CHECK)
    assert solution.converged
    assert solution.strategy["eta"] == pytest.approx(ETA, abs=5e-5)
    assert solution.metrics["transmission_cost"] == pytest.approx(2.0911, abs=5e-5)
    assert solution.metrics["cellular_load"] == pytest.approx(0.1236, abs=5e-5)


@pytest.mark.parametrize(
    ("rival", "cost", "load"), [(most_popular, 3.7469, 0.3741), (random_uniform, 2.6525, 0.1562)]
)
def test_the_rivals_match_independent_values(rival, cost, load):
    game = draw_game(D2DConfig(**CHECK), 0)
    figures = expected_figures(game, rival(game))
    assert figures["transmission_cost"] == pytest.approx(cost, abs=5e-5)
    assert figures["cellular_load"] == pytest.approx(load, abs=5e-5)


def test_equal_popularity_spreads_storage_evenly():
    assert baselines.solve(ENV, zipf=0).strategy["eta"] == pytest.approx(0.3, abs=1e-6)


def test_among_many_neighbours_random_caching_loads_the_base_station_less():
    config = D2DConfig(**CHECK | {"neighbours": 10, "num_users": 20})
    game = draw_game(config, 0)
    assert baselines.solve(ENV, config).metrics["cellular_load"] == pytest.approx(0.0376, abs=5e-5)
    load = expected_figures(game, random_uniform(game))["cellular_load"]
    assert load == pytest.approx(0.0349, abs=5e-5)


def test_a_thousand_different_devices_play_what_solve_certifies():
    solution, env = baselines.solve(ENV, seed=3), gym.make(ENV, sampled=False)
    placement = solution.strategy["placement"]
    assert solution.converged
    assert solution.metrics["finite_exploitability"] < 1e-3 * solution.metrics["cost"]
    assert len(np.unique(placement[:, 2])) == 1000
    observation, _ = env.reset(seed=3)
    for name, metric in (("evolutionary", "cost"), ("social-optimum", "optimal_cost")):
        reward = env.step(baselines.make(name, env).predict(observation)[0])[1]
        assert -reward == pytest.approx(solution.metrics[metric], rel=1e-5)


def test_the_residual_is_the_undamped_distance():
    """From empty caches the top content is worth holding for sure, though a step is only 0.02."""
    assert baselines.solve(ENV, max_iterations=1).history == [1.0]


def test_a_binding_energy_limit_caps_what_is_shared():
    """Every device sends E / e, and all that is sent is received."""
    solution = baselines.solve(ENV, num_users=30, energy_limit=0.14)
    assert solution.converged
    assert solution.metrics["d2d_load"] == pytest.approx(0.14 / 0.7, rel=1e-5)
    assert "price_of_anarchy" not in solution.metrics
    assert solution.metrics["optimal_cost_floor"] < solution.metrics["cost"]


def test_a_step_that_would_oscillate_is_shortened():
    solution = baselines.solve(ENV, **CHECK, num_users=10, damping=0)
    assert solution.converged
    assert solution.strategy["eta"] == pytest.approx(ETA, abs=5e-5)


@pytest.mark.parametrize("settings", [{"max_iterations": 3}, {"tolerance": 0.6}])
def test_an_unfinished_iterate_is_neither_reported_nor_played_as_the_equilibrium(settings):
    solution, env = baselines.solve(ENV, **settings), gym.make(ENV, **settings)
    assert not solution.converged
    assert "price_of_anarchy" not in solution.metrics
    with pytest.raises(InputError, match="no equilibrium"):
        baselines.make("evolutionary", env).predict(env.reset(seed=0)[0])


def test_the_optimum_matches_a_general_optimiser():
    settings = {"num_users": 4, "num_contents": 4, "neighbours": 3, "cache_size": 1.5}
    settings |= {"size_spread": 0.5, "cache_size_spread": 0.5}
    env = gym.make(ENV, **settings)
    env.reset(seed=0)
    game = env.unwrapped.episodes.model.games[0]
    peer = minimize(
        lambda x: expected_figures(game, x.reshape(4, 4))["cost"],
        np.full(16, 0.1),
        method="SLSQP",
        bounds=[(0, 1)] * 16,
        constraints={
            "type": "ineq",
            "fun": lambda x: game.capacities - x.reshape(4, 4) @ game.sizes,
        },
        options={"ftol": 1e-12, "maxiter": 500},
    )
    metrics = baselines.solve(ENV, **settings).metrics
    assert metrics["optimal_cost"] == pytest.approx(peer.fun, rel=1e-5)
    assert metrics["price_of_anarchy"] > 1.001


def test_devices_that_never_meet_lose_nothing_to_anarchy():
    metrics = baselines.solve(ENV, num_users=20, neighbours=0).metrics
    assert metrics["price_of_anarchy"] == pytest.approx(1, abs=1e-6)
