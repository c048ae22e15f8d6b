"""What each kind of run sees: seeds, and parts of a trace. Evaluation's are its own.

Vector environments give copy i the seed `seed + i`, so runs 0 and 1 would share nearly all their
episodes. Each run therefore owns a block of seeds, far above those that users type.
"""

from enum import IntEnum
from numbers import Integral

from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import TRACE_PART, SmallCellConfig
from cache_envs.settings import Settings
from cache_envs.views.vector import SlotVectorEnv

MOST_RUNS = 2**32
MOST_EPISODES = 2**17
EPISODES = 32
FEWEST_LAYOUTS, MOST_LAYOUTS = 3, 8
LOG_SLOTS = 40_000
"""A log is replayed on as many layouts as take about as long as so many default slots."""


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


def for_training(config: Settings) -> Settings:
    """The config itself, unless it would show the evaluation part of a trace."""
    if getattr(config, "split", "train") != "train":
        raise InputError("training and tuning use the earlier part of a trace; leave split out")
    return config


def earlier_part(config: Settings) -> Settings:
    """The config without its `split` and warm-up, which on a trace leaves the part for training."""
    return type(config)(**{k: v for k, v in config.given().items() if k not in TRACE_PART})


def for_evaluation(config: Settings) -> Settings:
    """On a trace, its later part with warm caches, unless `split` or `warm_up` says otherwise."""
    if not getattr(config, "trace", None):
        return config
    given = {"split": "eval"} | config.given()
    return config.replace(**{"warm_up": given["split"] == "eval"} | given)


def slot_work(envs: SlotVectorEnv) -> float:
    """Roughly how many times longer a planner's slot takes than on the default network."""
    model, config = envs.episodes.model, envs.config
    if model.ends_early or not isinstance(config, SmallCellConfig):
        return 1.0
    return max(config.num_contents * max(config.num_cells, config.num_users / 4) / 400, 1.0)


def usual_episodes(envs: SlotVectorEnv) -> int:
    """Those of a comparison. On a trace each is a replay on another layout."""
    if not getattr(envs.config, "trace", None):
        return EPISODES
    layouts = int(LOG_SLOTS / (envs.config.episode_slots * slot_work(envs)))
    return min(max(layouts, FEWEST_LAYOUTS), MOST_LAYOUTS)
