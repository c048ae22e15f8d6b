"""The one list of the sources that can serve a request. The model, planners and bounds read it."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, compiled, kernel
from cache_envs.models.small_cell.cost.prices import Prices

ORIGIN = -2
"""In place of a cache, the source that has everything."""
NO_WIRES = np.zeros((2, 0))


class Sources(NamedTuple):
    """For each user or request, its sources in the order in which they serve. The origin is last.

    A piece comes over a wire to the user's nearest cell, unless its cache is in radio reach, and
    then over the air. Times are for a mean content on an idle link.
    """

    cache: IntArray
    """(users, sources) the cell or macro cache, -1 for no source, or `ORIGIN`."""
    radio: IntArray
    """(users, sources) the cell that transmits."""
    airtime: FloatArray
    """(users, sources) seconds on the air."""
    wire: FloatArray
    """(sources,) seconds on the wire."""
    price: FloatArray
    """(sources,) of that traffic."""

    @property
    def homes(self) -> IntArray:
        """(users,) each one's nearest cell."""
        return self.radio[:, -1]

    @property
    def delay(self) -> FloatArray:
        """(users, sources) seconds in all."""
        return self.airtime + self.wire

    def where(self, chosen: IntArray | slice) -> "Sources":
        rows = self.cache[chosen], self.radio[chosen], self.airtime[chosen]
        return Sources(*rows, self.wire, self.price)


def new_sources(radios: int, tiers: FloatArray, users: int, *batch: int) -> Sources:
    """For so many links by radio, and then the wired ones, whose `tiers` are as in `wire_tiers`."""
    count = radios + tiers.shape[1] + 1
    cache, radio = np.zeros((2, *batch, users, count), np.int32)
    wire, price = np.zeros((2, *batch, count))
    wire[..., radios:-1], price[..., radios:-1] = tiers
    return Sources(cache, radio, np.zeros(cache.shape), wire, price)


@kernel
def fill_sources(cells: IntArray, airtime: FloatArray, prices: Prices, out: Sources) -> None:
    """The cells in reach, fastest first, the wired caches, and the origin. Of equals, the nearer.

    Args:
        cells: (users, num_links) as `Network.links`.
        airtime: (max_links, users) of those by radio. One that is missing must not be the faster.
    """
    (radios, users), origin = airtime.shape, cells.shape[1]
    for user in range(users):
        cache, radio, seconds = out.cache[user], out.radio[user], out.airtime[user]
        for k in range(radios):
            cell, own, rank = cells[user, k], airtime[k, user], U(k)
            for other in range(radios):
                there = airtime[other, user]
                rank += U(there < own) if other > k else -U(there > own)
            cache[rank], radio[rank], seconds[rank] = cell, max(cell, 0), own if cell >= 0 else 0.0
        home, own = max(cells[user, 0], 0), airtime[0, user] if cells[user, 0] >= 0 else 0.0
        cache[origin], radio[origin], seconds[origin] = ORIGIN, home, own
    for k in range(radios, origin):
        for user in range(users):
            out.cache[user, k], out.radio[user, k] = cells[user, k], out.radio[user, origin]
            out.airtime[user, k] = out.airtime[user, origin]
    out.wire[origin], out.price[origin] = prices.crossing_seconds, prices.backhaul


@compiled
def list_sources(
    cells: IntArray, airtime: FloatArray, prices: Prices, tiers: FloatArray
) -> Sources:
    """`fill_sources` for (users, num_links) arrays."""
    radios, shape = cells.shape[1] - tiers.shape[1], (len(cells), cells.shape[1] + 1)
    wire, price = np.zeros(shape[1]), np.zeros(shape[1])
    for k in range(tiers.shape[1]):
        wire[radios + k], price[radios + k] = tiers[0, k], tiers[1, k]
    out = Sources(
        np.zeros(shape, np.int32), np.zeros(shape, np.int32), np.zeros(shape), wire, price
    )
    fill_sources(cells, airtime[:, :radios].T, prices, out)
    return out
