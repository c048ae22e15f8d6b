"""What a second of delay, a content over the backhaul and a content in store each cost."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import formula
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig

WEIGHTS = ("delay_weight", "backhaul_weight", "cache_weight")
TYPICAL_EFFICIENCY = 5.0
"""Bit/s/Hz of a link to the nearest cell. It only sets the scale of `delay_cost`."""
VORONOI_VARIANCE = 0.28
"""Variance of the area of a Poisson-Voronoi cell, over its squared mean."""


class Prices(NamedTuple):
    """The constants of a slot's cost. They follow from the config, so policies may use them."""

    delay: float
    """Cost of one second of one request's delay."""
    backhaul: float
    """Cost of one mean content that a request gets over a backhaul."""
    storage: float
    """Cost of holding one mean content for a slot."""
    crossing_seconds: float
    """Time that one mean content takes over an idle backhaul."""
    slot_seconds: float
    airtime: float = 0.0
    """Cost of a second for which a radio is busy, besides the delay."""
    prefetch: float = 0.0
    """What a mean content costs more if it is fetched ahead than if it is missed."""
    steady: float = 0.0
    """The part of `backhaul` that does not rise when the backhaul slows."""

    @property
    def fetch_limit(self) -> float:
        """Most that a cell can fetch in a slot, in mean contents."""
        return self.slot_seconds / self.crossing_seconds

    def transfer(self, seconds: Any, price: Any, busy: Any) -> Any:
        """Cost of a mean content on a link that takes `seconds` if idle, as in `stretched`."""
        return price + self.delay * stretched(self, seconds, busy)

    def miss(self, load: Any) -> Any:
        """`transfer` over a backhaul that carries `load` mean contents in the slot."""
        return self.transfer(self.crossing_seconds, self.backhaul, load * self.crossing_seconds)


@formula
def stretched(prices: Prices, seconds: Any, busy: Any) -> Any:
    """How long a transfer of `seconds` takes on a link that is `busy` for so many in the slot.

    A busy share ρ stretches it by 1 + ρ: the first-order term of a processor-sharing queue's
    1/(1 - ρ), which stays finite in overload.
    """
    return seconds * (1 + busy * (1 / prices.slot_seconds))


@formula
def air_price(prices: Prices) -> Any:
    """Cost of a second on an idle radio."""
    return prices.delay + prices.airtime


@formula
def fetch_price(prices: Prices) -> Any:
    """Cost of fetching one mean content ahead."""
    return prices.backhaul + prices.prefetch


@formula
def slowed(idle: Prices, slowness: Any) -> Prices:
    """The prices while a bit takes `slowness` times as long on the backhaul, and pays for that."""
    return Prices(
        idle.delay,
        idle.steady + (idle.backhaul - idle.steady) * slowness,
        idle.storage,
        idle.crossing_seconds * slowness,
        idle.slot_seconds,
        idle.airtime,
        idle.prefetch,
        idle.steady,
    )


def prices(config: SmallCellConfig) -> Prices:
    """Prices on an idle backhaul: those of the three weights, and of the model's own terms."""
    weighted, more = weighted_prices(config), config.term_slopes
    steady = more.missed + more.misses
    return weighted._replace(
        delay=weighted.delay + more.waited,
        backhaul=weighted.backhaul + more.traffic + steady,
        storage=weighted.storage + more.stored,
        airtime=more.airtime,
        prefetch=more.fetched - steady,
        steady=steady,
    )


def weighted_prices(config: SmallCellConfig) -> Prices:
    """Those of the weights alone. With empty caches, each term comes to about its weight."""
    cells, requests = config.num_cells, config.mean_requests
    crossing = config.content_bits / config.backhaul_rate_bps
    efficiency = min(max(TYPICAL_EFFICIENCY, config.min_efficiency), config.max_efficiency)
    band = config.bandwidth_hz / (cells if config.spectrum == "rsrp" else 1)
    airtime = config.content_bits / (band * efficiency)
    unevenness = 0 if config.trace else VORONOI_VARIANCE + cells / config.mean_users
    # The load that a request meets at its own cell, itself included: E[N²] / E[N].
    crowd = 1 + requests / cells * (1 + unevenness * (1 - 1 / cells))
    _, load, slowness = clock(config)
    times, crowds = (airtime, crossing * slowness), crowd + (crowd - 1) * (load - 1)
    delay = float(np.mean(load * sum(t * (1 + t * crowds / config.slot_seconds) for t in times)))
    return Prices(
        delay=config.delay_weight / (requests * delay),
        backhaul=config.backhaul_weight / requests / float(np.mean(load * slowness)),
        storage=config.cache_weight / float(config.cache_capacities.sum()),
        crossing_seconds=crossing,
        slot_seconds=config.slot_seconds,
    )


def unit_prices(config: SmallCellConfig) -> Prices:
    """`weighted_prices`, if each weight were 1."""
    return weighted_prices(config.model_copy(update=dict.fromkeys(WEIGHTS, 1.0)))


def cost_order(config: SmallCellConfig) -> float:
    """The power of ten nearest to what empty caches cost, which may be in joules or dollars."""
    own, unit = prices(config), unit_prices(config)
    weights = air_price(own) / unit.delay + own.backhaul / unit.backhaul
    return float(10.0 ** np.round(np.log10(weights or 1)))


def wire_tiers(config: SmallCellConfig) -> FloatArray:
    """(2, wired sources) seconds and price of a mean content from each. No peak slows them."""
    idle, more = prices(config), config.term_slopes
    tiers = config.wire_shares * [[idle.crossing_seconds], [idle.backhaul - idle.steady]]
    tiers[1] += more.wired + more.wire_hits
    return tiers
