"""Contents that are born, rise and fade: the shot-noise model of Traverso et al. (2013)."""

import math
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import derive, normal, uniform
from cache_envs.demand.process import SlotProcess

LIFE_DAYS = (0.5, 1.75, 7.5)
MEAN_REQUESTS = (41.66, 37.5, 33.33)
"""The three shortest-lived classes of ccnSim's shot-noise scenario. They are equally likely."""
DAY_SECONDS = 86_400


class Shots(NamedTuple):
    """The arrays with two axes are (envs, contents), with no contents under another demand."""

    age: FloatArray
    """In slots, at the coming slot."""
    kind: IntArray
    volume: FloatArray
    intensity: FloatArray
    rises: FloatArray
    """(kinds,) slots from a birth to the peak, which is a quarter of the life span."""
    births: float
    """A slot."""
    tail: float
    size_spread: float


class ShotNoiseDemand(SlotProcess):
    """All cells share one popularity, in proportion to the living contents' intensities."""


def rise_slots(config: Any) -> FloatArray:
    return np.array([days * DAY_SECONDS / config.slot_seconds / 4 for days in LIFE_DAYS])


def new_shots(config: Any, num_envs: int) -> Shots:
    shape = num_envs, config.num_contents * (config.demand == "shot-noise")
    age, volume, intensity = np.zeros((3, *shape), np.float32)
    births = config.births_per_day * config.slot_seconds / DAY_SECONDS
    rest = rise_slots(config), births, config.volume_tail, config.size_spread
    return Shots(age, np.zeros(shape, np.int32), volume, intensity, *rest)


@kernel
def _bear(shots: Shots, env: int, key: int, age: float, sizes: FloatArray) -> int:
    """Give a new content the row of the one that is furthest through its life."""
    row, furthest = 0, -1.0
    for j in range(len(sizes)):
        through = shots.age[env, j] / shots.rises[shots.kind[env, j]]
        row, furthest = (j, through) if through > furthest else (row, furthest)
    kind = shots.kind[env, row] = int(uniform(key, 0) * len(shots.rises))
    pareto = (1 - 1 / shots.tail) * uniform(key, 1) ** (-1 / shots.tail)
    shots.age[env, row], shots.volume[env, row] = age, MEAN_REQUESTS[kind] * pareto
    spread = shots.size_spread
    sizes[row] = math.exp(spread * min(max(normal(key, 2), -3), 3) - spread**2 / 2)
    return row


@kernel
def start_shots(shots: Shots, env: int, key: int, sizes: FloatArray) -> None:
    """Live through enough births to forget the empty start."""
    shots.age[env], shots.kind[env], shots.volume[env] = 1e30, 0, 0
    for birth in range(16 * len(sizes)):
        _bear(shots, env, derive(key, birth), 0.0, sizes)
        wait = np.float32(-math.log(uniform(derive(key, -1), birth)) / shots.births)
        for j in range(len(sizes)):
            shots.age[env, j] += wait


@kernel
def step_shots(shots: Shots, env: int, key: int, sizes: FloatArray, born: FloatArray) -> None:
    """Age by one slot, with a Poisson process of births. `born` marks their rows."""
    for j in range(len(sizes)):
        shots.age[env, j], born[j] = shots.age[env, j] + 1, 0
    time = 0.0
    for birth in range(len(sizes)):
        time -= math.log(uniform(derive(key, -1), birth)) / shots.births
        if time >= 1:
            break
        born[_bear(shots, env, derive(key, birth), 1 - time, sizes)] = 1


@kernel
def shot_popularity(shots: Shots, env: int) -> None:
    """Each content's share of the intensity, V·(a/τ²)·exp(-a/τ)."""
    out, total = shots.intensity[env], np.float32(0)
    for j in range(len(out)):
        rate = np.float32(1 / shots.rises[shots.kind[env, j]])
        through = min(shots.age[env, j] * rate, np.float32(40))
        out[j] = shots.volume[env, j] * rate * through * math.exp(-through)
        total += out[j]
    for j in range(len(out)):
        out[j] /= total
