"""How the time of each scripted policy of the main environment grows with size.

Each policy plays the first slots of one episode at each size, with its tuned settings. Its
`predict` alone is then timed over those observations, in CPU time. The sizes take turns, and the
least time of each counts. The slots span whole planning intervals, so slots with and without a
plan have their usual shares. Work that a policy does once for a network is left out.
"""

import time

import gymnasium as gym

import baselines
from baselines.registry import entries
from cache_envs.registry import MAIN_ENV
from tests.benchmarks.scale import network

SLOTS = 10
REPEATS = 3
SIZES = (network(8), network(80), network(800), {"num_contents": 500})


def record(policy, env):
    """The observations that a policy meets."""
    observations, state = [env.reset(seed=0)[0]], None
    for _ in range(SLOTS):
        action, state = policy.predict(observations[-1], state)
        observations.append(env.step(action)[0])
    return observations


def seconds_a_step(policy, observations):
    _, state = policy.predict(observations[0])
    began = time.process_time()
    for observation in observations[1:]:
        _, state = policy.predict(observation, state)
    return (time.process_time() - began) / SLOTS


def row(name, envs):
    policies = [baselines.make(name, env) for env in envs]
    runs = [(policy, record(policy, env)) for policy, env in zip(policies, envs, strict=True)]
    turns = [[seconds_a_step(*run) for run in runs] for _ in range(REPEATS)]
    base, cells, more_cells, contents = map(min, zip(*turns, strict=True))
    return (
        f"`{name}` ({base * 1e6:,.0f} µs a step): 8 to 80 cells, 80 to 800, 50 to 500 contents",
        f"{cells / base:.1f} ×, {more_cells / cells:.1f} ×, {contents / base:.1f} ×",
        "at most 13 ×",
    )


def rows() -> list[tuple[str, str, str]]:
    envs = [gym.make(MAIN_ENV, **size) for size in SIZES]
    return [row(name, envs) for name, entry in entries(MAIN_ENV).items() if entry.kind != "bound"]
