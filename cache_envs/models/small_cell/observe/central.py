"""The observation: what an operator could know."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel
from cache_envs.demand.shot_noise import rise_slots
from cache_envs.layout import Layout, Part
from cache_envs.models.small_cell.clock import PARTS
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.network.radio import Network
from cache_envs.models.small_cell.observe.averages import Tallies

CLOCK_SLOTS = 1000
"""The clock in the observation wraps round after this many slots."""
TRACE_CELL_REQUESTS = 32
"""Requests a cell a slot that the default slot of a trace aims for."""
CEILING = 1e4
"""Bound of the parts that have no natural one. Their typical values are below 1."""


class Units(NamedTuple):
    requests: float
    capacity: float


def units(config: SmallCellConfig) -> Units:
    """On a trace the unit of requests is never measured, so the future cannot show in it."""
    cells = config.num_cells
    requests = config.mean_requests
    if config.trace:
        requests = config.requests_per_slot or TRACE_CELL_REQUESTS * cells
    return Units(requests / cells, float(max(config.capacities.max(), config.macro_cache_size)))


def observation_layout(config: SmallCellConfig) -> Layout:
    """The parts, in the order in which `observe` writes them."""
    cells, contents, unit = config.num_caches, config.num_contents, units(config)
    links = (config.num_users, config.num_links)
    fractions = Part((cells, contents))
    counts = Part((cells, contents), unit.requests, high=CEILING)
    layout = Layout(
        placement=fractions,
        crossed=fractions,
        requests=counts,
        fast=counts,
        slow=counts,
        sizes=Part((contents,), high=CEILING),
        replaced=Part((contents,)),
        capacities=Part((cells,), unit.capacity),
        link_rates=Part(links, config.bandwidth_hz * config.max_efficiency),
        link_cells=Part(links, cells, low=-1.0),
        clock=Part((), CLOCK_SLOTS),
        **_optional_parts(config, unit),
    )
    layout.scripted = cells - config.num_deciding
    return layout


def _optional_parts(config: SmallCellConfig, unit: Units) -> dict[str, Part]:
    cells, contents = config.num_caches, config.num_contents
    parts: dict[str, Part] = {}
    day = Part((cells, PARTS, contents), unit.requests, high=CEILING)
    if config.day_slots > 1:
        parts["phase"] = Part((), config.day_slots)
    if config.daily:
        parts["earlier_days"] = day
    if config.patterned and config.demand == "shot-noise":
        rises = rise_slots(config)
        parts["ages"] = Part((contents,), rises[-1], high=CEILING)
        parts["kinds"] = Part((contents,), len(rises) - 1)
    if config.patterned and config.demand == "markov":
        parts["state"] = Part((config.markov_states,))
    if config.observe_categories:
        parts["categories"] = Part((contents,), config.num_categories)
    if config.observe_popularity != "no":
        parts["popularity"] = Part((cells, contents))
    if config.daily and config.observe_popularity == "exact":
        parts["expected_day"] = day
    if config.users_change:
        parts["arrived"] = Part((config.num_users,))
    if config.observe_users:
        parts["user_requests"] = Part((config.num_users, contents), high=CEILING)
    if config.lifetime_slots:
        parts["time_left"] = Part((contents,), config.lifetime_slots)
    if not config.observe_misses:
        parts["exposure"] = Part((cells, contents))
    if config.feature_names:
        parts["features"] = Part((contents, len(config.feature_names)), low=-CEILING, high=CEILING)
    return parts


@kernel
def write(out: FloatArray, start: int, values: FloatArray, unit: float) -> int:
    """Copy scaled values to `out[start:]`, and return where the next part starts."""
    target, flat = out[start : start + values.size], values.flat
    for i in range(len(target)):
        target[i] = min(flat[i] / np.float32(unit), np.float32(CEILING))
    return start + len(target)


@kernel
def observe(
    unit: Units,
    network: Network,
    caches: Caches,
    tallies: Tallies,
    slot: int,
    env: int,
    out: FloatArray,
) -> int:
    """Write every part up to the clock, and return where the next starts."""
    at = write(out, 0, caches.placement[env], 1.0)
    at = write(out, at, caches.crossed[env], 1.0)
    at = write(out, at, tallies.last[env], unit.requests)
    at = write(out, at, tallies.fast[env], unit.requests)
    at = write(out, at, tallies.slow[env], unit.requests)
    at = write(out, at, caches.sizes[env], 1.0)
    at = write(out, at, caches.replaced[env], 1.0)
    at = write(out, at, caches.capacity[env], unit.capacity)
    at = write(out, at, network.mean_rate[env], 1.0)
    _, users, links = network.mean_rate.shape
    for user in range(users):
        for k in range(links):
            out[at + user * links + k] = network.links[env, user, k] / caches.capacity.shape[1]
    out[at + users * links] = slot % CLOCK_SLOTS / CLOCK_SLOTS
    return int(at + users * links + 1)
