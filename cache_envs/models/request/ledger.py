"""The main model's three cost terms, charged one request at a time.

Congestion makes a slot's delay quadratic in its load. Each request pays what it adds, so that the
requests of a slot pay together what `small_cell.cost.serving.charge` asks.
"""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import clear, inlined, kernel
from cache_envs.model import COMMON_METRICS
from cache_envs.models.request.config import RequestConfig
from cache_envs.models.request.macro import Macro, ask_macro, new_macro
from cache_envs.models.request.stream import Stream
from cache_envs.models.small_cell.cost.prices import Prices, prices, stretched

METRICS: tuple[str, ...] = (
    *COMMON_METRICS,
    "uncached_cost",
    "delay_seconds",
    "requested_bits",
    "backhaul_bits",
)
METRICS += ("hit_ratio", "byte_hit_ratio", "wire_bits", "wire_hit_ratio")
METRICS += ("airtime_seconds", "stored_bits")
DELAY, BACKHAUL, STORAGE, REQUESTS, MISSES, UNCACHED, WAITED, ASKED, CARRIED, MISSED = range(10)
"""The sums that are kept. Sizes are in mean contents."""
WIRE_HITS, WIRED, AIRTIME, STORED, SUMS = range(10, 15)
RADIO, BARE_RADIO, BARE_BACKHAUL, WIRES = range(4)


class Ledger(NamedTuple):
    prices: Prices
    content_bits: float
    loads: FloatArray
    """(envs, cells, WIRES + 2 × sources) busy seconds in this slot: of the radio, of the radio and
    the backhaul as they would be without caches, and of each wire for requests and in all."""
    slots: FloatArray
    """(envs, slots, SUMS)"""
    macro: Macro
    """It is kept here, since it serves alike under every policy and rule of the cells."""


def new_ledger(config: RequestConfig, num_envs: int, catalogue: int) -> Ledger:
    loads = np.zeros((num_envs, config.num_cells, WIRES + 2 * (config.num_links + 1)))
    slots = np.zeros((num_envs, config.episode_slots, SUMS))
    macro = new_macro(config.macro_cache_size, num_envs, catalogue)
    return Ledger(prices(config), config.content_bits, loads, slots, macro)


@inlined
def _wait(prices: Prices, loads: FloatArray, cell: int, kind: int, seconds: float) -> float:
    """What `seconds` more add to the `stretched` time of all that a link carries."""
    before = loads[cell, kind]
    loads[cell, kind] = before + seconds
    return float(stretched(prices, seconds, 2 * before + seconds))


@inlined
def carry(
    ledger: Ledger,
    stream: Stream,
    env: int,
    slot: int,
    cell: int,
    size: float,
    source: int,
    asked: bool,
) -> None:
    """Charge a content on a source's wire. Requests wait for all that it carries, fetches don't."""
    prices, sums, loads = ledger.prices, ledger.slots[env, slot], ledger.loads[env, cell]
    seconds, requests = size * stream.wire[env, slot, source], WIRES + 2 * source
    loads[requests + 1] += seconds
    waited = loads[requests] * seconds / prices.slot_seconds
    if asked:
        waited += stretched(prices, seconds, loads[requests + 1])
        loads[requests] += seconds
    sums[WAITED] += waited
    sums[DELAY] += prices.delay * waited
    sums[BACKHAUL] += stream.price[env, slot, source] * size
    sums[CARRIED] += size * (source == stream.wire.shape[2] - 1)


@inlined
def top_up(ledger: Ledger, stream: Stream, env: int, slot: int, cell: int, more: float) -> None:
    """Charge for the rest of a held content that has turned out larger. Those bytes are no hit."""
    carry(ledger, stream, env, slot, cell, more, stream.wire.shape[2] - 1, False)
    ledger.slots[env, slot, MISSED] += more


@inlined
def last_source(ledger: Ledger, stream: Stream, env: int, content: int, size: float) -> int:
    """The source of a request that no cell serves: the macro cache, or else the origin."""
    macro, origin = ledger.macro, stream.cells.shape[3] - 1
    return int(origin - (macro.capacity > 0 and ask_macro(macro, env, content, size)))


@inlined
def charge(ledger: Ledger, stream: Stream, env: int, slot: int, request: int, source: int) -> None:
    """Charge a request that one of its sources serves. With -1, no cell does."""
    row = env if len(stream.user) > 1 else 0
    size = stream.size[row, request]
    if source < 0:
        source = last_source(ledger, stream, env, stream.content[row, request], size)
    charge_many(ledger, stream, env, slot, stream.user[row, request], source, 1.0, size)


@inlined
def charge_many(
    ledger: Ledger,
    stream: Stream,
    env: int,
    slot: int,
    user: int,
    source: int,
    count: float,
    size: float,
) -> None:
    """Charge `count` requests of one user to one source, whose sizes add up to `size`."""
    prices, loads, sums = ledger.prices, ledger.loads[env], ledger.slots[env, slot]
    cells, airtime = stream.cells[env, slot, user], stream.airtime[env, slot, user]
    home, wire, origin = cells[-1], stream.wire[env, slot], len(cells) - 1
    sender = home if wire[source] > 0 else cells[source]
    waited = _wait(prices, loads, sender, RADIO, size * airtime[source])
    sums[WAITED] += waited
    sums[DELAY] += prices.delay * waited
    sums[AIRTIME] += size * airtime[source]
    sums[REQUESTS] += count
    sums[ASKED] += size
    if wire[source] > 0:
        carry(ledger, stream, env, slot, home, size, source, True)
    if source == origin:
        sums[MISSES] += count
        sums[MISSED] += size
    elif wire[source] > 0:
        sums[WIRE_HITS] += count
        sums[WIRED] += size
    bare = _wait(prices, loads, home, BARE_RADIO, size * airtime[origin])
    bare += _wait(prices, loads, home, BARE_BACKHAUL, size * wire[origin])
    sums[UNCACHED] += prices.delay * bare + stream.price[env, slot, origin] * size


@kernel
def close_slot(ledger: Ledger, env: int, slot: int, stored: float) -> None:
    """Charge for what all caches hold at a slot's end."""
    stored += ledger.macro.size[env, -1]
    ledger.slots[env, slot, STORED] += stored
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
        figures[11], figures[12] = own[WIRED] * content_bits, own[WIRE_HITS] / requests
        figures[13], figures[14] = own[AIRTIME], own[STORED] * content_bits


def slot_figures(ledger: Ledger) -> FloatArray:
    """(envs, slots, len(METRICS))"""
    out = np.empty((*ledger.slots.shape[:2], len(METRICS)))
    write_figures(
        ledger.slots.reshape(-1, SUMS), ledger.content_bits, out.reshape(-1, len(METRICS))
    )
    return out
