"""Algorithm 1 of Kim et al.: the fixed point of the HJB and Fokker-Planck equations."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from baselines.games.mean_field.game import Game
from baselines.games.mean_field.sweeps import Tables, allocate, backward, forward, write_policy
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import kernel

MIXING = 5e-4
"""Cells mix the actions that are so near the best that mixing adds at most this share to their
cost. A finite game may have no pure equilibrium, and mixing makes the best response continuous."""
PATIENCE = 40
"""Damped iterations after which the solver turns to continuation."""


@dataclass(frozen=True)
class Flow:
    """How the population plays through the period. It is a fixed point only if `converged`."""

    game: Game
    tables: Tables
    band: float
    converged: bool
    history: list[float]
    """At each iteration, the largest gap between assumed and resulting overlap, over 1 + I."""

    @property
    def value(self) -> FloatArray:
        """(steps + 1, X, Q) least cost to go, v."""
        return self.tables.value

    @property
    def density(self) -> FloatArray:
        """(steps + 1, X, Q) share of cells in each state, m."""
        return self.tables.density

    @property
    def mean_download(self) -> FloatArray:
        """(steps,) the population's mean p."""
        return self.tables.usage[:, 0]

    @property
    def overlap(self) -> FloatArray:
        """(steps,) I: eq. (20)."""
        return self.game.coupling * self.mean_download

    @property
    def cost(self) -> float:
        """A cell's mean cost over the period: eq. (8), and the final charge."""
        stored = self.density.sum(axis=1)
        running = (1 + self.overlap) * self.tables.usage[:, 1] + stored[:-1] @ self.game.holding
        return float(running.mean() + stored[-1] @ self.game.terminal)

    def policy(self) -> FloatArray:
        """(steps, X, Q, A) chance of each action."""
        game = self.game
        chances = np.empty((game.steps, len(game.popularity), len(game.downloads), len(game.free)))
        write_policy(game, self.tables, self.band, chances)
        return chances.swapaxes(2, 3)

    def download(self) -> FloatArray:
        """(steps, X, Q) mean download in each state, p*."""
        return self.game.downloads @ self.policy().swapaxes(2, 3)


@kernel
def measure_gaps(
    prices: FloatArray, usage: FloatArray, coupling: float, toll_share: float, gaps: FloatArray
) -> float:
    """Fill (steps, 2) `gaps` with resulting less assumed prices. Returns the largest, relative."""
    largest = 0.0
    for step in range(len(prices)):
        gaps[step, 0] = coupling * usage[step, 0] - prices[step, 0]
        gaps[step, 1] = toll_share * coupling * usage[step, 1] - prices[step, 1]
        for kind in range(2):
            largest = max(largest, abs(gaps[step, kind]) / (1 + prices[step, kind]))
    return largest


@kernel
def relax(prices: FloatArray, gaps: FloatArray, previous: FloatArray, strides: FloatArray) -> None:
    """Close a share of each step's gap. The share falls after an overshoot, and otherwise grows."""
    for step in range(len(prices)):
        along = gaps[step, 0] * previous[step, 0] + gaps[step, 1] * previous[step, 1]
        if along:
            left = along / (previous[step, 0] ** 2 + previous[step, 1] ** 2)
            secant = 1 / max(1 - left, 0.7)
            strides[step] = min(strides[step] * max(secant, 0.3), 1.0)
        for kind in range(2):
            prices[step, kind] += strides[step] * gaps[step, kind]
            previous[step, kind] = gaps[step, kind]


class Search:
    """The map from assumed prices to their gaps, with a record of each time that it is applied."""

    def __init__(self, game: Game, toll_share: float, tolerance: float, limit: int) -> None:
        self.game, self.toll_share, self.tolerance, self.limit = game, toll_share, tolerance, limit
        self.tables, self.gaps = allocate(game), np.zeros((game.steps, 2))
        self.history: list[float] = []
        self.band = 0.0

    def sweep(self, mixing: float) -> bool:
        """One backward and one forward sweep. Returns whether the gaps are within tolerance."""
        game, tables = self.game, self.tables
        cost = backward(game, tables)
        # The floor keeps the band above the rounding error of the values.
        self.band = max(mixing * cost / game.steps, 1e-12 * (1 + tables.value[0].max()))
        forward(game, tables, self.band)
        gap = measure_gaps(tables.prices, tables.usage, game.coupling, self.toll_share, self.gaps)
        self.history.append(gap)
        return gap <= self.tolerance

    def damp(self, mixing: float) -> bool:
        """Damped iteration from the present prices, which is all that most games need."""
        previous = np.zeros_like(self.gaps)
        strides = np.full(self.game.steps, 1 / (1 + self.game.coupling / 3))
        last = min(PATIENCE, self.limit)
        while not self.sweep(mixing):
            if len(self.history) >= last:
                return False
            relax(self.tables.prices, self.gaps, previous, strides)
        return True

    def close_in(self, mixing: float) -> bool:
        """Powell's hybrid method from the present prices."""
        kinds = 2 if self.toll_share else 1
        prices, gaps = self.tables.prices[:, :kinds], self.gaps[:, :kinds]
        found = False

        def residual(factors: FloatArray) -> FloatArray:
            nonlocal found
            if not found and len(self.history) < self.limit:
                asked = factors.reshape(prices.shape) - 1
                prices[:] = np.maximum(asked, 0)
                found = self.sweep(mixing)
                if not found:
                    return np.ravel(prices + gaps - asked)
            # A residual of zero ends the search and leaves the tables as they are.
            return np.zeros_like(factors)

        root(residual, 1 + prices.ravel(), method="hybr", options={"factor": 0.1, "eps": 1e-12})
        return found

    def continue_to(self, target: float) -> bool:
        """Follow the fixed point from wide mixing, where the map is gentle, down to `target`.

        Few actions and strong coupling make the best response too steep for damping.
        """
        reached, mixing, start = 4.0, 1.0, self.tables.prices.copy()
        while len(self.history) < self.limit:
            self.tables.prices[:] = start
            if not self.close_in(mixing):
                mixing = (mixing * reached) ** 0.5
            elif mixing == target:
                return True
            else:
                start = self.tables.prices.copy()
                reached, mixing = mixing, max(mixing * max((mixing / reached) ** 2, 0.25), target)
        return False


def find_flow(
    game: Game,
    tolerance: float = 1e-3,
    max_iterations: int = 3000,
    mixing: float = MIXING,
    toll_share: float = 0.0,
) -> Flow:
    """Alternate the two sweeps until the overlap that cells assume is the one that they cause.

    Args:
        toll_share: how much a cell pays of the cost that its download adds for the others.
            0 gives the equilibrium.
    """
    search = Search(game, toll_share, tolerance, max_iterations)
    converged = search.damp(mixing) or search.continue_to(mixing)
    return Flow(game, search.tables, search.band, converged, search.history)
