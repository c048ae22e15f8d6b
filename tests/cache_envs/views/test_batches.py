"""The native batches against the libraries' own loops over single environments."""

import copy

import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from stable_baselines3.common.vec_env import DummyVecEnv

from tests.cache_envs.driving import actions, assert_same, finish, unmonitored


@pytest.mark.parametrize("place", [0, 2])
def test_a_seed_gives_the_same_episode_alone_and_in_either_batch(case, place):
    alone, vector, sb3 = case.single(), case.vector(3), case.sb3(3)
    seeds = [100, 200, 300]
    seeds[place] = 7
    sb3.seed(7 - place)
    first, _ = alone.reset(seed=7)
    assert_same(vector.reset(seed=seeds)[0][place], first)
    assert_same(sb3.reset()[place], first)
    for slot, (observation, reward, *_) in enumerate(finish(alone)):
        draws = [slot + 1000 * abs(env - place) for env in range(3)]
        observations, rewards, *_ = vector.step(actions(vector, draws))
        assert_same((observations[place], rewards[place]), (observation, reward))
        observations, rewards, _, infos = sb3.step(actions(sb3, draws))
        last = infos[place].get("terminal_observation", observations[place])
        assert_same((last, rewards[place]), (observation, np.float32(reward)))


@pytest.mark.parametrize("staggered", [False, True], ids=["together", "staggered"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_vector_env_equals_sync_vector_env(case, mode, staggered):
    native = case.vector(3, autoreset_mode=mode)
    peer = SyncVectorEnv([case.single] * 3, autoreset_mode=mode)
    assert native.metadata["autoreset_mode"] == mode
    assert native.observation_space == peer.observation_space
    assert native.action_space == peer.action_space

    def reset_both(mask, seed=None):
        found = native.reset(seed=seed, options={"reset_mask": mask})
        assert_same(found, peer.reset(seed=seed, options={"reset_mask": mask}))

    assert_same(native.reset(seed=3), peer.reset(seed=3))
    for slot in range(2 * case.horizon + 4):
        if staggered and slot in (1, 2):
            reset_both(np.arange(3) == slot, seed=40 if slot == 1 else None)
        chosen = actions(native, 3 * slot)
        step = native.step(chosen)
        assert_same(step, peer.step(chosen))
        ended = step[2] | step[3]
        if mode is AutoresetMode.DISABLED and ended.any():
            reset_both(ended)


def test_the_sb3_view_equals_dummy_vec_env(case):
    native, peer = case.sb3(3), DummyVecEnv([case.single] * 3)
    assert native.seed(5) == peer.seed(5)
    for _ in range(2):
        assert_same(native.reset(), peer.reset())
        for slot in range(case.horizon + 2):
            chosen = actions(native, 3 * slot)
            assert_same(unmonitored(native.step(chosen)), peer.step(chosen))
            if native.has_attr("action_masks"):
                assert_same(native.env_method("action_masks"), peer.env_method("action_masks"))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_batch_never_writes_on_what_it_has_returned(case, mode):
    envs = case.vector(2, autoreset_mode=mode)
    returned = [envs.reset(seed=0)]
    kept = copy.deepcopy(returned)
    for slot in range(case.horizon + 2):
        returned.append(envs.step(actions(envs, slot)))
        kept.append(copy.deepcopy(returned[-1]))
    assert_same(returned, kept)


def test_one_environments_metadata_is_its_own(case):
    """Some releases of `SyncVectorEnv` write their mode into their first environment's metadata."""
    case.single().unwrapped.metadata["note"] = "mine"
    assert "note" not in case.single().metadata
