"""The daily cycle in a slot: the evening's taste, and the averages by time of day."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, kernel
from cache_envs.models.small_cell.clock import FIRST_EVENING_PART, PARTS
from cache_envs.models.small_cell.config import SmallCellConfig


class Day(NamedTuple):
    """The arrays from `second` on have the environment first, and no contents if it is off."""

    slots: int
    taste: float
    rate: float
    """Weight of the last day in the averages."""
    second: IntArray
    """(contents,) in the evening, each content has the popularity that this one has by day."""
    earlier: FloatArray
    """(cells, parts, contents) requests per slot on earlier days."""
    lately: FloatArray
    """(cells, contents) requests so far in this part."""


def new_day(config: SmallCellConfig, num_envs: int) -> Day:
    cells, contents = config.num_caches, config.num_contents * config.daily
    return Day(
        slots=config.day_slots,
        taste=config.daily_taste,
        rate=1 / config.remembered_days,
        second=np.zeros((num_envs, contents), np.int32),
        earlier=np.zeros((num_envs, cells, PARTS, contents), np.float32),
        lately=np.zeros((num_envs, cells, contents), np.float32),
    )


@kernel
def part_of(day: Day, slot: int) -> int:
    return slot % day.slots * PARTS // day.slots


@kernel
def is_evening(day: Day, slot: int) -> bool:
    return part_of(day, slot) >= FIRST_EVENING_PART


@kernel
def follow_taste(day: Day, env: int, slot: int, by_day: FloatArray, mean: FloatArray) -> None:
    """Write a slot's (cells, contents) mean popularity."""
    share = np.float32(day.taste if is_evening(day, slot) else 0)
    for cell in range(len(mean)):
        for j in range(mean.shape[1]):
            mean[cell, j] = by_day[cell, j]
        for j in range(mean.shape[1] if share else 0):
            mean[cell, j] += share * (by_day[cell, U(day.second[env, j])] - by_day[cell, j])


@kernel
def remember(day: Day, env: int, slot: int, requests: FloatArray) -> None:
    """Count a slot's requests, and when a part of the day ends, fold it into the averages."""
    lately, part = day.lately[env], part_of(day, slot)
    total, counts = lately.flat, requests.flat
    for i in range(lately.size):
        total[i] += counts[i]
    if part_of(day, slot + 1) != part:
        for cell in range(len(lately)):
            earlier = day.earlier[env, cell, part]
            for j in range(len(earlier)):
                kept = earlier[j] + day.rate * (lately[cell, j] * PARTS / day.slots - earlier[j])
                earlier[j] = kept if kept > 1e-20 else 0
        clear(lately)
