"""The main model's three cost terms, charged one request at a time.

Congestion makes a slot's delay quadratic in its load. Each request pays what it adds, so that the
requests of a slot pay together what `small_cell.service.charge` asks.
"""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import clear, inlined, kernel
from cache_envs.model import COMMON_METRICS
from cache_envs.models.request.config import RequestConfig
from cache_envs.models.request.stream import Stream
from cache_envs.models.small_cell.prices import Prices, prices

METRICS: tuple[str, ...] = (
    *COMMON_METRICS,
    "uncached_cost",
    "delay_seconds",
    "requested_bits",
    "backhaul_bits",
)
METRICS += ("hit_ratio", "byte_hit_ratio")
DELAY, BACKHAUL, STORAGE, REQUESTS, MISSES, UNCACHED, WAITED, ASKED, CARRIED, MISSED = range(10)
"""The sums that are kept. Sizes are in mean contents."""
SUMS = 10
RADIO, OF_MISSES, IN_ALL, BARE_RADIO, BARE_BACKHAUL = range(5)


class Ledger(NamedTuple):
    prices: Prices
    content_bits: float
    loads: FloatArray
    """(envs, cells, 5) busy seconds in this slot: of the radio, of the backhaul for misses and in
    all, and of each as it would be without caches."""
    slots: FloatArray
    """(envs, slots, SUMS)"""


def new_ledger(config: RequestConfig, num_envs: int) -> Ledger:
    loads, slots = (
        np.zeros((num_envs, config.num_cells, 5)),
        np.zeros((num_envs, config.horizon, SUMS)),
    )
    return Ledger(prices(config), config.content_bits, loads, slots)


@inlined
def _wait(loads: FloatArray, cell: int, kind: int, seconds: float, per_slot: float) -> float:
    """What `seconds` more add to a link's busy time × (1 + the busy share of the slot)."""
    before = loads[cell, kind]
    loads[cell, kind] = before + seconds
    return float(seconds * (1 + (2 * before + seconds) * per_slot))


@inlined
def carry(
    ledger: Ledger, stream: Stream, env: int, slot: int, cell: int, size: float, missed: bool
) -> None:
    """Charge a content over a backhaul. Misses wait for all that it carries, and fetches do not."""
    price, loads, sums = ledger.prices, ledger.loads[env], ledger.slots[env, slot]
    slowness = stream.slowness[slot % len(stream.slowness) if len(stream.slowness) > 1 else 0]
    seconds = size * price.crossing_seconds * slowness
    loads[cell, IN_ALL] += seconds
    waited = loads[cell, OF_MISSES] * seconds / price.slot_seconds
    if missed:
        waited += seconds * (1 + loads[cell, IN_ALL] / price.slot_seconds)
        loads[cell, OF_MISSES] += seconds
    sums[WAITED] += waited
    sums[DELAY] += price.delay * waited
    sums[BACKHAUL] += price.backhaul * slowness * size
    sums[CARRIED] += size


@inlined
def charge(
    ledger: Ledger, stream: Stream, env: int, slot: int, user: int, size: float, link: int
) -> None:
    """Charge a request that a user's `link` serves. -1, the home's place, stands for a miss."""
    price, loads, sums = ledger.prices, ledger.loads[env], ledger.slots[env, slot]
    cells, airtime = stream.cells[env, slot, user], stream.airtime[env, slot, user]
    per_slot, home = 1 / price.slot_seconds, cells[-1]
    waited = _wait(loads, cells[link], RADIO, size * airtime[link], per_slot)
    sums[WAITED] += waited
    sums[DELAY] += price.delay * waited
    sums[REQUESTS] += 1
    sums[ASKED] += size
    if link < 0:
        sums[MISSES] += 1
        sums[MISSED] += size
        carry(ledger, stream, env, slot, home, size, True)
    slowness = stream.slowness[slot % len(stream.slowness) if len(stream.slowness) > 1 else 0]
    bare = _wait(loads, home, BARE_RADIO, size * airtime[-1], per_slot)
    bare += _wait(loads, home, BARE_BACKHAUL, size * price.crossing_seconds * slowness, per_slot)
    sums[UNCACHED] += price.delay * bare + price.backhaul * slowness * size


@kernel
def close_slot(ledger: Ledger, env: int, slot: int, stored: float) -> None:
    """Charge for what all caches hold at a slot's end."""
    ledger.slots[env, slot, STORAGE] += ledger.prices.storage * stored
    clear(ledger.loads[env])


@kernel
def write_figures(sums: FloatArray, content_bits: float, out: FloatArray) -> None:
    """From (n, SUMS) sums to (n, len(METRICS)) figures."""
    for row in range(len(sums)):
        own, figures = sums[row], out[row]
        for kind in range(UNCACHED + 1):
            figures[kind] = own[kind]
        requests = max(own[REQUESTS], 1.0)
        figures[6], figures[9] = own[WAITED] / requests, (own[REQUESTS] - own[MISSES]) / requests
        figures[7], figures[8] = own[ASKED] * content_bits, own[CARRIED] * content_bits
        figures[10] = max(1 - own[MISSED] / own[ASKED], 0.0) if own[ASKED] > 1e-9 else 0.0


def slot_figures(ledger: Ledger) -> FloatArray:
    """(envs, slots, len(METRICS))"""
    out = np.empty((*ledger.slots.shape[:2], len(METRICS)))
    write_figures(
        ledger.slots.reshape(-1, SUMS), ledger.content_bits, out.reshape(-1, len(METRICS))
    )
    return out
