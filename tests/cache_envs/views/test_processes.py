"""Worker processes give the native batch's results, however they are started."""

import json
import multiprocessing
import pickle
import subprocess
import sys
from contextlib import closing
from functools import partial

import gymnasium as gym
import joblib
import pytest
from stable_baselines3.common.vec_env import SubprocVecEnv

import cache_envs
from cache_envs import registry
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


NOTEBOOK = """
import json, multiprocessing
import gymnasium as gym
import cache_envs
from cache_envs.demand.zipf import ZipfDemand
from cache_envs.models.small_cell.model import SmallCellModel

class Own(ZipfDemand):
    pass

class Taxed(SmallCellModel):
    extra_costs = {"tax_cost": lambda slot: 0 * slot["misses"] + 7}

cache_envs.demand.register("own", "__main__:Own")
cache_envs.register("Taxed-v0", "__main__:Taxed", {"num_cells": 2, "demand": "own"})
one = gym.make_vec("Taxed-v0", 1, "async", {"context": "spawn"})
method = multiprocessing.get_all_start_methods()[-1]  # forkserver, where there is one
other = gym.vector.AsyncVectorEnv([lambda: gym.make("Taxed-v0")], context=method)
one.reset(), other.reset()
action = one.action_space.sample()
taxes = [each.step(action)[-1]["tax_cost"][0] for each in (one, other)]
one.close(), other.close()
print(json.dumps([*taxes, action.size]))
"""


def run(script, given=b""):
    done = subprocess.run([sys.executable, "-c", script], input=given, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return json.loads(done.stdout)


def test_workers_know_an_id_and_a_class_from_a_notebook():
    assert run(NOTEBOOK) == [7, 7, 2 * 50]


def test_a_spec_and_a_pickle_bring_their_id_to_a_new_process(monkeypatch):
    monkeypatch.setattr(registry, "_MODELS", dict(registry._MODELS))
    for env_id, horizon in (("Spec-v0", 3), ("Pickled-v0", 5)):
        cache_envs.register(env_id, "tests.cache_envs.toy:ToyModel", {"horizon": horizon})
    given = pickle.dumps((gym.make("Spec-v0").spec.to_json(), gym.make("Pickled-v0")))
    del gym.registry["Spec-v0"], gym.registry["Pickled-v0"]
    script = (
        "import pickle, sys, gymnasium as gym\n"
        "spec, env = pickle.load(sys.stdin.buffer)\n"
        "specs = gym.envs.registration.EnvSpec.from_json(spec), env.env_id\n"
        "print([gym.make(each).unwrapped.config.horizon for each in specs])"
    )
    assert run(script, given) == [3, 5]
