"""Users who travel between a home and a workplace, at times drawn around two rush hours."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import fill_normal
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig

MORNING, EVENING = 8.0, 18.0
"""The hours at which the mean user is half-way."""
SPREAD_HOURS, TRIP_HOURS = 0.75, 1.0
PARTS_AT_WORK = (1, 2, 3)
"""The parts of the day that users spend mostly at work: 07:00 to 19:00."""


class Commute(NamedTuple):
    """The arrays after `hours` have the environment first, and no users if it is off."""

    hours: FloatArray
    homes: FloatArray
    """(users, 2) in metres."""
    workplaces: FloatArray
    regions: IntArray
    """(users, 1) the cell nearest to each home, whose region's taste the user has."""
    lateness: FloatArray
    """(2 × users,) today's standard normal draws for the two trips."""


def new_commute(config: SmallCellConfig, num_envs: int) -> Commute:
    users = config.num_users * config.commuting
    homes, workplaces = np.zeros((2, num_envs, users, 2))
    regions, lateness = np.zeros((num_envs, users, 1), np.int32), np.zeros((num_envs, 2 * users))
    return Commute(clock(config).hours, homes, workplaces, regions, lateness)


@kernel
def _done(hour: float, middle: float, lateness: float) -> float:
    late = SPREAD_HOURS * min(max(lateness, -4.0), 4.0)
    return min(max(0.5 + (hour - middle - late) / TRIP_HOURS, 0.0), 1.0)


@kernel
def travel(commute: Commute, env: int, slot: int, key: int, points: FloatArray) -> bool:
    """Put the (users, 2) points where they are in a slot, and say whether any has moved."""
    phase, lateness, moved = slot % len(commute.hours), commute.lateness[env], False
    if phase == 0:
        fill_normal(key, lateness)
    hour, homes, workplaces = commute.hours[phase], commute.homes[env], commute.workplaces[env]
    for user in range(len(points)):
        way = _done(hour, MORNING, lateness[2 * user]) - _done(
            hour, EVENING, lateness[2 * user + 1]
        )
        for axis in range(2):
            place = (1 - way) * homes[user, axis] + way * workplaces[user, axis]
            moved |= place != points[user, axis]
            points[user, axis] = place
    return moved
