"""Serving a slot's requests from their sources, and what that costs."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, formula, kernel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.cost.prices import Prices, stretched, wire_tiers
from cache_envs.models.small_cell.cost.sources import Sources, new_sources
from cache_envs.models.small_cell.totals import Totals

DELAY, TRAFFIC, STORAGE = range(3)
"""The parts of a cell's cost."""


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
    """(cells, 3) what each cell pays at the prices, for time, traffic and storage."""
    stored: FloatArray
    """(cells,) mean contents that each held."""
    totals: FloatArray
    """The `Totals`, as a row."""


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
        stored=np.zeros((num_envs, cells)),
        totals=np.zeros((num_envs, len(Totals._fields))),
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
    seconds = 0.0
    for user in range(len(sent)):
        waited = on_air = 0.0
        for k in range(origin + 1):
            airtime = sent[user, k] * sources.airtime[user, k]
            waited += stretched(prices, airtime, busy[U(sources.radio[user, k])])
            on_air += airtime
        home = U(sources.radio[user, U(origin)])
        costs[home, DELAY] += prices.delay * waited + prices.airtime * on_air
        seconds += waited
    for cell in range(len(costs)):
        waited, paid, stored = 0.0, prices.prefetch * caches.fetched[env, cell], 0.0
        for k in range(origin + 1):
            load = carried[cell, k] + (caches.fetched[env, cell] if k == origin else 0.0)
            waited += stretched(prices, carried[cell, k] * sources.wire[k], load * sources.wire[k])
            paid += sources.price[k] * load
        for j in range(len(sizes)):
            stored += caches.placement[env, cell, j] * sizes[j]
        costs[cell, DELAY] += prices.delay * waited
        costs[cell, TRAFFIC], costs[cell, STORAGE] = paid, prices.storage * stored
        service.stored[env, cell] = stored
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
def add_up(
    served: tuple[int, float, float, float],
    waited: float,
    shares: FloatArray,
    slowness: float,
    caches: Caches,
    service: Service,
    neighbour: IntArray,
    env: int,
) -> Totals:
    """A slot's totals, given what `serve` and `charge` returned.

    Args:
        shares: (wired sources,) the price of each, over that of an idle backhaul.
    """
    carried, (total, misses, wire_hits, requested) = service.carried[env], served
    airtime = missed = fetched = wired = traffic = stored = 0.0
    for cell in range(len(carried)):
        for k in range(len(shares)):
            load = carried[cell, U(carried.shape[1] - 1 - len(shares) + k)]
            wired, traffic = wired + load, traffic + shares[k] * load
        airtime += service.radio_seconds[env, cell]
        missed += carried[cell, -1]
        fetched += caches.fetched[env, cell]
        stored += service.stored[env, cell]
    return Totals(
        waited=waited,
        airtime=airtime,
        traffic=traffic + slowness * (missed + fetched),
        missed=missed,
        fetched=fetched,
        wired=wired,
        stored=stored,
        misses=misses,
        wire_hits=wire_hits,
        overlap=overlap(caches.placement[env], caches.sizes[env], neighbour),
        requests=float(total),
        requested=requested,
    )


@kernel
def write_row(values: tuple[float, ...], out: FloatArray) -> None:
    for i in range(len(values)):
        out[i] = values[i]
