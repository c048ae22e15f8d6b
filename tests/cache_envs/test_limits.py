import re
import sys
import tracemalloc
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import pytest
import torch

import baselines
import cache_envs
import training
from baselines.games.solution import _SOLVERS
from cache_envs import limits
from cache_envs.data import read_trace
from cache_envs.errors import InputError
from cache_envs.limits import VARIABLE
from cache_envs.models.small_cell import memory
from cache_envs.models.small_cell.requests.schedule import prepare
from cache_envs.registry import MAIN_ENV, make_config, model_type

D2D, MEAN_FIELD, MULTI_CELL = "D2DCaching-v0", "MeanFieldCaching-v0", "MultiCellCaching-v0"
RESTAURANT, SOCIAL = "RestaurantCaching-v0", "SocialCaching-v0"

# In each case, another term of the estimate is the largest.
BATCHES = [
    (MAIN_ENV, 200, {}),
    (MAIN_ENV, 1, {"num_cells": 100, "num_contents": 500}),
    (MAIN_ENV, 2, {"num_users": 5000}),
    (MAIN_ENV, 2, {"requests_per_user": 5000}),
    (MAIN_ENV, 2, {"history": 50_000}),
    (MAIN_ENV, 1, {"spectrum": "rsrp", "num_subcarriers": 50_000}),
    (MAIN_ENV, 2, {"demand": "social", "num_users": 1000, "mean_friends": 50}),
    (MAIN_ENV, 8, {"demand": "zipf", "num_contents": 1000, "observe_popularity": "noisy"}),
    (MAIN_ENV, 1, {"num_cells": 100, "num_contents": 500, "actions": "swap"}),
    (D2D, 16, {}),
    (D2D, 1, {"num_contents": 100, "sampled": False}),
    (D2D, 1, {"num_users": 20_000, "num_contents": 1}),
    (MEAN_FIELD, 100, {}),
    (MEAN_FIELD, 1, {"num_cells": 2000}),
    (MULTI_CELL, 8, {}),
    (MULTI_CELL, 1, {"num_users": 3000, "num_contents": 5}),
    (MULTI_CELL, 1, {"num_users": 3, "num_contents": 2000}),
    (MULTI_CELL, 1, {"num_users": 1000, "num_contents": 500}),
    (RESTAURANT, 3000, {"bandwidth_shares": [1] * 5}),
    (RESTAURANT, 1, {"num_users": 50_000}),
    (RESTAURANT, 1, {"subcarrier_hz": 200}),
    (RESTAURANT, 1, {"num_contents": 300_000}),
    (SOCIAL, 8, {}),
    (SOCIAL, 1, {"num_contents": 500}),
    (SOCIAL, 1, {"num_users": 5000, "mean_friends": 30}),
    (SOCIAL, 1, {"num_providers": 10_000}),
]
SOLVES = [
    (D2D, {"num_users": 3000, "max_iterations": 3}),
    (MEAN_FIELD, {"num_contents": 1}),
    (MULTI_CELL, {"num_contents": 1000, "optimum_seconds": 0, "generations": 1}),
    (RESTAURANT, {"num_contents": 100_000}),
    (RESTAURANT, {"num_cells": 50}),
    (SOCIAL, {"num_contents": 300}),
]
ABSURD = {
    MAIN_ENV: {"num_cells": 10**5, "num_contents": 10**6},
    D2D: {"num_users": 10**6, "num_contents": 10**5},
    MEAN_FIELD: {"num_cells": 10**6, "num_contents": 10**4, "storage_points": 10**4}
    | {"horizon": 10**4},
    RESTAURANT: {"bandwidth_hz": 1e12, "subcarrier_hz": 1},
    SOCIAL: {"num_cells": 10**5, "num_contents": 10**6},
}


def peak_bytes(run):
    """Of a second run, so that imports and compilation do not count."""
    run()
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def play(env_id, num_envs, settings):
    if num_envs == 1:
        env = gym.make(env_id, disable_env_checker=True, **settings)
    else:
        env = gym.make_vec(env_id, num_envs, **settings)
    kept = env.reset(seed=0)
    for _ in range(2 * env.unwrapped.episodes.steps_a_slot):
        kept = env.step(env.action_space.sample())
    return kept


