"""Checks a placement by trying every move. It shares no code with the solver."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError
from cache_envs.models.multi_cell.network import Network

ROUNDING = 1e-10
"""A gain below this share of the cost of empty caches is a tie."""


class Figures(NamedTuple):
    cost: float
    """Eq. (10), with each term scaled to 1 for empty caches."""
    total_delay_ms: float
    """Eq. (9)."""
    load_bits: float
    """Eq. (5)."""


class Judge:
    """Prices (caches, contents) placements on one network."""

    def __init__(self, network: Network) -> None:
        self.config = network.config
        self.demand = network.demand() / self.config.num_users
        self.delays = network.delays_ms() / self.config.miss_ms

    def _costs(self, holders: BoolArray, load_weight: float) -> FloatArray:
        """(contents,) each content's part of the cost. A load weight of 0 gives the follower's."""
        fastest = np.full(self.demand.shape, np.inf)
        for cache, held in enumerate(holders):
            fastest[:, held] = np.minimum(fastest[:, held], self.delays[:, [cache]])
        each = np.where(np.isinf(fastest), 1.0, (1 - load_weight) * np.minimum(fastest, 1))
        costs: FloatArray = (self.demand * each).sum(axis=0)
        return costs

    def _check(self, placement: BoolArray) -> None:
        shape = (self.config.num_caches, self.config.num_contents)
        if placement.shape != shape or placement.dtype != np.bool_:
            raise InputError(f"this is no placement; give a boolean array of shape {shape}")
        if (over := np.flatnonzero(placement.sum(axis=1) > self.config.capacities)).size:
            raise InputError(f"cache {over[0]} holds more than fits; drop some of its contents")

    def figures(self, placement: BoolArray) -> Figures:
        self._check(placement)
        config = self.config
        delay, load = (float(self._costs(placement, weight).sum()) for weight in (0.0, 1.0))
        cost = config.load_weight * load + (1 - config.load_weight) * delay
        return Figures(cost, delay * config.miss_ms * config.num_users, load * config.content_bits)

    def improving_swaps(self, placement: BoolArray, between_cells: bool = False) -> int:
        """How many exchanges of two contents between swap partners lower the follower's cost.

        Args:
            between_cells: count those between different cells, which the follower cannot make.
        """
        self._check(placement)
        now, cells, count = self._costs(placement, 0.0), self.config.cache_cells, 0
        for a, b in combinations(range(len(placement)), 2):
            partners = cells[a] == cells[b] and (self.config.swap_partners == "cell" or b == a + 1)
            if cells[a] != cells[b] if between_cells else partners:
                # A content's cost depends on its own holders alone, so one trial moves them all.
                traded = placement.copy()
                traded[[a, b]] = placement[[b, a]]
                gain = now - self._costs(traded, 0.0)
                gains = (
                    gain[placement[a] & ~placement[b], None] + gain[placement[b] & ~placement[a]]
                )
                count += int((gains > ROUNDING).sum())
        return count

    def improving_replacements(self, placement: BoolArray) -> int:
        """How many changes of one content in one cache, or additions, lower the leader's cost."""
        self._check(placement)
        now, count = self._costs(placement, self.config.load_weight), 0
        for cache, held in enumerate(placement):
            flipped = placement.copy()
            flipped[cache] = ~held
            gain = now - self._costs(flipped, self.config.load_weight)
            drops = np.append(gain[held], [0.0] * int(held.sum() < self.config.capacities[cache]))
            count += int((drops[:, None] + gain[~held] > ROUNDING).sum())
        return count
