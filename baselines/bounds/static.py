"""The best fixed placement in hindsight."""

from typing import Any

import numpy as np
from scipy import sparse

from baselines.bounds.bound import Bound, distinct, sums
from baselines.programme import Programme
from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.models.small_cell.cost.prices import fetch_price, stretched
from cache_envs.models.small_cell.recording import Recording
from cache_envs.models.small_cell.totals import Totals

ROUNDS = 4
CANDIDATE_ROOMS = 12
"""A cell chooses among its most requested contents, as many as would fill it this many times."""


class BestStatic(Bound):
    """The best fixed placement in hindsight. A policy's regret is its cost less this one's.

    Congestion makes the cost quadratic. Each round prices every link and slot at the load of the
    rounds so far and solves the linear programme. The placement with the lowest true cost wins.
    """

    def totals(self, episode: Recording) -> Totals:
        return self.best(episode)[1]

    def best(self, episode: Recording) -> tuple[FloatArray, Totals]:
        """The (cells, contents) placement of the requested contents, in order, and its totals."""
        ids, content = np.unique(episode.content, return_inverse=True)
        episode, sizes = episode._replace(content=content), np.zeros(len(ids))
        np.maximum.at(sizes, content, episode.size)
        placement: FloatArray = np.zeros((self.config.num_caches, len(sizes)))
        totals, loads = self._play(episode, sizes, placement)
        tried = [(placement, totals)]
        for number in range(1, ROUNDS + 1 if len(sizes) else 0):
            placement = self._solve(episode, sizes, loads)
            totals, latest = self._play(episode, sizes, placement)
            loads += (latest - loads) / number
            tried.append((placement, totals))
        return min(tried, key=lambda pair: self.cost(pair[1]))

    def _fetches(self, episode: Recording, sizes: FloatArray) -> Any:
        """Sparse (slots, contents): the size of each in the first slot, and at each new version."""
        slots, renewal = self.config.horizon, np.zeros(len(sizes), np.int64)
        renewal[episode.content], lifetime = episode.renewal, self.config.lifetime_slots or slots
        times = (renewal[:, None] + np.arange(-lifetime, slots, lifetime)).clip(0)
        before = 0 if self.config.unscored_slots else -1  # A warm-up has filled the caches.
        content, which = np.nonzero((times < slots) & (np.diff(times, prepend=before) > 0))
        return sparse.csr_array(
            (sizes[content], (times[content, which], content)), (slots, len(sizes))
        )

    def _play(
        self, episode: Recording, sizes: FloatArray, placement: FloatArray
    ) -> tuple[Totals, FloatArray]:
        """The totals, and (slots, cells, 1 + sources) busy seconds of each radio and its wires."""
        prices, sources, slots = self.prices, episode.sources, self.config.horizon
        cells, count = len(placement), len(sources.wire)
        held = placement[sources.cache.clip(0), episode.content[:, None]] * (sources.cache >= 0)
        held[:, -1] = 1
        pieces = np.diff(np.minimum(held.cumsum(axis=1), 1), axis=1, prepend=0)
        sent, in_slot = pieces * episode.size[:, None], episode.slot[:, None] * cells
        radio = sums(in_slot + sources.radio, sent * sources.airtime, slots * cells)
        wires = (in_slot + sources.homes[:, None]) * count + np.arange(count)
        asked = sums(wires, sent, slots * cells * count).reshape(slots, cells, count)
        radio, carried = radio.reshape(slots, cells), asked.copy()
        carried[:, :, -1] += (fetched := self._fetches(episode, sizes) @ placement.T)
        on_wires = stretched(prices, asked * sources.wire, carried * sources.wire).sum(axis=2)
        totals = self.served(episode, pieces, fetched.sum(axis=1))._replace(
            waited=(stretched(prices, radio, radio) + on_wires).sum(axis=1),
            stored=np.full(slots, (placement @ sizes).sum()),
        )
        return totals, np.dstack([radio, asked * sources.wire])

    def _solve(self, episode: Recording, sizes: FloatArray, loads: FloatArray) -> FloatArray:
        """The placement that is best at the marginal prices of the given loads."""
        config, prices, sources, slot = self.config, self.prices, episode.sources, episode.slot
        busy = 2 * loads[slot[:, None], sources.radio, 0]
        cost = prices.transfer(sources.airtime, prices.airtime * sources.airtime, busy)
        cost += prices.transfer(sources.wire, sources.price, 2 * loads[slot, sources.homes, 1:])
        caches = sources.cache[:, :-1]
        saving = (cost[:, -1:] - cost[:, :-1]) * episode.size[:, None] * (caches >= 0)

        # Requests for one content from the same cells in the same order are served alike.
        first, group = distinct(episode.content, *caches.T)
        cells, content = caches[first], episode.content[first]
        saving = np.stack([sums(group, link, len(first)) for link in saving.T], axis=1)
        chosen = self._candidates(cells, content, saving, sizes)
        kind, link = np.nonzero((cells >= 0) & chosen[cells, content[:, None]])

        programme, (owner, item) = Programme(), chosen.nonzero()
        fetching = fetch_price(prices) * self._fetches(episode, sizes).sum(axis=0)
        keeping = (fetching + config.horizon * prices.storage * sizes)[item]
        held = np.zeros(chosen.shape, np.int64)
        held[chosen] = programme.variables(len(item), keeping, whole=not config.coded)
        programme.add(
            programme.rows(len(held), high=config.cache_capacities)[owner],
            held[chosen],
            sizes[item],
        )
        pieces = programme.variables(len(kind), -saving[kind, link])
        programme.add(programme.rows(len(first), high=1)[kind], pieces)
        from_cache = programme.rows(len(kind), high=0)
        programme.add(from_cache, pieces)
        programme.add(from_cache, held[cells[kind, link], content[kind]], -1)
        # A cache serves what it holds even where a miss is cheaper, unless earlier ones did.
        dear, of_kind = np.flatnonzero(saving[kind, link] < 0), np.full(cells.shape, -1)
        of_kind[kind, link] = pieces
        so_far = np.where(np.arange(cells.shape[1]) <= link[dear, None], of_kind[kind[dear]], -1)
        serving = programme.rows(len(dear), low=0)
        programme.add(serving[np.nonzero(so_far >= 0)[0]], so_far[so_far >= 0])
        programme.add(serving, held[cells[kind, link], content[kind]][dear], -1)
        placement = np.where(chosen, programme.solve()[held].clip(0, 1), 0.0)
        return placement if config.coded else placement.round()

    def _candidates(
        self, cells: IntArray, content: IntArray, saving: FloatArray, sizes: FloatArray
    ) -> BoolArray:
        """(cells, contents) which contents each cell may choose from."""
        worth = np.zeros((self.config.num_caches, len(sizes)))
        np.add.at(worth, (cells, content[:, None]), saving.clip(0))
        order = np.argsort(-worth / sizes, axis=1)
        room = CANDIDATE_ROOMS * np.maximum(self.config.cache_capacities, sizes.max())
        chosen = np.zeros(worth.shape, bool)
        np.put_along_axis(chosen, order, sizes[order].cumsum(axis=1) <= room[:, None], axis=1)
        return chosen
