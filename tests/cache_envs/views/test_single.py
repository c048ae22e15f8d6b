"""What holds for an episode of every environment."""

import copy
import pickle

import numpy as np
import pytest

from tests.cache_envs.driving import action, assert_same, finish


def test_observations_lie_in_their_space(case):
    env = case.single()
    observations = [env.reset(seed=0)[0], *(step[0] for step in finish(env))]
    assert all(observation in env.observation_space for observation in observations)


def test_reward_is_minus_the_three_cost_terms(case):
    env = case.single()
    env.reset(seed=0)
    for _, reward, _, _, info in finish(env):
        cost = info["delay_cost"] + info["backhaul_cost"] + info["cache_cost"]
        assert reward == pytest.approx(-cost)
        assert np.isfinite(np.hstack([*info.values()])).all()
        assert 0 <= info["misses"] <= info["requests"]


def test_the_horizon_either_terminates_or_truncates(case):
    env = case.single()
    env.reset(seed=0)
    model = env.unwrapped.episodes.model
    steps = case.horizon if model.ends_early else model.horizon
    endings = [(False, False)] * (steps - 1) + [(model.terminates, not model.terminates)]
    assert [step[2:4] for step in finish(env)] == endings


def test_a_seed_gives_the_same_episodes_whatever_came_before(case):
    fresh, used = case.single(), case.single()
    used.reset(seed=1)
    finish(used, first=50)
    for seed in (2**64 - 1, None):
        assert_same(used.reset(seed=seed), fresh.reset(seed=seed))
        assert_same(finish(used), finish(fresh))


def test_later_steps_leave_earlier_observations_and_infos_alone(case):
    env = case.single()
    early = env.reset(seed=0), env.step(action(env, 0))
    kept = copy.deepcopy(early)
    env.reset(seed=1)
    finish(env, first=7)
    assert_same(early, kept)


def test_writing_on_what_is_returned_changes_nothing(case):
    env, twin = case.single(), case.single()
    twin.reset(seed=0)
    env.reset(seed=0)[0][:] = np.nan
    observation, *_, info = env.step(action(env, 0))
    observation[:] = np.nan
    info.clear()
    assert_same(finish(env, first=1), finish(twin)[1:])


def test_a_step_leaves_the_action_as_it_was(case):
    env = case.single()
    env.reset(seed=0)
    given = np.array(action(env, 0))
    kept = given.copy()
    env.step(given)
    assert_same(given, kept)


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"]
)
def test_a_copy_made_mid_episode_has_the_same_future(case, clone):
    env = case.single()
    env.reset(seed=0)
    env.step(action(env, 0))
    twin = clone(env)
    future = finish(env), env.reset(), finish(env)
    assert_same((finish(twin), twin.reset(), finish(twin)), future)
    assert twin.observation_space.layout.parts == env.unwrapped.layout.parts
