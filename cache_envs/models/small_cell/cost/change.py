"""What a slot would have cost if one cell had held something else, without serving it all again."""

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import U, clear, inlined, kernel
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.cost.prices import Prices, slowed, stretched
from cache_envs.models.small_cell.cost.serving import Requests, Service


@inlined
def _load(
    service: Service, env: int, user: int, size: float, held: FloatArray, mover: int, own: float
) -> None:
    """Put a request's traffic on the radios and wires, as `serve` routes it.

    Args:
        size: negative to take it off.
        held: (cells,) their fractions of the content, but for `mover`, which has `own`.
    """
    sources, busy, carried = service.sources, service.radio_seconds[env], service.carried[env]
    origin, missing = carried.shape[1] - 1, 1.0
    home = U(sources.radio[env, U(user), U(origin)])
    for k in range(origin + 1):
        cell, piece = sources.cache[env, U(user), k], missing
        if k < origin:
            has = own if cell == mover else held[U(max(cell, 0))]
            piece = min(missing, has * (cell >= 0))
        missing -= piece
        busy[U(sources.radio[env, U(user), k])] += piece * size * sources.airtime[env, U(user), k]
        carried[home, k] += piece * size


@kernel
def load_all(service: Service, requests: Requests, placement: FloatArray, env: int) -> None:
    """Fill in `radio_seconds` and `carried` for a (cells, contents) placement."""
    clear(service.radio_seconds[env])
    clear(service.carried[env])
    for i in range(requests.total[env]):
        user, row, size = requests.user[env, i], requests.row[env, i], requests.size[env, i]
        if row >= 0:
            _load(service, env, user, size, placement[:, U(row)], -1, 0.0)
        else:  # No cache has it.
            home, origin = U(service.sources.radio[env, U(user), -1]), service.carried.shape[2] - 1
            service.radio_seconds[env, home] += size * service.sources.airtime[env, U(user), origin]
            service.carried[env, home, origin] += size


@kernel
def _traffic_cost(prices: Prices, service: Service, fetched: FloatArray, env: int) -> float:
    """The delay and backhaul terms of `charge`, summed over the cells."""
    busy, carried = service.radio_seconds[env], service.carried[env]
    wire, price, waited, paid = service.sources.wire[env], service.sources.price[env], 0.0, 0.0
    for cell in range(len(busy)):
        waited += stretched(prices, busy[cell], busy[cell])
    for k in range(len(wire)):
        for cell in range(len(busy) if wire[k] or price[k] else 0):
            load = carried[cell, k] + (fetched[cell] if k == len(wire) - 1 else 0.0)
            waited += stretched(prices, carried[cell, k] * wire[k], load * wire[k])
            paid += price[k] * load
    return prices.delay * waited + paid


@kernel
def _reroute(service: Service, requests: Requests, caches: Caches, env: int, cell: int) -> None:
    """Move the traffic that a change from the cell's holdings to `wanted` can touch."""
    placement, wanted, sources = caches.placement[env], caches.wanted[env], service.sources.cache
    held, rows = placement[cell], requests.row[env]
    for i in range(requests.total[env]):
        row = U(max(rows[i], 0))
        if held[row] != wanted[row] and rows[i] >= 0:
            user, size, reached = requests.user[env, i], requests.size[env, i], False
            for k in range(sources.shape[2]):
                reached |= sources[env, U(user), k] == cell
            if reached:
                _load(service, env, user, -size, placement[:, row], cell, held[row])
                _load(service, env, user, size, placement[:, row], cell, wanted[row])


@kernel
def exchange(
    prices: Prices,
    service: Service,
    requests: Requests,
    caches: Caches,
    env: int,
    cell: int,
    fetched: float,
) -> float:
    """Let a cell hold `caches.wanted`, for which it `fetched` so much. Returns the rise in cost.

    `wanted` is left with what the cell held, so a second call undoes the first.
    """
    held, wanted, stored = caches.placement[env, cell], caches.wanted[env], 0.0
    before = _traffic_cost(prices, service, caches.fetched[env], env)
    _reroute(service, requests, caches, env, cell)
    for j in range(len(held)):
        stored += caches.sizes[env, j] * (np.float64(wanted[j]) - held[j])
        held[j], wanted[j] = wanted[j], held[j]
    caches.fetched[env, cell] = fetched
    after = _traffic_cost(prices, service, caches.fetched[env], env)
    return after - before + prices.storage * stored


@kernel
def find_contributions(
    idle: Prices,
    slowness: FloatArray,
    service: Service,
    requests: Requests,
    caches: Caches,
    out: FloatArray,
) -> None:
    """(envs, cells) how much more the slot just served would cost with that cell's cache empty."""
    for env in range(len(out)):
        prices = slowed(idle, slowness[requests.phase[env]])
        for cell in range(out.shape[1]):
            fetched = caches.fetched[env, cell]
            clear(caches.wanted[env])
            out[env, cell] = exchange(prices, service, requests, caches, env, cell, 0.0)
            exchange(prices, service, requests, caches, env, cell, fetched)
