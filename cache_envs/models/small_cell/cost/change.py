"""What a slot would have cost if one cell had held something else, without serving it all again."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, compiled, inlined, kernel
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
    """All that `charge` asks but for storage, summed over the cells."""
    busy, carried = service.radio_seconds[env], service.carried[env]
    wire, price, waited, paid = service.sources.wire[env], service.sources.price[env], 0.0, 0.0
    for cell in range(len(busy)):
        waited += stretched(prices, busy[cell], busy[cell])
        paid += prices.airtime * busy[cell] + prices.prefetch * fetched[cell]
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


@kernel
def _shift(
    service: Service,
    requests: Requests,
    env: int,
    asking: IntArray,
    held: FloatArray,
    cell: int,
    old: float,
    new: float,
) -> None:
    """Move the traffic of the requests `asking` for one content, as a cell's fraction changes."""
    for i in asking:
        user, size = requests.user[env, i], requests.size[env, i]
        _load(service, env, user, -size, held, cell, old)
        _load(service, env, user, size, held, cell, new)


@compiled
def find_savings(
    idle: Prices,
    slowness: FloatArray,
    service: Service,
    requests: Requests,
    caches: Caches,
    widths: FloatArray,
    out: FloatArray,
) -> None:
    """(widths, envs, cells, contents) what holding each content saved in the slot just served.

    It is the fall in the cost, storage aside, as one cell's fraction of one content goes from a
    width below its own to a width above, within 0 and 1, over that distance. All else stays, the
    fetches included.
    """
    clear(out)
    for env in range(out.shape[1]):
        prices, fetched = slowed(idle, slowness[requests.phase[env]]), caches.fetched[env]
        rows = requests.row[env, : requests.total[env]]
        order, first = np.argsort(rows), 0
        reaching = np.empty((len(fetched), len(rows)), np.int64)
        counts = np.zeros(len(fetched), np.int64)
        while first < len(rows):
            row, counts[:] = rows[order[first]], 0
            while first < len(rows) and rows[order[first]] == row:
                for cell in service.sources.cache[env, requests.user[env, order[first]]]:
                    if cell >= 0 and row >= 0:
                        reaching[cell, counts[cell]], counts[cell] = order[first], counts[cell] + 1
                first += 1
            for cell in range(len(counts)):
                if not counts[cell]:
                    continue
                asking, held = reaching[cell, : counts[cell]], caches.placement[env, :, row]
                at = own = float(np.float64(held[cell]))
                for w in range(len(widths)):
                    low, high = max(own - widths[w], 0.0), min(own + widths[w], 1.0)
                    _shift(service, requests, env, asking, held, cell, at, low)
                    less, at = _traffic_cost(prices, service, fetched, env), high
                    _shift(service, requests, env, asking, held, cell, low, high)
                    more = _traffic_cost(prices, service, fetched, env)
                    out[w, env, cell, row] = (less - more) / (high - low)
                _shift(service, requests, env, asking, held, cell, at, own)
