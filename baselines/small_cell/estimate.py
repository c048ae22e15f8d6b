"""The estimate of demand that every planner and game shares, from the observation and the config.

`seen` is a batch of observations by part, so each of its arrays has the environment first.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field
from scipy.signal import lfilter

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled
from cache_envs.demand.markov import new_chain
from cache_envs.demand.shot_noise import DAY_SECONDS, MEAN_REQUESTS, rise_slots
from cache_envs.models.small_cell.clock import FIRST_EVENING_PART, PARTS
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.movement import PARTS_AT_WORK
from cache_envs.settings import Settings

Seen = dict[str, FloatArray]


class CountKnobs(Settings):
    recency: float = Field(0.5, ge=0, le=1)
    """Weight of the fast average in the demand estimate. The slow one has the rest."""
    pooling: float = Field(0.0, ge=0, le=1)
    """Weight of all cells' demand in one cell's estimate."""
    habit: float = Field(0.5, ge=0, le=1)
    """Under a daily cycle, the weight of this part of earlier days in the estimate."""
    optimism: float = Field(0.5, ge=0)
    """Where misses are not observed, the weight of the bonus for contents that are little known."""


class EstimateKnobs(CountKnobs):
    day_pooling: float = Field(0.0, ge=0, le=1)
    """Under a daily cycle, the weight of all similar parts of the day in one part's average."""
    trust: float = Field(4.0, gt=0)
    """Requests that the usual volume of a new content's kind counts for, against its own."""
    following: float = Field(0.0, ge=0, le=1)
    """Where users are observed, the weight of the last requests of those who are now at a cell."""


def in_effect(
    search: Mapping[str, Sequence[Any]], knobs: type[Settings], config: SmallCellConfig
) -> dict[str, Sequence[Any]]:
    """A search without the knobs of the estimate that do nothing under these settings."""
    demand = config.demand if config.patterned and issubclass(knobs, EstimateKnobs) else ""
    counted = demand not in ("shot-noise", "markov") or config.daily_taste > 0
    acts = dict.fromkeys(("recency", "pooling"), counted) | {"trust": demand == "shot-noise"}
    acts |= dict.fromkeys(("habit", "day_pooling"), counted and config.daily)
    moving = config.speed_mps > 0 or config.commuting or config.users_change
    acts |= {"optimism": False, "following": counted and moving and config.observe_users}
    if not config.observe_misses:
        acts = dict.fromkeys(acts, False) | dict.fromkeys(("optimism", "pooling"), True)
    return {name: values for name, values in search.items() if acts.get(name, True)}


def pool(own: FloatArray, weight: float) -> FloatArray:
    """(envs, cells, ..., contents) requests, with each cell's drawn toward those of all cells."""
    load = own.sum(axis=-1, keepdims=True)
    load_share = load / np.maximum(load.sum(axis=1, keepdims=True), 1e-30)
    pooled: FloatArray = load_share * own.sum(axis=1, keepdims=True)
    return (1 - weight) * own + weight * pooled


def counted_demand(seen: Seen, knobs: CountKnobs, earlier: FloatArray | None = None) -> FloatArray:
    """(envs, cells, contents) requests per slot: the observed averages, mixed and pooled.

    Args:
        earlier: what to use in place of the observed averages by time of day.
    """
    own = knobs.recency * seen["fast"] + (1 - knobs.recency) * seen["slow"]
    if "earlier_days" in seen:
        own += knobs.habit * ((seen["earlier_days"] if earlier is None else earlier)[:, :, 0] - own)
    return pool(own, knobs.pooling)


def carried_along(seen: Seen) -> FloatArray:
    """(envs, cells, contents) the last slot's requests, counted where their users are now."""
    homes = np.rint(seen["link_cells"][..., 0]).astype(np.int64)
    envs, users = np.nonzero((homes >= 0) & (seen.get("arrived", 0) == 0))
    counts = np.zeros_like(seen["requests"])
    np.add.at(counts, (envs, homes[envs, users]), seen["user_requests"][envs, users])
    return counts


