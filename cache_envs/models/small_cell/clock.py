"""The time of day: how load and backhaul follow it. Policies may use all of this."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.config import SmallCellConfig

HOURLY_LOAD = (
    *(1.33, 0.73, 0.37, 0.22, 0.14, 0.15, 0.29, 0.52, 0.74, 0.86, 0.91, 0.97),
    *(1.35, 1.20, 1.22, 1.21, 1.16, 1.15, 1.31, 1.40, 1.49, 1.70, 1.92, 1.68),
)
"""Requests in each hour from midnight, over the mean: 14 days of iQiYi's video log in Beijing."""
BUSY_HOURS = 19, 23
"""When home broadband crowds a shared backhaul: the peak period of the FCC's measurements."""
FIRST_HOUR = 3
"""When episodes and days begin."""
PARTS, FIRST_EVENING_PART = 6, 4
"""A day's parts of four hours. The evening starts at 19:00."""


class Clock(NamedTuple):
    """(slots in a day,) each, or (1,) without a daily cycle."""

    hours: FloatArray
    load: FloatArray
    """Requests over their daily mean."""
    slowness: FloatArray
    """Time and price of a bit on the backhaul, over those on an idle one."""


def clock(config: SmallCellConfig) -> Clock:
    """A trace brings its own load, which policies do not know, so there `load` is flat."""
    return _clock(config.day_slots, config.peak_backhaul, config.daily)


@lru_cache(maxsize=16)
def _clock(slots: int, peak_backhaul: float, daily: bool) -> Clock:
    hours = FIRST_HOUR + (np.arange(slots) + 0.5) * 24 / slots
    load = (
        np.interp(hours, np.arange(24) + 0.5, HOURLY_LOAD, period=24) if daily else np.ones(slots)
    )
    busy = (BUSY_HOURS[0] < hours) & (hours < BUSY_HOURS[1])
    return Clock(hours, load / load.mean(), np.where(busy, 1 / peak_backhaul, 1.0))
