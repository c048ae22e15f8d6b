"""What is counted in a slot, and the metrics that follow from it."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.compiled.jit import formula
from cache_envs.model import COMMON_METRICS

METRICS = (
    *COMMON_METRICS,
    "delay_seconds",
    "requested_bits",
    "backhaul_bits",
    "fetched_bits",
    "hit_ratio",
    "byte_hit_ratio",
    "overlap",
    "wire_bits",
    "wire_hit_ratio",
    "airtime_seconds",
    "stored_bits",
)


class Totals(NamedTuple):
    """Sums over the network, for one slot or as arrays for many. Sizes are in mean contents."""

    waited: Any = 0.0
    """Seconds of delay, over all requests."""
    airtime: Any = 0.0
    """Seconds for which the radios were busy."""
    traffic: Any = 0.0
    """What all wires carried, each weighted by its price over that of an idle backhaul."""
    missed: Any = 0.0
    """What requests got from the origin."""
    fetched: Any = 0.0
    wired: Any = 0.0
    """What requests got from a wired neighbour or the macro cache."""
    stored: Any = 0.0
    misses: Any = 0.0
    """`missed`, with each request counted as if its size were 1."""
    wire_hits: Any = 0.0
    """`wired`, likewise."""
    overlap: Any = 0.0
    requests: Any = 0.0
    requested: Any = 0.0
    """The size of those. No action changes these two."""


PRICED = Totals._fields.index("overlap")
"""So many of the first totals can have a price."""


@formula
def usual_terms(totals: Totals, weighted: Any) -> tuple[Any, Any, Any]:
    """The three `COST_TERMS`, given the `weighted_prices`."""
    delay, backhaul = weighted.delay * totals.waited, weighted.backhaul * totals.traffic
    return delay, backhaul, weighted.storage * totals.stored


@formula
def metrics_of(totals: Totals, weighted: Any, content_bits: float) -> tuple[Any, ...]:
    """The `METRICS`, given the `weighted_prices`."""
    requests, asked = np.maximum(totals.requests, 1.0), totals.requested > 0
    byte_hits = 1 - totals.missed / np.maximum(totals.requested, 1e-300)
    return (
        *usual_terms(totals, weighted),
        totals.requests,
        totals.misses,
        totals.waited / requests,
        totals.requested * content_bits,
        (totals.missed + totals.fetched) * content_bits,
        totals.fetched * content_bits,
        (1 - totals.misses / requests) * (totals.requests > 0),
        np.maximum(byte_hits, 0.0) * asked,
        totals.overlap,
        totals.wired * content_bits,
        totals.wire_hits / requests,
        totals.airtime,
        totals.stored * content_bits,
    )
