"""A forecast of demand and prices over the coming slots of a day."""

import numpy as np

from baselines.small_cell.schedule import Outlook
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.clock import PARTS, clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices, slowed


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
        parts: (cells, parts, contents) requests per slot in each part, from this one on.
    """
    times, length = clock(config), config.day_slots // PARTS
    slots = phase + np.arange(len(weights))
    load, slowness = (each[slots % config.day_slots] for each in (times.load, times.slowness))
    stage = slots // length - phase // length
    usual = np.where(
        stage, times.load.reshape(PARTS, -1).mean(axis=1)[slots // length % PARTS], load[0]
    )
    prices = slowed(idle, slowness)
    miss = prices.miss(1 + load * config.mean_requests / config.num_cells)
    demand = np.array([now, *(parts[:, ahead % PARTS] for ahead in range(1, stage[-1] + 1))])
    price, fetch = max(float(miss.mean()), 1e-30), prices.backhaul
    weight = weights * load / usual * miss / price
    return Outlook(demand, price, stage, weight, weights * fetch, config.lifetime_slots or 1)
