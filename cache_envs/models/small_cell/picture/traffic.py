"""What the picture shows of one copy: who served whom, and what is in demand."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.upkeep import Upkeep
from cache_envs.models.small_cell.world import World


class Traffic(NamedTuple):
    """The last slot, in mean contents."""

    users: FloatArray
    """(users, 2) where they were, in metres."""
    homes: IntArray
    """(users,) their nearest cells."""
    links: IntArray
    """(users, max_links) the cells whose caches could serve them by radio, or -1."""
    cached: FloatArray
    """(users, max_links) what those cells sent from their caches."""
    wired: FloatArray
    """(users,) what came from other caches, over the nearest cell's wires."""
    wires: IntArray
    """(cells, wired sources) those caches, or -1."""
    on_wires: FloatArray
    """(cells, wired sources) what each sent."""
    missed: FloatArray
    """(users,) what came over the nearest cell's backhaul."""
    backhaul: FloatArray
    """(cells,) what crossed each backhaul, for misses and to fill the cache."""


class Demand(NamedTuple):
    rates: FloatArray
    """(cells, contents) requests per slot: expected now, or on a trace the slow average."""
    order: IntArray
    """(contents,) most popular first. Synthetic demand keeps one order for a period."""
    seen: FloatArray | None = None
    """(contents,) where misses are not observed, the slow average of all cells' hits."""
    expiring: BoolArray | None = None
    """(contents,) whether a version ends with the coming slot."""


def last_traffic(world: World, env: int, users: FloatArray) -> Traffic:
    """`users` are this copy's positions, as they were in the slot."""
    service, sent, network = world.service, world.service.sent[env], world.network
    radios, cells = network.airtime.shape[1], network.sites.shape[1]
    homes, caches = service.sources.radio[env, :, -1], service.sources.cache[env, :, :radios]
    carried = service.carried[env, :cells] * (world.slots[env] > 0)
    backhaul = carried[:, -1] + world.caches.fetched[env, :cells] * (world.slots[env] > 0)
    if not world.slots[env]:
        homes, caches = network.in_reach[env, :, 0], np.full_like(caches, -1)
    by_wire = sent[:, radios:-1].sum(axis=1), network.wires[env], carried[:, radios:-1]
    return Traffic(users, homes, caches, sent[:, :radios], *by_wire, sent[:, -1], backhaul)


def present_demand(world: World, source: RequestSource, upkeep: Upkeep, env: int) -> Demand:
    (rates, usual), shown = source.rates(world, env), upkeep.revealed()
    demand = Demand(rates, np.argsort(-usual.sum(axis=0), kind="stable"))
    if "exposure" in shown:
        demand = demand._replace(seen=world.tallies.slow[env].sum(axis=0))
    if "time_left" in shown:
        demand = demand._replace(expiring=shown["time_left"][env] * upkeep.state.lifetime < 1.5)
    return demand
