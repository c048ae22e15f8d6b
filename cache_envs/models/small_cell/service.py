"""Serving a slot's requests, and what that costs."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, kernel
from cache_envs.model import COMMON_METRICS
from cache_envs.models.small_cell.caches import Caches
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network import Network
from cache_envs.models.small_cell.prices import Prices
from cache_envs.models.small_cell.requests import Requests

METRICS = (
    *COMMON_METRICS,
    "delay_seconds",
    "requested_bits",
    "backhaul_bits",
    "fetched_bits",
    "hit_ratio",
    "byte_hit_ratio",
    "overlap",
)


class Service(NamedTuple):
    """How the last slot was served. Every array's first axis is the environment."""

    airtime: FloatArray
    """(max_links, users) seconds that a mean content takes on each link."""
    order: IntArray
    """(users, max_links) each user's links, fastest first."""
    sent: FloatArray
    """(users, max_links) mean contents sent on each link."""
    radio_seconds: FloatArray
    """(cells,) time that each radio was busy."""
    missed: FloatArray
    """(cells,) mean contents that crossed each backhaul for misses."""
    cell_costs: FloatArray
    """(cells, 3) each cell's share of the three cost terms."""


def new_service(config: SmallCellConfig, num_envs: int) -> Service:
    links = (num_envs, config.num_users, config.max_links)
    return Service(
        airtime=np.zeros((num_envs, config.max_links, config.num_users)),
        order=np.zeros(links, np.int32),
        sent=np.zeros(links),
        radio_seconds=np.zeros((num_envs, config.num_cells)),
        missed=np.zeros((num_envs, config.num_cells)),
        cell_costs=np.zeros((num_envs, config.num_cells, 3)),
    )


@kernel
def rank_links(airtime: FloatArray, order: IntArray) -> None:
    """Sort each user's links by airtime. Of two equally fast links, the nearer comes first."""
    links, users = airtime.shape
    for k in range(links):
        for user in range(users):
            rank = 0
            for other in range(links):
                here, there = airtime[k, user], airtime[other, user]
                rank += (there < here) | ((there == here) & (other < k))
            order[user, U(rank)] = k


@kernel
def serve(
    network: Network, caches: Caches, requests: Requests, service: Service, env: int
) -> tuple[float, float]:
    """Serve each request from the cells in reach, fastest first, and the rest by the nearest cell.

    Returns:
        The misses, where a request counts by the fraction that no cache had, and the size of all
        that was requested.
    """
    heard, placement, crossed = network.heard[env], caches.placement[env], caches.crossed[env]
    order, sent, missed = service.order[env], service.sent[env], service.missed[env]
    rank_links(service.airtime[env], order)
    clear(crossed)
    clear(sent)
    clear(missed)
    users, rows, sizes = requests.user[env], requests.row[env], requests.size[env]
    misses = requested = 0.0
    for i in range(requests.total[env]):
        user, row, size = U(users[i]), U(rows[i]), sizes[i]
        home, missing = U(heard[user, 0]), 1.0
        if rows[i] >= 0:
            for rank in range(order.shape[1]):
                link = U(order[user, rank])
                cell = heard[user, link]
                piece = min(missing, placement[U(max(cell, 0)), row] * (cell >= 0))
                sent[user, link] += piece * size
                missing -= piece
            crossed[home, row] = max(crossed[home, row], missing)
        sent[user, 0] += missing * size
        missed[home] += missing * size
        misses += missing
        requested += size
    return misses, requested


@kernel
def charge(prices: Prices, network: Network, caches: Caches, service: Service, env: int) -> float:
    """Work out each cell's three costs, and return the seconds of delay over all requests.

    A link that is busy for a share ρ of the slot stretches every transfer on it by 1 + ρ: the
    first-order term of a processor-sharing queue's 1/(1 - ρ), which stays finite in overload.
    A request's delay is charged to its user's nearest cell.
    """
    heard, airtime, sent = network.heard[env], service.airtime[env], service.sent[env]
    busy, costs, sizes = service.radio_seconds[env], service.cell_costs[env], caches.sizes[env]
    busy[:] = 0
    for cell in range(len(costs)):
        missed = service.missed[env, cell]
        carried = missed + caches.fetched[env, cell]
        stretch = 1 + carried * prices.crossing_seconds / prices.slot_seconds
        stored = 0.0
        for j in range(len(sizes)):
            stored += caches.placement[env, cell, j] * sizes[j]
        costs[cell, 0] = missed * prices.crossing_seconds * stretch
        costs[cell, 1] = prices.backhaul * carried
        costs[cell, 2] = prices.storage * stored
    for user in range(len(heard)):
        for k in range(min(network.num_heard[env, user], sent.shape[1])):
            busy[U(heard[user, k])] += sent[user, k] * airtime[k, user]
    per_slot = 1 / prices.slot_seconds
    for user in range(len(heard)):
        waited = 0.0
        for k in range(min(network.num_heard[env, user], sent.shape[1])):
            waited += sent[user, k] * airtime[k, user] * (1 + busy[U(heard[user, k])] * per_slot)
        costs[U(heard[user, 0]), 0] += waited
    seconds = 0.0
    for cell in range(len(costs)):
        seconds += costs[cell, 0]
        costs[cell, 0] *= prices.delay
    return seconds


@kernel
def overlap(placement: FloatArray, sizes: FloatArray, neighbour: IntArray) -> float:
    """The share of what cells hold that their nearest other cell holds too."""
    both = held = 0.0
    for cell in range(len(placement) if len(placement) > 1 else 0):
        own, other = placement[cell], placement[neighbour[cell]]
        for j in range(len(sizes)):
            both += sizes[j] * min(own[j], other[j])
            held += sizes[j] * own[j]
    return both / held if held > 0 else 0.0


@kernel
def settle(
    prices: Prices,
    content_bits: float,
    network: Network,
    caches: Caches,
    requests: Requests,
    service: Service,
    env: int,
    out: FloatArray,
) -> None:
    """Serve and charge a slot, and write its `METRICS` to `out`."""
    misses, requested = serve(network, caches, requests, service, env)
    seconds = charge(prices, network, caches, service, env)
    total = requests.total[env]
    missed = fetched = 0.0
    out[:3] = 0
    for cell in range(service.missed.shape[1]):
        missed += service.missed[env, cell]
        fetched += caches.fetched[env, cell]
        for term in range(3):
            out[term] += service.cell_costs[env, cell, term]
    out[3] = total
    out[4] = misses
    out[5] = seconds / max(total, 1)
    out[6] = requested * content_bits
    out[7] = (missed + fetched) * content_bits
    out[8] = fetched * content_bits
    out[9] = 1 - misses / total if total else 0.0
    out[10] = max(1 - missed / requested, 0.0) if requested > 0 else 0.0
    out[11] = overlap(caches.placement[env], caches.sizes[env], network.neighbour[env])
