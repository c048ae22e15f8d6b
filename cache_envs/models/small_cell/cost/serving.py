"""Serving a slot's requests from their sources, and what that costs."""

from collections import namedtuple
from typing import Any, NamedTuple, cast

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, formula, kernel
from cache_envs.model import COMMON_METRICS
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.cost.prices import Prices, stretched, wire_tiers
from cache_envs.models.small_cell.cost.sources import Sources, new_sources

METRICS = (
    *COMMON_METRICS,
    "delay_seconds",
    "requested_bits",
    "backhaul_bits",
    "fetched_bits",
    "hit_ratio",
    "byte_hit_ratio",
    "overlap",
    "wire_bits",
    "wire_hit_ratio",
)
Metric = cast(Any, namedtuple)("Columns", METRICS)(*range(len(METRICS)))
"""Where each metric is in a row. Numba below 0.68 cannot index with an `IntEnum`."""


class Requests(NamedTuple):
    """The last slot's requests. Every array's first axis is the environment."""

    total: IntArray
    """How many there were."""
    phase: IntArray
    """The slot of the day in which they came."""
    user: IntArray
    """(most,) who made each."""
    row: IntArray
    """(most,) the content, or -1 for a trace's content that has no row."""
    size: FloatArray
    """(most,) in mean contents."""


class Service(NamedTuple):
    """How the last slot was served. Every array's first axis is the environment."""

    sources: Sources
    sent: FloatArray
    """(users, sources) mean contents that each user got from each."""
    carried: FloatArray
    """(cells, sources) their sums over each cell's own users. The last are its misses."""
    radio_seconds: FloatArray
    """(cells,) time that each radio was busy."""
    cell_costs: FloatArray
    """(cells, 3) each cell's share of the three cost terms."""


def new_requests(num_envs: int, most: int) -> Requests:
    total, phase = np.zeros((2, num_envs), np.int64)
    user, row = np.zeros((2, num_envs, most), np.int32)
    return Requests(total, phase, user, row, np.zeros((num_envs, most), np.float32))


def new_service(config: SmallCellConfig, num_envs: int) -> Service:
    sources = new_sources(config.max_links, wire_tiers(config), config.num_users, num_envs)
    cells = config.num_caches
    return Service(
        sources=sources,
        sent=np.zeros(sources.cache.shape),
        carried=np.zeros((num_envs, cells, sources.wire.shape[1])),
        radio_seconds=np.zeros((num_envs, cells)),
        cell_costs=np.zeros((num_envs, cells, 3)),
    )


@formula
def sources_in(service: Service, env: int) -> Sources:
    cache, radio, airtime, wire, price = service.sources
    return Sources(cache[env], radio[env], airtime[env], wire[env], price[env])


@kernel
def serve(
    sources: Sources, radios: int, caches: Caches, requests: Requests, sent: FloatArray, env: int
) -> tuple[int, float, float, float]:
    """Take from each source in turn what it has of a request, and the rest from the origin.

    Args:
        radios: the first sources, which need no wire.

    Returns:
        The requests, the misses, where a request counts by the fraction that no cache had, the wire
        hits likewise, and the size of all that was requested.
    """
    placement, crossed, origin = caches.placement[env], caches.crossed[env], sent.shape[1] - 1
    clear(crossed)
    clear(sent)
    users, rows, sizes = requests.user[env], requests.row[env], requests.size[env]
    misses = wired = requested = 0.0
    for i in range(requests.total[env]):
        user, row, size, missing = U(users[i]), U(rows[i]), sizes[i], 1.0
        if rows[i] >= 0:
            for k in range(radios):
                cell = sources.cache[user, k]
                piece = min(missing, placement[U(max(cell, 0)), row] * (cell >= 0))
                sent[user, k] += piece * size
                missing -= piece
            home = U(sources.radio[user, U(origin)])
            crossed[home, row] = max(crossed[home, row], missing)
            for k in range(radios, origin):
                cell = sources.cache[user, U(k)]
                piece = min(missing, placement[U(max(cell, 0)), row] * (cell >= 0))
                sent[user, U(k)] += piece * size
                missing, wired = missing - piece, wired + piece
        sent[user, U(origin)] += missing * size
        misses += missing
        requested += size
    return requests.total[env], misses, wired, requested