def estimate(env_id, num_envs, settings):
    return model_type(env_id).memory_bytes(make_config(env_id, None, settings), num_envs)


def refuse(make):
    with pytest.raises(InputError, match=rf"need about [\d,.]+ [GM]iB.*lower.*{VARIABLE}") as error:
        make()
    return str(error.value)


@pytest.mark.parametrize(("env_id", "num_envs", "settings"), BATCHES, ids=str)
def test_an_estimate_is_within_a_factor_of_two_of_the_peak(env_id, num_envs, settings):
    peak = peak_bytes(lambda: play(env_id, num_envs, settings))
    assert 0.5 < estimate(env_id, num_envs, settings) / peak < 2


@pytest.mark.parametrize(("env_id", "settings"), SOLVES, ids=str)
def test_a_solvers_estimate_is_within_a_factor_of_two_of_its_peak(env_id, settings):
    peak = peak_bytes(lambda: baselines.solve(env_id, **settings))
    solver_bytes = resolve_name(_SOLVERS[env_id].replace(":solve", ":solver_bytes"))
    assert 0.5 < solver_bytes(make_config(env_id, None, settings)) / peak < 2


@pytest.mark.parametrize("env_id", [MAIN_ENV, D2D, MEAN_FIELD, MULTI_CELL, SOCIAL])
def test_the_estimate_for_players_is_within_a_factor_of_two_of_the_peak(env_id):
    settings = {"num_contents": 1000 if env_id in (MAIN_ENV, MEAN_FIELD) else 100}

    def run():
        env = cache_envs.parallel_env(env_id, **settings)
        kept = env.reset(seed=0)
        env.step({agent: env.action_space(agent).low for agent in kept[0]})
        return env.episodes.model

    needed = estimate(env_id, 1, settings) + run().player_bytes()
    assert 0.5 < needed / peak_bytes(run) < 2


def test_on_a_trace_the_sizes_that_it_decides_are_estimated_and_limited(tmp_path, monkeypatch):
    log = tmp_path / "log.csv"
    log.write_text("time,content\n" + "".join(f"{i},{i * i % 997}\n" for i in range(2000)))
    settings = {"trace": log, "cache_size": 1000}
    replay = prepare(make_config(MAIN_ENV, None, settings), read_trace([str(log)]))
    needed = memory.memory_bytes(replay.config, 16) + memory.replay_bytes(replay, 16)
    assert 0.5 < needed / peak_bytes(lambda: play(MAIN_ENV, 16, settings)) < 2
    monkeypatch.setenv(VARIABLE, "0.003")
    refuse(lambda: gym.make_vec(MAIN_ENV, 16, **settings))


@pytest.mark.parametrize("env_id", ABSURD)
@pytest.mark.parametrize("make", [gym.make, cache_envs.parallel_env])
def test_a_refusal_allocates_nothing(env_id, make):
    assert peak_bytes(lambda: refuse(lambda: make(env_id, **ABSURD[env_id]))) < 100_000


@pytest.mark.parametrize("env_id", [D2D, MEAN_FIELD, RESTAURANT, SOCIAL])
def test_a_refused_solve_allocates_nothing(env_id):
    assert peak_bytes(lambda: refuse(lambda: baselines.solve(env_id, **ABSURD[env_id]))) < 100_000


@pytest.mark.parametrize("env_id", [*ABSURD, MULTI_CELL])
def test_a_refused_batch_allocates_nothing(env_id):
    assert peak_bytes(lambda: refuse(lambda: gym.make_vec(env_id, 10**12))) < 100_000


def test_the_limit_that_a_refusal_names_allows_the_size(monkeypatch):
    monkeypatch.setenv(VARIABLE, "0.001")
    message = refuse(lambda: gym.make_vec(D2D, 8))
    monkeypatch.setenv(VARIABLE, re.search(rf"{VARIABLE}=(\d+)", message)[1])
    assert gym.make_vec(D2D, 8).num_envs == 8


def test_players_count_only_in_their_own_views(monkeypatch):
    monkeypatch.setenv(VARIABLE, "0.01")
    settings = {"num_cells": 100, "max_neighbours": 64}
    gym.make(MAIN_ENV, **settings)
    refuse(lambda: cache_envs.parallel_env(MAIN_ENV, **settings))


