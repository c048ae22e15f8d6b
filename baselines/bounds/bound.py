"""What a bound provides."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import prices, weighted_prices
from cache_envs.models.small_cell.recording import Recording
from cache_envs.models.small_cell.totals import Totals, metrics_of, usual_terms
from cache_envs.settings import Settings


class Bound(ABC):
    """A cost computed from a whole recorded episode. It is no policy, since it sees the future."""

    def __init__(self, config: SmallCellConfig, **knobs: Any) -> None:
        Settings(**knobs)
        if config.peak_backhaul < 1 or (config.patterned and config.demand == "shot-noise"):
            raise InputError(
                "best-static and clairvoyant need steady prices and a fixed catalogue; "
                "on drawn demand, use informed as the bound"
            )
        self.config = config
        self.prices = prices(config)

    @abstractmethod
    def totals(self, episode: Recording) -> Totals:
        """(slots,) arrays."""

    def metrics(self, episode: Recording) -> FloatArray:
        """(slots, METRICS)"""
        weighted, bits = weighted_prices(self.config), self.config.content_bits
        return np.stack(np.broadcast_arrays(*metrics_of(self.totals(episode), weighted, bits)), 1)

    def cost(self, totals: Totals) -> float:
        """Of all slots, at the prices."""
        usual = usual_terms(totals, weighted_prices(self.config))
        more = (slope * each for slope, each in zip(self.config.term_slopes, totals, strict=True))
        return float(np.sum(sum(usual) + sum(more)))

    def served(self, episode: Recording, pieces: FloatArray, fetched: FloatArray) -> Totals:
        """The totals but for delay and storage.

        Args:
            pieces: (requests, sources) the share of each request that each source gives.
            fetched: (slots,)
        """

        def by_slot(values: FloatArray | None) -> FloatArray:
            return sums(episode.slot, values, len(fetched))

        sent, wires = pieces * episode.size[:, None], slice(self.config.max_links, -1)
        missed = by_slot(sent[:, -1])
        return Totals(
            airtime=by_slot((sent * episode.sources.airtime).sum(axis=1)),
            traffic=missed + fetched + by_slot(sent[:, wires] @ self.config.wire_shares[1]),
            missed=missed,
            fetched=fetched,
            wired=by_slot(sent[:, wires].sum(axis=1)),
            misses=by_slot(pieces[:, -1]),
            wire_hits=by_slot(pieces[:, wires].sum(axis=1)),
            requests=by_slot(None),
            requested=by_slot(episode.size),
        )


def sums(groups: IntArray, values: FloatArray | None, count: int) -> FloatArray:
    """(count,) the sum of the values in each group."""
    return np.bincount(groups.ravel(), None if values is None else values.ravel(), count) + 0.0


def distinct(*columns: IntArray) -> tuple[IntArray, IntArray]:
    """Where each distinct combination first stands, in sorted order, and each entry's number."""
    _, first, number = np.unique(
        np.column_stack(columns), axis=0, return_index=True, return_inverse=True
    )
    return first, number.ravel()
