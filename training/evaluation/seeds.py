"""Episode seeds. Those for training, tuning, validation and evaluation never overlap.

Vector environments give copy i the seed `seed + i`, so runs 0 and 1 would share nearly all their
episodes. Each run therefore owns a block of seeds, far above those that users type.
"""

from enum import IntEnum
from numbers import Integral

from cache_envs.errors import InputError

MOST_RUNS = 2**32
MOST_EPISODES = 2**17


class Purpose(IntEnum):
    TRAINING = 1
    TUNING = 2
    VALIDATION = 3
    EVALUATION = 4


def episode_seeds(purpose: Purpose, run: int, count: int) -> list[int]:
    """The first `count` seeds of a run. All are below 2**53, so they survive any JSON reader."""
    if not isinstance(run, Integral) or not 0 <= run < MOST_RUNS:
        raise InputError(f"the seed cannot be {run!r}; give one from 0 to {MOST_RUNS - 1}")
    if not isinstance(count, Integral) or not 1 <= count <= MOST_EPISODES:
        raise InputError(f"cannot run {count!r} episodes; give a number from 1 to {MOST_EPISODES}")
    first = (purpose * MOST_RUNS + run) * MOST_EPISODES
    return list(range(first, first + count))