@pytest.mark.parametrize("given", ["lots", "0", "-1", "nan", "8GiB"])
def test_a_bad_limit_is_named(monkeypatch, given):
    monkeypatch.setenv(VARIABLE, given)
    with pytest.raises(InputError, match=f"{VARIABLE} cannot be"):
        gym.make(D2D)


@contextmanager
def explained_under_a_cap():
    """Leave 20 MiB of address space, as `ulimit -v` would, and expect the size and the cure."""
    if sys.platform != "linux":
        pytest.skip("only Linux caps the address space")
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 20 * 2**20, before[1]))
    try:
        with pytest.raises(InputError, match=r"need about [\d,.]+ [GM]iB.*lower.*ulimit") as error:
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
    assert isinstance(error.value, MemoryError)


def test_making_a_batch_under_a_cap_names_its_size():
    gym.make_vec(MAIN_ENV, 2)
    with explained_under_a_cap():
        gym.make_vec(MAIN_ENV, 50_000)


def test_solving_under_a_cap_names_its_size():
    baselines.solve(SOCIAL, num_contents=5)
    with explained_under_a_cap():
        baselines.solve(SOCIAL, num_contents=100_000)


@pytest.mark.parametrize(
    "make",
    [
        gym.make,
        gym.make_vec,
        cache_envs.parallel_env,
        lambda env_id: cache_envs.sb3_env(env_id, 2),
        lambda env_id: cache_envs.sb3_players_env(env_id, 2),
        lambda env_id: cache_envs.one_player_env(env_id, lambda env: baselines.make("none", env)),
    ],
)
def test_every_view_names_its_size_when_a_reset_or_step_runs_out(make, monkeypatch):
    env = make(MAIN_ENV)
    env.reset()
    if agents := getattr(env, "agents", None):
        action = {agent: env.action_space(agent).sample() for agent in agents}
    elif hasattr(env, "step_wait"):
        action = [env.action_space.sample()] * env.num_envs
    else:
        action = env.action_space.sample()
    for name, call in ("step", lambda: env.step(action)), ("reset", env.reset):
        monkeypatch.setattr(env.unwrapped.episodes.model, name, lambda *_: bytearray(2**60))
        with pytest.raises(InputError, match=r"need about [\d.]+ MiB.*lower"):
            call()


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_containers_cap_is_the_limit_unless_one_is_set(tmp_path, monkeypatch, line, file):
    files = {"proc/self/cgroup": line, "sys/fs/cgroup/job/step/memory.max": "max"}
    for name, text in (files | {f"sys/fs/cgroup/{file}": str(2**20)}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    cap = limits.container_bytes(tmp_path)
    monkeypatch.setattr(limits, "container_bytes", lambda: cap)
    assert "the container's limit of 1.0 MiB" in refuse(lambda: gym.make_vec(D2D, 8))
    monkeypatch.setenv(VARIABLE, "1")
    gym.make_vec(D2D, 8)


class Hungry:
    def __init__(self, env):
        pass

    def predict(self, observation):
        return np.empty(2**60, np.int8)


class HungryNetwork(Hungry):
    def predict(self, observation):
        return torch.empty(2**60, dtype=torch.int8)


@pytest.mark.parametrize("policy", ["lfu", "clairvoyant", Hungry, HungryNetwork])
def test_a_policy_that_runs_out_of_memory_gets_the_usual_message(policy, monkeypatch):
    monkeypatch.setattr("baselines.small_cell.classic.LeastFrequentlyUsed.plan", Hungry.predict)
    monkeypatch.setattr("baselines.bounds.clairvoyant.Clairvoyant.metrics", Hungry.predict)
    with pytest.raises(InputError, match="give the process more") as error:
        training.evaluate({"mine": policy}, episodes=1, horizon=3)
    assert isinstance(error.value, MemoryError)


@pytest.mark.parametrize("env_id", ["SmallCellCaching-v0", "D2DCaching-v0", "SocialCaching-v0"])
def test_an_endless_episode_can_be_stepped_but_not_scored(env_id):
    env = gym.make(env_id, horizon=10**9)
    env.reset(seed=0)
    assert not any(env.step(env.action_space.sample())[2:4])
    with pytest.raises(InputError, match=r"1 × 1,000,000,000 slots.*lower horizon"):
        limits.check_episodes(env.unwrapped.episodes.slots, 1)
