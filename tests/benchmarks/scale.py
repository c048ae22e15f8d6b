"""Growth with size, the largest stated case, and the time to start."""

import tracemalloc
from statistics import median

import gymnasium as gym

from cache_envs.registry import MAIN_ENV
from tests.benchmarks.timing import in_new_process, interleaved, with_peak_memory

LARGE = """
import gymnasium as gym, baselines
sizes = dict(num_cells=1000, num_users=4000, num_contents=1000, area_m=2236)
env = gym.make("SmallCellCaching-v0", **sizes)
policy, (observation, _), truncated = baselines.make("lfu", env), env.reset(seed=0), False
while not truncated:
    observation, _, _, truncated, _ = env.step(policy.predict(observation)[0])
"""
START = """
import cache_envs, gymnasium as gym
env = gym.make("SmallCellCaching-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
"""


def network(cells):
    return {"num_cells": cells, "num_users": 4 * cells, "area_m": 200 * (cells / 8) ** 0.5}


def episode(settings):
    """An episode of 50 slots with its reset, and the peak memory of making and running it."""
    tracemalloc.start()
    env = gym.make(MAIN_ENV, horizon=50, **settings)
    action = env.action_space.sample()

    def run():
        env.reset(seed=0)
        for _ in range(50):
            env.step(action)

    run()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return run, peak


def growth(work, small, large):
    (run_small, memory_small), (run_large, memory_large) = episode(small), episode(large)
    seconds = interleaved({"small": run_small, "large": run_large}, repeats=15)
    time, memory = seconds["large"] / seconds["small"], memory_large / memory_small
    return work, f"{time:.1f} × time, {memory:.1f} × memory", "at most 13 ×"


def rows():
    episode({})
    in_new_process(START)
    _, seconds, gib = with_peak_memory(LARGE)
    return [
        growth("8 to 80 cells at equal density", network(8), network(80)),
        growth("100 to 1,000 cells at equal density", network(100), network(1000)),
        growth("50 to 500 contents", {}, {"num_contents": 500}),
        growth("500 to 5,000 contents", {"num_contents": 500}, {"num_contents": 5000}),
        (
            "1,000 cells, 4,000 users, 1,000 contents under lfu",
            f"{gib:.2f} GiB, {seconds:.0f} s",
            "under 1 GiB",
        ),
        (
            "Import, make, reset and one step",
            f"{median(in_new_process(START)[1] for _ in range(3)):.2f} s",
            "under 2 s",
        ),
    ]