@kernel
def charge(prices: Prices, sources: Sources, caches: Caches, service: Service, env: int) -> float:
    """Work out each cell's three costs, and return the seconds of delay over all requests.

    A request is charged to its user's nearest cell. Fetches share the wire from the origin.
    """
    sent, carried, costs = service.sent[env], service.carried[env], service.cell_costs[env]
    busy, sizes, origin = service.radio_seconds[env], caches.sizes[env], sent.shape[1] - 1
    clear(busy)
    clear(carried)
    clear(costs)
    for user in range(len(sent)):
        home = U(sources.radio[user, U(origin)])
        for k in range(origin + 1):
            busy[U(sources.radio[user, k])] += sent[user, k] * sources.airtime[user, k]
            carried[home, k] += sent[user, k]
    for user in range(len(sent)):
        waited = 0.0
        for k in range(origin + 1):
            airtime = sent[user, k] * sources.airtime[user, k]
            waited += stretched(prices, airtime, busy[U(sources.radio[user, k])])
        costs[U(sources.radio[user, U(origin)]), Metric.delay_cost] += waited
    seconds = 0.0
    for cell in range(len(costs)):
        waited, paid, stored = costs[cell, Metric.delay_cost], 0.0, 0.0
        for k in range(origin + 1):
            load = carried[cell, k] + (caches.fetched[env, cell] if k == origin else 0.0)
            waited += stretched(prices, carried[cell, k] * sources.wire[k], load * sources.wire[k])
            paid += sources.price[k] * load
        for j in range(len(sizes)):
            stored += caches.placement[env, cell, j] * sizes[j]
        costs[cell, Metric.delay_cost] = prices.delay * waited
        costs[cell, Metric.backhaul_cost] = paid
        costs[cell, Metric.cache_cost] = prices.storage * stored
        seconds += waited
    return seconds


@kernel
def overlap(placement: FloatArray, sizes: FloatArray, neighbour: IntArray) -> float:
    """The share of what cells hold that their nearest other cell holds too."""
    both = held = 0.0
    for cell in range(len(neighbour) if len(neighbour) > 1 else 0):
        own, other = placement[cell], placement[neighbour[cell]]
        for j in range(len(sizes)):
            both += sizes[j] * min(own[j], other[j])
            held += sizes[j] * own[j]
    return both / held if held > 0 else 0.0


@kernel
def write_metrics(
    content_bits: float,
    served: tuple[int, float, float, float],
    seconds: float,
    radios: int,
    caches: Caches,
    service: Service,
    neighbour: IntArray,
    env: int,
    out: FloatArray,
) -> None:
    """Write a slot's `METRICS`, given what `serve` and `charge` returned."""
    (total, misses, wire_hits, requested), missed, fetched = served, 0.0, 0.0
    clear(out)
    for cell in range(service.carried.shape[1]):
        for k in range(radios, service.carried.shape[2] - 1):
            out[Metric.wire_bits] += service.carried[env, cell, k] * content_bits
        missed += service.carried[env, cell, -1]
        fetched += caches.fetched[env, cell]
        for term in range(3):
            out[term] += service.cell_costs[env, cell, term]
    out[Metric.requests] = total
    out[Metric.misses] = misses
    out[Metric.delay_seconds] = seconds / max(total, 1)
    out[Metric.requested_bits] = requested * content_bits
    out[Metric.backhaul_bits] = (missed + fetched) * content_bits
    out[Metric.fetched_bits] = fetched * content_bits
    out[Metric.hit_ratio] = 1 - misses / total if total else 0.0
    out[Metric.wire_hit_ratio] = wire_hits / max(total, 1)
    out[Metric.byte_hit_ratio] = max(1 - missed / requested, 0.0) if requested > 0 else 0.0
    out[Metric.overlap] = overlap(caches.placement[env], caches.sizes[env], neighbour)
