from collections import OrderedDict

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import brentq

import baselines
from cache_envs.registry import MAIN_ENV
from training.evaluation.rollout import roll_out


def replay(path, name, room):
    envs = gym.make_vec(MAIN_ENV, 1, trace=path, split="all", requests_per_slot=1, cache_size=room)
    return roll_out(envs, baselines.make(name, envs), [0]).metrics[0, :, 4]


def write_zipf_trace(path, length, contents):
    law = 1 / np.arange(1, contents + 1) ** 0.8
    law /= law.sum()
    ids = np.random.default_rng(0).choice(contents, length, p=law)
    path.write_text("\n".join(f"v{i}" for i in ids))
    return ids, law


@pytest.mark.parametrize("name", ["lru", "fifo"])
def test_every_miss_is_that_of_a_textbook_cache(name, tmp_path):
    ids, _ = write_zipf_trace(tmp_path / "ids.txt", 2500, 300)
    cache, misses = OrderedDict(), []
    for content in ids:
        misses.append(content not in cache)
        cache[content] = True
        if name == "lru":
            cache.move_to_end(content)
        if len(cache) > 12:
            cache.popitem(last=False)
    np.testing.assert_array_equal(replay(tmp_path / "ids.txt", name, 12), misses)


def test_lru_hits_as_often_as_ches_approximation_says(tmp_path):
    _, law = write_zipf_trace(tmp_path / "ids.txt", 12_000, 200)
    lifetime = brentq(lambda time: -np.expm1(-law * time).sum() - 20, 1, 1e4)
    expected = law @ -np.expm1(-law * lifetime)
    assert 1 - replay(tmp_path / "ids.txt", "lru", 20).mean() == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize(("name", "misses"), [("lru", 62_348), ("fifo", 65_856)])
def test_misses_on_a_real_trace_are_those_of_libcachesim(name, misses, shared_data):
    assert replay(shared_data / "iqiyi" / "A.csv", name, 128).sum() == misses


@pytest.mark.parametrize("name", ["lru", "fifo"])
def test_a_reactive_cache_never_fetches(name):
    env = gym.make(MAIN_ENV)
    policy, (observation, _) = baselines.make(name, env), env.reset(seed=0)
    for _ in range(30):
        observation, *_, info = env.step(policy.predict(observation)[0])
        assert info["fetched_bits"] == 0
    assert info["hit_ratio"] > 0
