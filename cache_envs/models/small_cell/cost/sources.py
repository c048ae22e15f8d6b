"""The one list of the sources that can serve a request. The model, planners and bounds read it."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, kernel
from cache_envs.models.small_cell.cost.prices import Prices

ORIGIN = -2
"""In place of a cache, the source that has everything."""


class Sources(NamedTuple):
    """For each user or request, its sources in the order in which they serve. The origin is last.

    A piece comes over a wire to the user's nearest cell, unless its cache is in radio reach, and
    then over the air. Times are for a mean content on an idle link.
    """

    cache: IntArray
    """(users, sources) the cell whose cache it is, -1 for no source, or `ORIGIN`."""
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


def new_sources(links: int, users: int, *batch: int) -> Sources:
    count = links + 1
    cache, radio = np.zeros((2, *batch, users, count), np.int32)
    return Sources(cache, radio, np.zeros(cache.shape), *np.zeros((2, *batch, count)))


@kernel
def fill_sources(cells: IntArray, airtime: FloatArray, prices: Prices, out: Sources) -> None:
    """The cells in reach, fastest first, and then the origin. Of two equals, the nearer leads.

    Args:
        cells: (users, max_links or more) nearest first, then -1.
        airtime: (max_links, users) of those links. One that is missing must not be the faster.
    """
    links, users = airtime.shape
    for user in range(users):
        cache, radio, seconds = out.cache[user], out.radio[user], out.airtime[user]
        for k in range(links):
            cell, own, rank = cells[user, k], airtime[k, user], U(k)
            for other in range(links):
                there = airtime[other, user]
                rank += U(there < own) if other > k else -U(there > own)
            cache[rank], radio[rank], seconds[rank] = cell, max(cell, 0), own if cell >= 0 else 0.0
        cache[links], radio[links], seconds[links] = ORIGIN, cells[user, 0], airtime[0, user]
    out.wire[links], out.price[links] = prices.crossing_seconds, prices.backhaul


def list_sources(cells: IntArray, airtime: FloatArray, prices: Prices) -> Sources:
    """`fill_sources` for (users, max_links) arrays."""
    out = new_sources(cells.shape[1], len(cells))
    fill_sources(
        np.ascontiguousarray(cells, np.int32), np.ascontiguousarray(airtime.T, float), prices, out
    )
    return out
