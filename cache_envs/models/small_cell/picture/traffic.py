"""What the picture shows of one copy: who served whom, and what is in demand."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.world import World


class Traffic(NamedTuple):
    """The last slot, in mean contents."""

    users: FloatArray
    """(users, 2) where they were, in metres."""
    homes: IntArray
    """(users,) their nearest cells."""
    links: IntArray
    """(users, sources) the cells whose caches could serve them, or -1."""
    cached: FloatArray
    """(users, sources) what those cells sent from their caches."""
    missed: FloatArray
    """(users,) what came over the nearest cell's backhaul."""
    backhaul: FloatArray
    """(cells,) what crossed each backhaul, for misses and to fill the cache."""


class Demand(NamedTuple):
    rates: FloatArray
    """(cells, contents) requests a slot: expected now, or on a trace the slow average."""
    order: IntArray
    """(contents,) most popular first. Synthetic demand keeps one order for a period."""


def last_traffic(world: World, env: int, users: FloatArray) -> Traffic:
    """`users` are this copy's positions, as they were in the slot."""
    service, sent = world.service, world.service.sent[env]
    homes, caches = service.sources.radio[env, :, -1], service.sources.cache[env, :, :-1]
    backhaul = service.carried[env, :, -1] + world.caches.fetched[env]
    if not world.slots[env]:
        homes, caches = world.network.in_reach[env, :, 0], np.full_like(caches, -1)
        backhaul = np.zeros_like(backhaul)
    return Traffic(users, homes, caches, sent[:, :-1], sent[:, -1], backhaul)


def present_demand(world: World, source: RequestSource, env: int) -> Demand:
    rates, usual = source.rates(world, env)
    return Demand(rates, np.argsort(-usual.sum(axis=0), kind="stable"))
