"""The memory that `SmallCellCaching-v0` needs, from its sizes alone."""

import math

import numpy as np

from cache_envs.demand.social import society_bytes
from cache_envs.limits import view_bytes
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observe.central import observation_layout
from cache_envs.models.small_cell.requests.schedule import Replay

REQUEST_BYTES = 12
SIZE_CURE = "lower num_cells, num_users, num_contents, requests_per_user, history or mean_friends"


def memory_bytes(config: SmallCellConfig, num_envs: int) -> int:
    """Peak bytes of a batch. Until files have decided the sizes, it is the least they can be."""
    if (config.trace or config.sites) and "num_cells" not in config.model_fields_set:
        config = config.model_copy(update={"num_cells": 1, "num_users": 1, "cache_size": 1.0})
    cells, users, contents = config.num_caches, config.num_users, config.num_contents
    network = 150 * cells + users * (100 + 24 * config.max_heard + 48 * config.num_links)
    network += 12 * cells * config.num_links + 4 * users * contents * config.observe_users
    each, once = network + 20 * cells * contents + 12 * contents, 0
    if config.spectrum == "rsrp":
        once += 16 * cells * config.num_subcarriers
    if config.trace:
        each += 40 * contents
        each += (40 + 4 * len(config.feature_names)) * contents * bool(config.feature_names)
    else:
        each += _demand_bytes(config)
    if not config.trace and config.demand == "social":
        each, once = each + society_bytes(config), once + 2 * society_bytes(config)
    size = observation_layout(config).size
    if config.actions == "fractions":
        return view_bytes(size, cells * contents, num_envs) + num_envs * each + once
    # The moves have their own copy of what cells see, and the central observation has no space.
    each += (36 + 8 * config.patterned) * cells * contents + 40 * contents + network // 2
    return num_envs * (each + 8 * size) + once


def _demand_bytes(config: SmallCellConfig) -> int:
    """One copy's popularity, tastes and requests."""
    regions, mean = config.num_cells + 1, config.requests_per_user * (1 + config.daily)
    most_requests = config.num_users * (int(mean + 9 * math.sqrt(mean)) + 12)
    history = 4 * regions * config.history if config.demand == "restaurant" else 0
    pairs = (44 + 4 * config.patterned + 130 * config.daily) * regions * config.num_contents
    days = (40 * config.num_users + 8 * most_requests // config.num_users) * config.day_slots
    return pairs + REQUEST_BYTES * most_requests + history + days * config.daily


def replay_bytes(replay: Replay, num_envs: int) -> int:
    """What `memory_bytes` cannot know: each copy's room for the busiest slot, and the features."""
    shared = sum(array.nbytes for array in replay.features or ())
    return shared + REQUEST_BYTES * num_envs * int(np.diff(replay.log.starts).max())
