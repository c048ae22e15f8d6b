"""What a second of delay, a content over the backhaul and a content in store each cost."""

from typing import NamedTuple

import numpy as np

from cache_envs.compiled.jit import kernel
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig

TYPICAL_EFFICIENCY = 5.0
"""Bit/s/Hz of a link to the nearest cell. It only sets the scale of `delay_cost`."""
VORONOI_VARIANCE = 0.28
"""Variance of the area of a Poisson-Voronoi cell, over its squared mean."""


class Prices(NamedTuple):
    """The constants of a slot's cost. They follow from the config, so policies may use them."""

    delay: float
    """Cost of one second of one request's delay."""
    backhaul: float
    """Cost of one mean content over a backhaul."""
    storage: float
    """Cost of holding one mean content for a slot."""
    crossing_seconds: float
    """Time that one mean content takes over an idle backhaul."""
    slot_seconds: float

    @property
    def fetch_limit(self) -> float:
        """Most that a cell can fetch in a slot, in mean contents."""
        return self.slot_seconds / self.crossing_seconds


@kernel
def slowed(idle: Prices, slowness: float) -> Prices:
    """The prices while a bit takes `slowness` times as long on the backhaul, and pays for that."""
    backhaul, crossing = idle.backhaul * slowness, idle.crossing_seconds * slowness
    return Prices(idle.delay, backhaul, idle.storage, crossing, idle.slot_seconds)


def prices(config: SmallCellConfig) -> Prices:
    """Prices on an idle backhaul. With empty caches, each term comes to about its weight."""
    cells, requests = config.num_cells, config.mean_requests
    crossing = config.content_bits / config.backhaul_rate_bps
    efficiency = min(max(TYPICAL_EFFICIENCY, config.min_efficiency), config.max_efficiency)
    band = config.bandwidth_hz / (cells if config.spectrum == "rsrp" else 1)
    airtime = config.content_bits / (band * efficiency)
    unevenness = 0 if config.trace else VORONOI_VARIANCE + cells / config.num_users
    # The load that a request meets at its own cell, itself included: E[N²] / E[N].
    crowd = 1 + requests / cells * (1 + unevenness * (1 - 1 / cells))
    _, load, slowness = clock(config)
    times, crowds = (airtime, crossing * slowness), crowd + (crowd - 1) * (load - 1)
    delay = float(np.mean(load * sum(t * (1 + t * crowds / config.slot_seconds) for t in times)))
    return Prices(
        delay=config.delay_weight / (requests * delay),
        backhaul=config.backhaul_weight / requests / float(np.mean(load * slowness)),
        storage=config.cache_weight / float(config.capacities.sum()),
        crossing_seconds=crossing,
        slot_seconds=config.slot_seconds,
    )
