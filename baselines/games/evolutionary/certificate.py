"""How much one device can gain by deviating alone. It shares no code with the solver.

A device's utility is concave in its own strategy, so any non-negative prices on its two limits
give a ceiling on what it can reach (weak duality). A poor search for prices can therefore only
overstate the gain.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.models.d2d.game import Game

ACCEPTED_GAIN = 1e-3
"""As a share of the device's cost."""
ACCEPTED_OVERSHOOT = 1e-5
HALVINGS = 44
NODES = 64


@dataclass(frozen=True)
class Certificate:
    gains: FloatArray
    """(users,) no deviation within the limits gains a device more than this."""
    costs: FloatArray
    """(users,) minus each device's utility."""
    overshoot: float
    """How far the strategies lie outside (8b) to (8d), as a caching probability."""

    @property
    def exploitability(self) -> float:
        return float(self.gains.max())

    @property
    def relative_exploitability(self) -> float:
        """The largest gain as a share of the same device's cost."""
        return float((self.gains / np.maximum(np.abs(self.costs), 1e-6)).max())

    @property
    def accepts(self) -> bool:
        feasible = self.overshoot <= ACCEPTED_OVERSHOOT
        return feasible and self.relative_exploitability <= ACCEPTED_GAIN


def _limit_odds(game: Game, placement: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(contents,) the chance of meeting no holder, and N_f, in an infinite population."""
    share, neighbours = placement.mean(axis=0), game.config.neighbours
    holders = np.maximum(share * neighbours, 1e-300)
    chosen = -np.expm1(-holders) / holders
    return np.exp(-holders), neighbours * (1 - share) * game.popularity * chosen


def _finite_odds(game: Game, placement: FloatArray) -> tuple[FloatArray, FloatArray]:
    """(users, contents) the same, exactly, among these devices: (11) and (13) for unequal ones.

    With K rival holders, a holder is chosen with chance E[1 / (K + 1)] = ∫ E[(1 - t)^K] dt over
    [0, 1], and that expectation is a product over devices.
    """
    chance = min(game.config.neighbours / (len(placement) - 1), 1 - 1e-12)
    absent = 1 - chance * placement
    alone, askers = absent.prod(axis=0) / absent, np.zeros_like(placement)
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        absent = 1 - chance * node * placement
        asking = (1 - placement) / absent
        askers += weight * absent.prod(axis=0) / absent * (asking.sum(axis=0) - asking)
    return alone, chance * game.popularity * askers


def _lowest_price(too_low: Callable[[FloatArray], FloatArray], high: FloatArray) -> FloatArray:
    """(users, 1) by bisection, the lowest price up to `high` at which `too_low` is not positive."""
    low = np.zeros_like(high)
    high = np.where(too_low(low) > 0, high, 0.0)
    for _ in range(HALVINGS if high.any() else 0):
        middle = (low + high) / 2
        rise = too_low(middle) > 0
        low, high = np.where(rise, middle, low), np.where(rise, high, middle)
    return high


def certify(game: Game, placement: FloatArray, finite: bool = False) -> Certificate:
    """Check (users, contents) strategies in the paper's infinite game, or in the `finite` one."""
    config, sizes, limit = game.config, game.sizes, game.config.energy_limit
    alone, served = (_finite_odds if finite else _limit_odds)(game, placement)
    elsewhere = config.d2d_cost + alone * (config.cellular_cost - config.d2d_cost)
    lacking = game.popularity * sizes * elsewhere
    income = (config.sharing_reward - config.privacy_cost) * served * sizes
    holding = game.popularity * sizes * config.local_cost - income
    curvature, rooms = game.cache_costs[:, None] * sizes**2, game.capacities[:, None]
    energy = config.sending_energy * served * sizes

    def total(terms: FloatArray) -> FloatArray:
        sums: FloatArray = terms.sum(axis=-1, keepdims=True)
        return sums

    def cost(x: FloatArray) -> FloatArray:
        return total(x * holding + (1 - x) * lacking + curvature * x**2)

    def choice(rent: FloatArray, tariff: FloatArray) -> FloatArray:
        slope = lacking - holding - rent * sizes - tariff * energy
        return np.clip(slope / (2 * curvature), 0, 1)

    # Above these prices, holding nothing is so cheap that they cannot be the best ones.
    stake = total(np.maximum(lacking - holding, 0)) + np.zeros_like(rooms)

    def rent_at(tariff: FloatArray) -> FloatArray:
        return _lowest_price(lambda r: total(choice(r, tariff) * sizes) - rooms, stake / rooms)

    tariff = _lowest_price(lambda t: total(choice(rent_at(t), t) * energy) - limit, stake / limit)
    rent = rent_at(tariff)
    best = choice(rent, tariff)
    floor = cost(best) + rent * (total(best * sizes) - rooms)
    floor += tariff * (total(best * energy) - limit)
    beyond = (
        -placement,
        placement - 1,
        (total(placement * sizes) - rooms) / sizes.sum(),
        (total(placement * energy) - limit) / np.maximum(total(energy), limit),
    )
    costs = cost(placement)
    overshoot = max(0.0, *(float(excess.max()) for excess in beyond))
    return Certificate(np.maximum(costs - floor, 0)[:, 0], costs[:, 0], overshoot)
