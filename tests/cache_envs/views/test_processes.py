"""Worker processes give the native batch's results, however they are started."""

import multiprocessing
from contextlib import closing
from functools import partial

import gymnasium as gym
import joblib
import pytest
from stable_baselines3.common.vec_env import SubprocVecEnv

import cache_envs
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.driving import actions, assert_same, unmonitored

MAKERS = [partial(gym.make, f"cache_envs:{MAIN_ENV}", horizon=3)] * 2


@pytest.fixture(params=["fork", "spawn"])
def start_method(request):
    """A way to start workers, from a parent that has already stepped a large batch."""
    if request.param not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {request.param}")
    large = gym.make_vec(MAIN_ENV, 64)
    large.reset(seed=0)
    large.step(actions(large, 0))
    return request.param


def test_subproc_vec_env_matches_the_native_batch(start_method):
    native = cache_envs.sb3_env(MAIN_ENV, 2, horizon=3)
    with closing(SubprocVecEnv(MAKERS, start_method)) as workers:
        assert workers.seed(4) == native.seed(4)
        assert_same(workers.reset(), native.reset())
        for step in range(7):
            moves = actions(native, step)
            seen, rewards, *rest = workers.step(moves)
            assert_same((seen, rewards.astype("float32"), *rest), unmonitored(native.step(moves)))


def test_async_vector_env_matches_the_native_batch(start_method):
    native = gym.make_vec(MAIN_ENV, 2, horizon=3)
    with closing(gym.vector.AsyncVectorEnv(MAKERS, context=start_method)) as workers:
        assert_same(workers.reset(seed=4), native.reset(seed=4))
        for step in range(7):
            moves = actions(native, step)
            assert_same(workers.step(moves), native.step(moves))


def test_a_batch_that_joblib_hands_over_read_only_carries_on(case, tmp_path):
    env = case.vector(2)
    env.reset(seed=0)
    joblib.dump(env, tmp_path / "env.pkl")
    handed = joblib.load(tmp_path / "env.pkl", mmap_mode="r")
    for step in range(7):
        moves = actions(env, step)
        moves.flags.writeable = False
        assert_same(handed.step(moves), env.step(moves))
