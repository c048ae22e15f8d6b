"""The shared estimate of demand, against the true law and cases worked by hand."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.registry import entries
from baselines.small_cell.estimate import usual_day
from baselines.small_cell.planning import PlanKnobs, PlannerKnobs, read_scenes
from training.evaluation.exploitability import make_responder

TINY, VIRAL = "SmallCellTiny-v0", "SmallCellViral-v0"
RIVALS = [name for name, entry in entries(TINY).items() if entry.kind in ("planner", "game")]


def watched(env_id, slots, copies=4, **settings):
    """The observations of some slots by part, their true popularity, and the config."""
    envs = gym.make_vec(env_id, copies, observe_popularity="exact", **settings)
    envs.reset(seed=0)
    idle = -np.ones(envs.action_space.shape, np.float32)
    seen = envs.layout.read(np.concatenate([envs.step(idle)[0] for _ in range(slots)]))
    return seen, seen.pop("popularity"), envs.config


def shares(seen, config, knobs):
    demand = read_scenes(seen, config, knobs).demand.sum(axis=1)
    return demand / np.maximum(demand.sum(axis=1, keepdims=True), 1e-30)


def test_under_a_chain_the_estimate_is_the_true_law():
    seen, true, config = watched(TINY, 30)
    assert read_scenes(seen, config, PlannerKnobs()).demand == pytest.approx(4 * true, abs=1e-5)


def test_an_evening_with_another_ranking_is_estimated_from_counts():
    day = {"daily": True, "daily_taste": 1.0, "slot_seconds": 3600}
    seen, true, config = watched(TINY, 24, **day)
    found, evening = shares(seen, config, PlannerKnobs()), seen["phase"] > 15.5
    assert found[~evening] == pytest.approx(true[~evening, 0], abs=1e-5)
    assert found[evening] == pytest.approx(shares(seen, config, PlanKnobs())[evening])


def test_ages_bring_the_estimate_nearer_to_the_true_law_than_any_mix_of_counts():
    seen, true, config = watched(VIRAL, 100)

    def error(knobs):
        return np.abs(shares(seen, config, knobs) - true[:, 0]).sum(axis=1).mean()

    counted = min(error(PlanKnobs(recency=each, pooling=1.0)) for each in (0.0, 0.5, 0.8, 1.0))
    assert error(PlannerKnobs()) < 0.6 * counted


@pytest.mark.parametrize(
    ("env_id", "groups"),
    [
        ("SmallCellDaily-v0", [[0, 1, 2, 3], [4, 5]]),
        ("SmallCellCommute-v0", [[0, 4, 5], [1, 2, 3]]),
    ],
)
def test_similar_parts_of_the_day_are_pooled(env_id, groups):
    """It is the third part, and part k has had one request per slot, for content k."""
    config, expected = gym.make(env_id).config, np.zeros((6, 6))
    for group in groups:
        expected[np.ix_(group, group)] = 1 / len(group)
    seen = {"phase": np.array([17.0]), "earlier_days": np.roll(np.eye(6), -2, axis=0)[None, None]}
    assert usual_day(seen, config, 1.0)[0, 0] == pytest.approx(np.roll(expected, -2, axis=0))


def first_slot(env_id, **parts):
    """An environment, and its observation after a slot, with some parts replaced."""
    env = gym.make(env_id)
    env.reset(seed=0)
    seen = env.layout.read(env.step(-np.ones(env.action_space.shape, np.float32))[0])
    return env, env.layout.write(1, seen | parts)


@pytest.mark.parametrize("name", RIVALS)
def test_every_planner_and_game_follows_the_state_against_the_counts(name):
    misleading = dict.fromkeys(("fast", "slow"), np.eye(10)[0]) | {"requests": 0, "crossed": 0}
    for state, favourite in (1, 3), (2, 6):
        env, seen = first_slot(TINY, state=np.eye(3)[state], **misleading)
        assert baselines.make(name, env).predict(seen)[0][0, favourite] > 0
        assert baselines.make("lfu", env).predict(seen)[0][0, favourite] < 0


def test_the_responder_follows_the_state_too():
    env, seen = first_slot(TINY, state=np.eye(3)[2], fast=np.eye(10)[0], slow=np.eye(10)[0])
    assert make_responder(env, {}).respond(seen[0], -np.ones((1, 10), np.float32), 0)[6] > 0


@pytest.mark.parametrize("env_id", [TINY, VIRAL])
def test_lookahead_with_a_window_of_one_slot_is_the_myopic_planner(env_id):
    env = gym.make(env_id)
    myopic, (seen, _) = baselines.make("primal-dual", env), env.reset(seed=1)
    ahead = baselines.make("lookahead", env, **myopic.knobs.model_dump(), window=1, turns=False)
    for _ in range(20):
        action = myopic.predict(seen)[0]
        assert ahead.predict(seen)[0] == pytest.approx(action, abs=1e-4)
        seen = env.step(action)[0]
