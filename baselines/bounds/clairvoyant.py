"""A floor under every policy: the linear relaxation of the episode, with all of it known.

It holds because each of these only lowers the cost: fractions are allowed, fetches have no cap and
congest nothing, a request may take its pieces from any of its sources, and congestion is priced by
tangents that lie below it. Wires between caches are never congested, and a macro cache is free of
its rule.
"""

from typing import NamedTuple

import numpy as np

from baselines.bounds.bound import Bound, distinct, sums
from baselines.programme import Programme
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.cost.prices import fetch_price, stretched
from cache_envs.models.small_cell.recording import Recording
from cache_envs.models.small_cell.totals import PRICED, Totals

WINDOW = 200
"""A longer episode is solved in windows of this many slots. Later ones start with free caches."""
TANGENTS = np.array([0.0, 0.15, 0.4, 1.0])
"""Where congestion is linearised, as shares of a backhaul's mean load with empty caches."""


class _Uses(NamedTuple):
    """The times at which a cell could serve a content, sorted by cell, content and slot.

    Between two uses nothing is gained by changing what is held, so only these need variables.
    """

    cell: IntArray
    slot: IntArray
    size: FloatArray
    follows: IntArray
    """The uses that are not the first of their cell and content."""


class _Amount(NamedTuple):
    variables: IntArray
    slot: IntArray
    size: FloatArray

    def by_slot(self, x: FloatArray, slots: int) -> FloatArray:
        return sums(self.slot, x[self.variables] * self.size, slots)


