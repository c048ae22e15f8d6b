import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.games.mean_field import strategy
from baselines.games.mean_field.game import discretise
from baselines.games.mean_field.solver import find_flow
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import roll_out

ENV = "MeanFieldCaching-v0"


def episode_costs(name, episodes, env_id=ENV, knobs=None, **settings):
    envs = gym.make_vec(env_id, episodes, **settings)
    policy = baselines.make(name, envs, **knobs or {})
    return roll_out(envs, policy, list(range(episodes))).costs.mean(axis=1)


@pytest.mark.parametrize("mean", [0.3, 0.7])
def test_the_sampled_cells_agree_with_the_mean_field(mean):
    settings = {"popularity": mean, "popularity_spread": 0, "num_contents": 4}
    costs = episode_costs("mean-field", 100, **settings)
    flow = find_flow(discretise(gym.make(ENV, **settings).config, mean))
    error = costs.std(ddof=1) / np.sqrt(len(costs))
    assert error < 0.002 * flow.cost
    assert costs.mean() == pytest.approx(flow.cost, abs=3 * error)


def test_solve_certifies_the_instance_that_reset_draws():
    env, solution = gym.make(ENV, num_contents=3), baselines.solve(ENV, seed=5, num_contents=3)
    seen = env.layout.read(env.reset(seed=5)[0])
    assert solution.strategy["mean_popularity"] == pytest.approx(seen["mean_popularity"])
    assert solution.converged
    assert solution.exploitability <= 1e-3 * solution.metrics["cost"]
    assert solution.metrics["price_of_anarchy"] > 1.001


def test_an_unconverged_iterate_is_neither_reported_nor_played_as_the_equilibrium():
    settings = {"num_contents": 1, "max_iterations": 1}
    solution, env = baselines.solve(ENV, **settings), gym.make(ENV, **settings)
    assert not solution.converged
    assert solution.exploitability > 1e-3 * solution.metrics["cost"]
    assert "price_of_anarchy" not in solution.metrics
    with pytest.raises(InputError, match="raise max_iterations"):
        baselines.make("mean-field", env).predict(env.reset(seed=0)[0])


def test_an_absurd_grid_is_refused():
    with pytest.raises(InputError, match="lower horizon"):
        baselines.solve(ENV, storage_points=10_000, download_levels=10_000)


def test_the_optimum_beats_the_equilibrium_which_beats_its_rivals():
    costs = {n: episode_costs(n, 2, num_contents=2).mean() for n in baselines.names(ENV)}
    assert sorted(costs, key=costs.get)[:2] == ["social-optimum", "mean-field"]


def test_the_popularity_baseline_worked_by_hand():
    env = gym.make(ENV, popularity=0.4, popularity_spread=0, rate=5)
    action, _ = baselines.make("popularity", env).predict(env.reset(seed=0)[0])
    assert env.step(action)[4]["download"] == pytest.approx(2 / 3)


def test_the_strategy_gains_from_counting_overlap():
    coupled = episode_costs("mean-field", 3, MAIN_ENV, horizon=60)
    alone = episode_costs("mean-field", 3, MAIN_ENV, {"coupling": 0}, horizon=60)
    assert coupled.mean() < 0.98 * alone.mean()


def test_the_strategy_warns_and_keeps_its_caches_when_the_solver_fails(monkeypatch):
    monkeypatch.setattr(strategy, "find_flow", lambda game, *_, **__: find_flow(game, 1e-9, 1))
    env = gym.make(MAIN_ENV)
    env.reset(seed=0)
    observation = env.step(np.full(env.action_space.shape, -1.0))[0]
    with pytest.warns(UserWarning, match="did not converge"):
        action, _ = baselines.make("mean-field", env, interval=1).predict(observation)
    assert (action == -1).all()
