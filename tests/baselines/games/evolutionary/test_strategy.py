import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.games.evolutionary.strategy import worth_to_cells
from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import roll_out


def test_the_worth_of_a_content_to_three_cells_matches_a_worked_case():
    """One user of cell 0 asks twice a slot. A miss costs 10, and cells 1 and 2 cost 2 and 4."""
    worth = worth_to_cells(
        np.array([[0.25], [0.5], [1.0]]),
        np.array([[0, 1, 2]]),
        np.array([[2.0]]),
        np.array([10.0]),
        np.array([[0.0, 2.0, 4.0]]),
        0.5,
        np.array([[0.5, 1.0]]),
    )
    passed_on = 2 * 0.75
    expected = [2 * (2 + 4) / 2, passed_on * 0.5 * (0.5 * 8), passed_on * 0.75 * (0.5 * 6)]
    assert worth[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("coded", [True, False])
def test_paying_cells_to_share_beats_leaving_each_to_itself(coded):
    envs = gym.make_vec(MAIN_ENV, 4, horizon=80, coded=coded)

    def cost(name, **knobs):
        return roll_out(envs, baselines.make(name, envs, **knobs), range(4)).costs.mean()

    assert cost("evolutionary") < min(cost("lfu"), cost("evolutionary", reward=0))


def test_on_a_trace_empty_rows_are_never_asked_for(tmp_path):
    path = tmp_path / "log.txt"
    np.savetxt(path, np.arange(2000) % 7, "%d")
    env = gym.make(MAIN_ENV, trace=path, num_cells=2, num_contents=20, requests_per_slot=20)
    policy, (observation, _) = baselines.make("evolutionary", env), env.reset(seed=0)
    for _ in range(5):
        action, _ = policy.predict(observation)
        empty = env.layout.read(observation)["sizes"] == 0
        assert empty.any()
        assert (action.reshape(2, 20)[:, empty] == -1).all()
        observation, *_, info = env.step(action)
    assert info["hit_ratio"] > 0.5