def _part_of_day(seen: Seen, config: SmallCellConfig) -> FloatArray:
    return np.asarray(np.rint(seen["phase"]) * PARTS // config.day_slots)


def usual_day(seen: Seen, config: SmallCellConfig, weight: float, parts: int = PARTS) -> FloatArray:
    """(envs, cells, parts, contents) requests per slot on earlier days, from the present part on.

    Each part is drawn toward the similar ones: those with the same taste, in which commuters are in
    the same place.
    """
    days = seen["earlier_days"]
    if not weight:
        return days[:, :, :parts]
    part = (_part_of_day(seen, config)[:, None] + np.arange(PARTS)) % PARTS
    evening = (part >= FIRST_EVENING_PART) & (config.daily_taste > 0)
    group = 2 * evening + (np.isin(part, PARTS_AT_WORK) & config.commuting)
    similar = (group[:, None, :parts, None] == group[:, None, None]).astype(days.dtype)
    own, together = days[:, :, :parts], similar @ days
    scale = own.sum(axis=3, keepdims=True) / np.maximum(together.sum(axis=3, keepdims=True), 1e-30)
    return np.asarray((1 - weight) * own + weight * scale * together)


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
    seen: Seen, config: SmallCellConfig, trust: float, weights: FloatArray
) -> FloatArray:
    """(envs, contents) popularity under shot noise, from each content's age and kind.

    A content's volume is its posterior mean under a gamma prior that is worth `trust` requests.

    Args:
        weights: (slots,) of the coming slots, over which the mean is taken. They sum to 1.
    """
    kinds, ages, memory = np.rint(seen["kinds"]).astype(np.int64), seen["ages"], config.slow_slots
    rises = rise_slots(config)
    if "popularity" in seen:
        now = np.maximum(_shape(ages, rises[kinds]), 1e-30)
        volumes = seen["popularity"].mean(axis=1) / now
    else:
        table = _averaged_shapes(tuple(rises), memory)
        slots = np.rint(seen["clock"]).astype(np.int64)[:, None]
        age = np.minimum(ages.astype(np.int64), table.shape[1] - 1)
        # The averages know nothing of what came before the episode.
        unseen = (1 - 1 / memory) ** slots * table[kinds, np.maximum(age - slots, 0)]
        usual = config.mean_requests * DAY_SECONDS / config.slot_seconds / config.births_per_day
        prior = (usual * np.array(MEAN_REQUESTS) / np.mean(MEAN_REQUESTS))[kinds]
        counted, exposure = memory * seen["slow"].sum(axis=1), memory * (table[kinds, age] - unseen)
        volumes = (trust + counted) / (trust / prior + exposure)
    ahead = np.arange(len(weights))[:, None]
    coming = volumes[:, None] * _shape(ages[:, None] + ahead, rises[kinds][:, None])
    return np.asarray(weights @ coming / np.maximum(coming[:, 0].sum(axis=1, keepdims=True), 1e-30))


@lru_cache(maxsize=4)
def _state_laws(config: SmallCellConfig) -> FloatArray:
    return new_chain(config, 0).laws


def estimate_demand(seen: Seen, config: SmallCellConfig, knobs: EstimateKnobs) -> FloatArray:
    """(envs, cells, contents) the coming slot's requests, up to a factor for each cell."""
    popularity = None
    if "ages" in seen:
        popularity = over_lives(seen, config, knobs.trust, np.ones(1))
    elif "state" in seen:
        popularity = seen["state"] @ _state_laws(config)
    if popularity is not None and not config.daily_taste:
        return popularity[:, None].repeat(config.num_caches, axis=1)
    earlier = usual_day(seen, config, knobs.day_pooling, parts=1) if config.daily else None
    demand = counted_demand(seen, knobs, earlier)
    if knobs.following and "user_requests" in seen:
        demand += knobs.following * (carried_along(seen) - demand)
    if popularity is not None:  # The evening's ranking can be learned from counts alone.
        by_day = _part_of_day(seen, config) < FIRST_EVENING_PART
        demand[by_day] = popularity[by_day, None]
    return demand


@compiled
def _shrunk(rates: FloatArray, prior: FloatArray, requests: FloatArray) -> FloatArray:
    """(envs, cells, contents) rates, with their shares drawn toward those of a prior (James-Stein).

    They move by the part of their squared distance from it that sampling noise explains.

    Args:
        prior: (envs, contents)
        requests: (envs, cells) how many each cell's rates rest on.
    """
    found = rates.astype(np.float64)
    for env, own in enumerate(found):
        usual, totals = prior[env] / max(prior[env].sum(), 1e-30), np.zeros(len(own))
        noise = spread = 0.0
        for cell in range(len(own)):
            totals[cell], noise = max(own[cell].sum(), 1e-30), noise + min(requests[env, cell], 1)
            for j in range(len(usual)):
                spread += requests[env, cell] * (own[cell, j] / totals[cell] - usual[j]) ** 2
        pull = noise / spread if spread > noise else 1.0
        for cell in range(len(own)):
            for j in range(len(usual)):
                own[cell, j] += pull * (totals[cell] * usual[j] - own[cell, j])
    return found


def less_noise(
    demand: FloatArray, seen: Seen, config: SmallCellConfig, knobs: CountKnobs
) -> FloatArray:
    """An (envs, cells, contents) estimate, trusted only as far as its requests bear it out.

    Each cell's is drawn toward the network's popularity, and that toward equal shares. An average
    with a memory of m slots is as noisy as a plain mean of about 2m. What does not come from the
    averages stands.
    """
    modelled = isinstance(knobs, EstimateKnobs) and seen.keys() & {"ages", "state"}
    if modelled or "popularity" in seen:
        return demand
    counts = 2 * config.slow_slots * seen["slow"].sum(axis=1, keepdims=True)
    memory = 1 / (knobs.recency / config.fast_slots + (1 - knobs.recency) / config.slow_slots)
    recent = knobs.recency * seen["fast"] + (1 - knobs.recency) * seen["slow"]
    requests = 2 * memory * recent.sum(axis=2)
    if config.daily:
        earlier = (
            2 * config.remembered_days * config.day_slots / PARTS * seen["earlier_days"][:, :, 0]
        )
        counts += earlier.sum(axis=1, keepdims=True)
        requests += knobs.habit * earlier.sum(axis=2)
    common = _shrunk(counts, np.sign(seen["sizes"]), counts.sum(axis=2))[:, 0]
    own = (1 - knobs.pooling) ** 2
    return _shrunk(demand, common, requests / (own + (1 - own) / config.num_cells))
