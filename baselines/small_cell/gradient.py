"""Online gradient ascent on the saving from caching, after Paschos et al.'s no-regret caching."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.small_cell.estimate import in_effect
from baselines.small_cell.filling import fill
from baselines.small_cell.marginal import miss_prices
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    PlannerKnobs,
    Scene,
    prices_at,
    read_scenes,
    within_fetch_limit,
)
from baselines.small_cell.remembering import Remembering
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.prices import Prices, prices


class GradientKnobs(PlannerKnobs):
    step: float = Field(0.5, gt=0)
    """Step size, for a gradient in units of a cell's cost with empty caches."""
    immediacy: float = Field(0.75, ge=0, le=1)
    """Weight of the last slot's own requests in the gradient. The estimate has the rest."""


@compiled
def supergradient(
    scene: Scene, order: IntArray, point: FloatArray, miss: FloatArray, delay_price: float
) -> FloatArray:
    """(cells, contents) what a little more of each content would save at a fractional `point`.

    It would replace the last source that a request needs: a slower cell, or the backhaul.
    """
    slope = np.zeros_like(point)
    for user in range(len(scene.links)):
        cells, airtime, home = scene.links[user], scene.airtime[user], scene.links[user, 0]
        for j in range(len(scene.sizes)):
            weight = scene.share[user] * scene.demand[home, j] * scene.sizes[j]
            last, missing = miss[home] + delay_price * airtime[0], 1.0
            for k in order[user]:
                if cells[k] >= 0 and missing > 0:
                    missing -= point[cells[k], j]
                    last = last if missing > 0 else delay_price * airtime[k]
            for k in range(len(cells)):
                if cells[k] >= 0:
                    slope[cells[k], j] += weight * max(last - delay_price * airtime[k], 0.0)
    return slope


@compiled
def nearest_feasible(point: FloatArray, sizes: FloatArray, capacities: FloatArray) -> FloatArray:
    """The Euclidean projection of each cell's row on 0 ≤ x ≤ 1 within its room, by bisection."""
    nearest = np.zeros_like(point)
    for cell in range(len(point)):
        live = np.flatnonzero((point[cell] > 0) & (sizes > 0))
        low = high = 0.0
        for j in live:
            high = max(high, point[cell, j] / sizes[j])
        for _ in range(30):
            price, used = (low + high) / 2, 0.0
            for j in live:
                used += sizes[j] * min(max(point[cell, j] - price * sizes[j], 0.0), 1.0)
            low, high = (price, high) if used > capacities[cell] else (low, price)
        for j in live:
            nearest[cell, j] = min(max(point[cell, j] - high * sizes[j], 0.0), 1.0)
    return nearest


class OnlineGradient(Remembering[GradientKnobs]):
    """Climbs the gradient of each slot's saving, which has no regret against a fixed placement."""

    knobs_type = GradientKnobs
    search: ClassVar[dict[str, Any]] = {
        "step": (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 3.0, 10.0, 30.0),
        "immediacy": (0.0, 0.25, 0.5, 0.75, 1.0),
        **{name: values for name, values in PLANNER_SEARCH.items() if name != "interval"},
    }

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: GradientKnobs) -> None:
        super().__init__(config, layout, knobs)
        self.prices: Prices = prices(config)

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        return in_effect(cls.search, cls.knobs_type, config)

    def decide(
        self, seen: dict[str, FloatArray], memory: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        config, knobs, scenes = self.config, self.knobs, read_scenes(seen, self.config, self.knobs)
        demand = knobs.immediacy * seen["requests"] + (1 - knobs.immediacy) * scenes.demand
        points, fractions = memory * (1 - seen["replaced"][:, None]), seen["placement"].copy()
        for env, point in enumerate(points):
            scene = Scene(*(part[env] for part in scenes))
            now = prices_at(self.prices, config, seen["phase"][env] if config.daily else 0)
            miss, order = miss_prices(scene, now), scene.airtime.argsort(axis=1)
            slope = supergradient(
                scene._replace(demand=demand[env]), order, point, miss, self.prices.delay
            )
            point += knobs.step * config.num_cells * (slope - self.prices.storage * scene.sizes)
            point[:] = nearest_feasible(point, scene.sizes, scene.capacities)
            if (round(seen["clock"][env]) - 1) % knobs.interval == 0:
                fractions[env] = self._follow(point, scene)
                if config.daily and config.coded:
                    fractions[env] = within_fetch_limit(fractions[env], scene, now)
        return fractions, points

    def _follow(self, point: FloatArray, scene: Scene) -> FloatArray:
        """The placement for a point. The guard slows the growth that would need a fetch."""
        if not self.config.coded:
            return fill(point * scene.bonus, scene.sizes, scene.capacities, False)
        guard = self.knobs.guard
        return point - np.maximum(point - scene.at_hand, 0) * guard / (1 + guard)
