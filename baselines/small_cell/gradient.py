"""Online gradient ascent on the saving from caching, after Paschos et al.'s no-regret caching."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.small_cell.estimate import in_effect
from baselines.small_cell.filling import fill
from baselines.small_cell.marginal import Offers, list_offers
from baselines.small_cell.paying import what_pays
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    PlannerKnobs,
    Scene,
    prices_at,
    read_scenes,
    scene_in,
    within_fetch_limit,
)
from baselines.small_cell.remembering import Remembering
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices, cost_order, prices
from cache_envs.models.small_cell.cost.projection import project


class GradientKnobs(PlannerKnobs):
    step: float = Field(0.5, gt=0)
    """Step size, for a gradient in units of a cell's cost with empty caches."""
    immediacy: float = Field(0.75, ge=0, le=1)
    """Weight of the last slot's own requests in the gradient. The estimate has the rest."""


@compiled
def supergradient(scene: Scene, offers: Offers, point: FloatArray) -> FloatArray:
    """(cells, contents) what a little more of each content would save at a fractional `point`.

    It would replace the last source that a request needs: a slower cell, or the origin.
    """
    gradient = np.zeros_like(point)
    for user in range(len(offers.cache)):
        cells, costs = offers.cache[user], offers.cost[user]
        for j in range(len(scene.sizes)):
            weight = scene.share[user] * scene.demand[offers.homes[user], j] * scene.sizes[j]
            last, missing = costs[-1], 1.0
            for k in range(len(cells)):
                if cells[k] >= 0 and missing > 0:
                    missing -= point[cells[k], j]
                    last = last if missing > 0 else costs[k]
            for k in range(len(cells)):
                if cells[k] >= 0:
                    gradient[cells[k], j] += weight * max(last - costs[k], 0.0)
    return gradient


@kernel
def _project_all(point: FloatArray, sizes: FloatArray, capacities: FloatArray) -> None:
    for cell in range(len(point)):
        project(point[cell], sizes, capacities[cell], True, 1.0, None)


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
        self.unit = cost_order(config)

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        return in_effect(cls.search, cls.knobs_type, config)

    def decide(
        self, seen: dict[str, FloatArray], memory: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        config, knobs = self.config, self.knobs
        scenes = read_scenes(seen, config, knobs, checked=True)
        immediacy = knobs.immediacy if config.observe_misses else 0.0
        demand = immediacy * seen["requests"] + (1 - immediacy) * scenes.demand
        points, fractions = memory * (1 - seen["replaced"][:, None]), seen["placement"].copy()
        for env, point in enumerate(points):
            scene, phase = scene_in(scenes, env), seen["phase"][env] if "phase" in seen else 0
            now = prices_at(self.prices, config, phase)
            offers, free = list_offers(scene, now), config.num_deciding
            point[free:] = scene.placement[free:]
            gradient = supergradient(scene._replace(demand=demand[env]), offers, point)
            step = knobs.step * config.num_cells / self.unit
            point += step * (gradient - now.storage * scene.sizes)
            _project_all(point, scene.sizes, scene.capacities)
            if (round(seen["clock"][env]) - 1) % knobs.interval == 0:
                wanted = self._follow(point, scene)
                fractions[env] = what_pays(wanted, scene, now, phase, config, knobs)
                if config.day_slots > 1 and config.coded:
                    fractions[env] = within_fetch_limit(fractions[env], scene, now)
        return fractions, points

    def _follow(self, point: FloatArray, scene: Scene) -> FloatArray:
        """The placement for a point. The guard slows the growth that would need a fetch."""
        if not self.config.coded:
            return fill(point * scene.bonus, scene.sizes, scene.capacities, False)
        guard = self.knobs.guard
        return point - np.maximum(point - scene.at_hand, 0) * guard / (1 + guard)
