"""Every environment and scripted policy, under `NUMBA_DISABLE_JIT=1` and on read-only arrays."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import joblib
import numpy as np
import pytest

import baselines
from baselines.registry import entries
from cache_envs.data import read_trace
from cache_envs.registry import MAIN_ENV

SMALL = {"num_cells": 3, "num_users": 8, "num_contents": 10, "cache_size": 2}
OPTIONS = {"coded": False, "size_spread": 0.5, "speed_mps": 1.0, "spectrum": "rsrp", "period": 2}
WIRED = {"wire_neighbours": 1, "max_links": 1, "macro_cache_size": 2, "observe_users": True}
LOG = read_trace({"content": np.random.default_rng(0).zipf(1.3, 600)})
GRID = {"popularity_points": 5, "storage_points": 11, "download_levels": 6}
CASES = [
    (MAIN_ENV, SMALL),
    (MAIN_ENV, SMALL | OPTIONS | {"demand": "social", "mean_friends": 3}),
    (MAIN_ENV, SMALL | {"trace": LOG}),
    (MAIN_ENV, SMALL | {"cell_layout": "road", "speed_mps": 2, "lifetime_slots": 2} | WIRED),
    ("MeanFieldCaching-v0", {"num_cells": 3, "num_contents": 2, "horizon": 4} | GRID),
    ("SocialCaching-v1", {"num_providers": 4, "num_cells": 5, "num_users": 30, "num_contents": 10}),
    ("MultiCellCaching-v0", SMALL | {"small_per_cell": 2, "macro_cache_size": 3, "generations": 2}),
    ("RestaurantCaching-v0", SMALL),
    ("D2DCaching-v0", {"num_users": 20}),
    ("D2DCaching-v0", {"num_users": 6, "neighbours": 5}),
]


def record():
    """For each case and policy, the observation, action and reward of three steps."""
    for env_id, settings in CASES:
        env = gym.make(env_id, **settings)
        for name in (name for name, entry in entries(env_id).items() if entry.kind != "bound"):
            policy, (observation, _), steps = baselines.make(name, env), env.reset(seed=0), []
            for _ in range(3):
                action = policy.predict(observation)[0]
                following, reward, *_ = env.step(action)
                steps.append((observation, action, reward))
                observation = following
            yield env_id, settings, name, steps


def replay(file):
    """Policies are shown the recorded observations, whose last bits seed the random ones."""
    warnings.filterwarnings("ignore", ".*no wires between caches")
    for env_id, settings, name, steps in joblib.load(file, mmap_mode="r"):
        env = gym.make(env_id, **settings)
        policy, (seen, _) = baselines.make(name, env), env.reset(seed=0)
        for observation, action, reward in steps:
            assert np.allclose(seen, observation, atol=1e-5), (env_id, name)
            assert np.allclose(policy.predict(observation)[0], action, atol=1e-4), (env_id, name)
            seen, found, *_ = env.step(action)
            assert found == pytest.approx(reward, rel=1e-5), (env_id, name)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    file = tmp_path_factory.mktemp("steps") / "steps.pkl"
    joblib.dump(list(record()), file)
    return file


def test_read_only_traces_observations_and_actions_give_the_same_numbers(recorded):
    replay(recorded)


def test_uncompiled_kernels_give_the_same_numbers_without_a_warning(recorded):
    root = str(Path(baselines.__file__).parents[1])
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": root}
    done = subprocess.run([sys.executable, __file__, recorded], env=variables, capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")


if __name__ == "__main__":
    replay(sys.argv[1])