class Clairvoyant(Bound):
    """A floor under every policy's cost: a linear programme that knows the whole episode."""

    def totals(self, episode: Recording) -> Totals:
        totals = np.zeros((self.config.horizon, len(Totals._fields)))
        if lifetime := self.config.lifetime_slots:  # Each version is a content of its own.
            version = (episode.slot - episode.renewal) // lifetime
            episode = episode._replace(content=distinct(episode.content, version)[1])
        for start in range(0, len(totals), WINDOW):
            window = episode.where(slice(*np.searchsorted(episode.slot, [start, start + WINDOW])))
            if len(window.slot):
                window = window._replace(slot=window.slot - start)
                slots = len(totals[start : start + WINDOW])
                cold = start == 0 and not self.config.unscored_slots
                totals[start : start + WINDOW] = self._solve(window, slots, cold)
        return Totals(*totals.T)

    def _solve(self, episode: Recording, slots: int, cold: bool) -> FloatArray:
        prices, programme = self.prices, Programme()
        sources, size = episode.sources, episode.size[:, None]
        request, link = np.nonzero(sources.cache >= 0)
        cell = sources.cache[request, link]
        first, use = distinct(cell, episode.content[request], episode.slot[request])
        asked = episode.where(request[first])
        same = (np.diff(cell[first]) == 0) & (np.diff(asked.content) == 0)
        uses = _Uses(cell[first], asked.slot, asked.size, np.flatnonzero(same) + 1)

        # Each request is served in pieces and a miss, and a piece needs a holding.
        price = sources.price + prices.airtime * sources.airtime
        cost = size * prices.transfer(sources.delay, price, 0)
        pieces = programme.variables(len(request), cost[request, link])
        misses = programme.variables(len(episode.slot), cost[:, -1])
        served = programme.rows(len(misses), 1, 1)
        programme.add(served[request], pieces)
        programme.add(served, misses)
        # A miss passes through the home and the macro cache, and a wire hit through the home.
        at_home, wired = cell == sources.homes[request], sources.wire[link] > 0
        on_way = at_home | (cell == self.config.num_cells)
        passed_at = np.append(use[on_way], use[at_home][request[wired]])
        passed = np.append(misses[request[on_way]], pieces[wired])
        kept = slice(None if self.config.observe_misses else 0)
        held, fetched, stored = self._caches(
            programme, uses, passed_at[kept], passed[kept], slots, cold
        )
        in_cache = programme.rows(len(pieces), high=0)
        programme.add(in_cache, pieces)
        programme.add(in_cache, held[use], -1)
        excess, excess_seconds = self._congestion(programme, episode, misses, slots)

        x, floor = programme.floor()
        sent = np.zeros(cost.shape)
        sent[request, link], sent[:, -1] = x[pieces], x[misses]
        waited = sums(episode.slot, (sent * size * sources.delay).sum(axis=1), slots)
        totals = self.served(episode, sent, fetched.by_slot(x, slots))._replace(
            waited=waited + (x[excess] * excess_seconds).sum(axis=(1, 2)),
            stored=stored.by_slot(x, slots),
        )
        # The cost is the certified floor. Its split over terms and slots is that of x.
        columns = np.stack(np.broadcast_arrays(*totals), axis=1)
        columns[:, :PRICED] *= floor / (self.cost(totals) or 1)
        return columns

    def _caches(
        self,
        programme: Programme,
        uses: _Uses,
        passed_at: IntArray,
        passed: IntArray,
        slots: int,
        cold: bool,
    ) -> tuple[IntArray, _Amount, _Amount]:
        """What is held at each use, and what is paid for as fetched and as stored."""
        config, prices, count = self.config, self.prices, len(uses.cell)
        later, earlier = uses.follows, uses.follows - 1
        paid_for = uses.size * (cold | np.isin(np.arange(count), later))
        waits = uses.slot[later] - uses.slot[earlier] - 1
        held = programme.variables(count, prices.storage * uses.size)
        fetched = programme.variables(count, fetch_price(prices) * paid_for)
        kept = programme.variables(len(later), prices.storage * uses.size[earlier] * waits)

        # What is held at a use was kept since the last one, or is fetched now.
        supply = programme.rows(count, high=0)
        programme.add(supply, held)
        programme.add(supply, fetched, -1)
        programme.add(supply[later], kept, -1)
        # What is kept was held at the last use, or came over a wire then.
        keeping = programme.rows(count, high=0)
        programme.add(keeping[earlier], kept)
        programme.add(keeping, held, -1)
        programme.add(keeping[passed_at], passed, -1)

        # Room is taken in the slot of a use, and in every slot that a content is kept through.
        capacities = config.cache_capacities
        room = programme.rows(len(capacities) * slots, high=np.repeat(capacities, slots))
        span = np.repeat(np.arange(len(later)), waits)
        during = uses.slot[later][span] - (np.cumsum(waits)[span] - np.arange(len(span)))
        holding = np.concatenate([held, kept[span]])
        of_use, slot = np.append(np.arange(count), earlier[span]), np.append(uses.slot, during)
        programme.add(room[uses.cell[of_use] * slots + slot], holding, uses.size[of_use])
        return (
            held,
            _Amount(fetched, uses.slot, paid_for),
            _Amount(holding, slot, uses.size[of_use]),
        )

    def _congestion(
        self, programme: Programme, episode: Recording, misses: IntArray, slots: int
    ) -> tuple[IntArray, FloatArray]:
        """Charge each backhaul's missed load m the highest of the tangents to its delay, m²."""
        prices, cells = self.prices, self.config.num_cells
        touch = TANGENTS * self.config.mean_requests / cells
        heaviest = sums(episode.slot, episode.size, slots).max() + touch[-1]
        borders = np.concatenate([[0], (touch[1:] + touch[:-1]) / 2, [heaviest]])
        crossing = prices.crossing_seconds
        seconds = stretched(prices, crossing, 2 * touch * crossing) - crossing
        lengths, links = np.diff(borders), slots * cells
        stretches = programme.variables(
            links * len(touch), np.tile(prices.delay * seconds, links), np.tile(lengths, links)
        ).reshape(slots, cells, -1)
        load = programme.rows(links, 0, 0).reshape(slots, cells)
        programme.add(load[..., None], stretches, -1)
        programme.add(load[episode.slot, episode.sources.homes], misses, episode.size)
        return stretches, seconds
