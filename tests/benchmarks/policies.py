"""How the time of each scripted policy and network of the main environment grows with size.

Each policy plays the first slots of one episode at each size, with its tuned settings. Its
`predict` alone is then timed over those observations, in CPU time. The sizes take turns, and the
least time of each counts. The slots span whole planning intervals, so slots with and without a
plan have their usual shares. Work that a policy does once for a network is left out.
"""

import time

import gymnasium as gym

import baselines
import zoo
from baselines.registry import entries
from cache_envs.registry import MAIN_ENV
from tests.benchmarks.scale import network
from training.evaluation.threads import fixed_threads

SLOTS = 10
REPEATS = 3
SIZES = (network(10), network(100), network(1000), {}, {"num_contents": 500})
AGENTS = ("generalist", "es", "ppo", "npg", "npg-local")
RIVALS = ("generalist", "greedy")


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


def least_seconds(names, envs):
    """For each policy in each environment, in that order."""
    made = [((zoo.load if n in AGENTS else baselines.make)(n, e), e) for n in names for e in envs]
    runs = [(policy, record(policy, env)) for policy, env in made]
    turns = [[seconds_a_step(*run) for run in runs] for _ in range(REPEATS)]
    return [*map(min, zip(*turns, strict=True))]


def beside_greedy(envs):
    ratios = (own / other for env in envs for own, other in [least_seconds(RIVALS, [env])])
    return (
        "`generalist` over `greedy`: 10, 100 and 1,000 cells; the defaults; 500 contents",
        ", ".join(f"{ratio:.1f} ×" for ratio in ratios),
        "",
    )


def row(name, envs):
    few, cells, more_cells, base, contents = least_seconds([name], envs)
    return (
        f"`{name}` ({base * 1e6:,.0f} µs a step): 10 to 100 cells, to 1,000; 50 to 500 contents",
        f"{cells / few:.1f} ×, {more_cells / cells:.1f} ×, {contents / base:.1f} ×",
        "at most 13 ×",
    )


def rows() -> list[tuple[str, str, str]]:
    envs = [gym.make(MAIN_ENV, **size) for size in SIZES]
    scripted = [name for name, entry in entries(MAIN_ENV).items() if entry.kind != "bound"]
    zoo.load("es", envs[0])  # It loads torch, whose threads are then fixed.
    with fixed_threads():
        return [*(row(name, envs) for name in (*AGENTS, *scripted)), beside_greedy(envs)]
