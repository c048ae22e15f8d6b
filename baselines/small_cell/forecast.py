"""Forecasts of demand over the coming slots, from the past and the clock."""

from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from baselines.small_cell.schedule import Outlook
from cache_envs.arrays import FloatArray
from cache_envs.demand.shot_noise import DAY_SECONDS, MEAN_REQUESTS, rise_slots
from cache_envs.models.small_cell.clock import PARTS, clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.prices import Prices


def over_the_day(
    config: SmallCellConfig,
    idle: Prices,
    now: FloatArray,
    parts: FloatArray,
    phase: int,
    weights: FloatArray,
) -> Outlook:
    """The coming slots, each counted by its weight. A stage is a part of the day.

    Args:
        now: (cells, contents) the estimate for this slot, which serves for this part of the day.
        parts: (cells, parts, contents) requests a slot in each part, from this one on.
    """
    times, length = clock(config), config.day_slots // PARTS
    slots = phase + np.arange(len(weights))
    load, slowness = (each[slots % config.day_slots] for each in (times.load, times.slowness))
    stage = slots // length - phase // length
    usual = np.where(
        stage, times.load.reshape(PARTS, -1).mean(axis=1)[slots // length % PARTS], load[0]
    )
    crossing, crowd = idle.crossing_seconds * slowness, 1 + load * config.mean_requests / len(now)
    miss = idle.backhaul * slowness + idle.delay * crossing * (
        1 + crowd * crossing / idle.slot_seconds
    )
    demand = np.array([now, *(parts[:, ahead % PARTS] for ahead in range(1, stage[-1] + 1))])
    price, fetch = max(float(miss.mean()), 1e-30), idle.backhaul * slowness
    return Outlook(demand, price, stage, weights * load / usual * miss / price, weights * fetch)


def _shape(ages: FloatArray, rises: FloatArray) -> FloatArray:
    """The share of its life's requests that a content gets in a slot."""
    return np.asarray(ages / rises**2 * np.exp(-ages / rises))


@lru_cache(maxsize=4)
def _averaged_shapes(rises: tuple[float, ...], memory: float) -> FloatArray:
    """(kinds, ages) the exponential average of `_shape` over the slots before each age."""
    ages = np.arange(min(int(20 * max(rises)) + 2, 10**6)) + 0.5
    shapes = _shape(ages, np.array(rises)[:, None])
    return np.asarray(lfilter([0, 1 / memory], [1, 1 / memory - 1], shapes))


def over_lives(
    config: SmallCellConfig, seen: dict[str, FloatArray], trust: float, weights: FloatArray
) -> FloatArray:
    """(contents,) the mean popularity over the coming slots, from each content's age and kind.

    A content's volume is its posterior mean under a gamma prior that is worth `trust` requests.
    """
    kinds, ages, memory = np.rint(seen["kinds"]).astype(np.int64), seen["ages"], config.slow_slots
    rises = rise_slots(config)
    if "popularity" in seen:
        now = np.maximum(_shape(ages, rises[kinds]), 1e-30)
        volumes = seen["popularity"].mean(axis=0) / now
    else:
        table, slots = _averaged_shapes(tuple(rises), memory), round(float(seen["clock"]))
        age = np.minimum(ages.astype(np.int64), table.shape[1] - 1)
        # The averages know nothing of what came before the episode.
        unseen = (1 - 1 / memory) ** slots * table[kinds, np.maximum(age - slots, 0)]
        usual = config.mean_requests * DAY_SECONDS / config.slot_seconds / config.births_per_day
        prior = (usual * np.array(MEAN_REQUESTS) / np.mean(MEAN_REQUESTS))[kinds]
        counted, exposure = memory * seen["slow"].sum(axis=0), memory * (table[kinds, age] - unseen)
        volumes = (trust + counted) / (trust / prior + exposure)
    coming = volumes * _shape(ages + np.arange(len(weights))[:, None], rises[kinds])
    return np.asarray(weights @ coming / max(coming[0].sum(), 1e-30))
