"""What the picture shows of one copy: who served whom, and what is in demand."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.slot import World
from cache_envs.models.small_cell.sources import SyntheticSource, TraceSource


class Traffic(NamedTuple):
    """The last slot, in mean contents."""

    users: FloatArray
    """(users, 2) where they were, in metres."""
    links: IntArray
    """(users, max_links) the cells in their reach, nearest first, then -1."""
    cached: FloatArray
    """(users, max_links) what those cells sent from their caches."""
    missed: FloatArray
    """(users,) what came over the nearest cell's backhaul."""
    backhaul: FloatArray
    """(cells,) what crossed each backhaul, for misses and to fill the cache."""


class Demand(NamedTuple):
    rates: FloatArray
    """(cells, contents) requests a slot: expected now, or on a trace the slow average."""
    order: IntArray
    """(contents,) most popular first. Synthetic demand keeps one order for a period."""


def last_traffic(world: World, env: int, users: FloatArray, heard: IntArray) -> Traffic:
    """`users` and `heard` are the network's arrays for this copy, as they were in the slot."""
    service, requests, started = world.service, world.requests, bool(world.slots[env])
    links, total = heard[:, : service.sent.shape[2]], requests.total[env] * started
    who, rows = requests.user[env, :total], requests.row[env, :total, None]
    pieces = world.caches.placement[env][links[who], rows] * ((links[who] >= 0) & (rows >= 0))
    missing = np.maximum(1 - pieces.sum(axis=1, dtype=float), 0) * requests.size[env, :total]
    missed = np.bincount(who, missing, len(users)).astype(float)
    cached = service.sent[env].copy()
    cached[:, 0] = np.maximum(cached[:, 0] - missed, 0)
    backhaul = (service.missed[env] + world.caches.fetched[env]) * started
    return Traffic(users, links, cached, missed, backhaul)


def present_demand(
    config: SmallCellConfig, world: World, source: SyntheticSource | TraceSource, env: int
) -> Demand:
    if isinstance(source, TraceSource):
        rates = usual = world.tallies.slow[env]
    else:
        residents = np.bincount(world.network.heard[env, :, 0], minlength=config.num_cells)
        load = clock(config).load[world.slots[env] % config.day_slots]
        asked = load * config.requests_per_user * residents[:, None]
        rates, usual = asked * source.by_cell(world)[env], asked * source.popularity.mean[env]
        if config.daily:
            usual = source.means[env]
    return Demand(rates, np.argsort(-usual.sum(axis=0), kind="stable"))
