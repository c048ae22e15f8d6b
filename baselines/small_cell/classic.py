"""Policies in which each cell looks after itself alone."""

from typing import Any, ClassVar

import numpy as np

from baselines.policy import Policy, as_action, observation_rng
from baselines.small_cell.filling import fill
from baselines.small_cell.planning import PLANNER_SEARCH, PlanKnobs, Planner, Scene
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.settings import Settings


class NoCaching(Policy[SmallCellConfig, Settings]):
    """Keeps every cache empty."""

    def act(self, observations: FloatArray) -> FloatArray:
        return as_action(
            np.zeros((len(observations), self.config.num_deciding, self.config.num_contents))
        )


class RandomPlacement(Policy[SmallCellConfig, Settings]):
    """Fills each cache at random once, and keeps it so."""

    def act(self, observations: FloatArray) -> FloatArray:
        seen = self.layout.read(observations)
        fractions, sizes, capacities = seen["placement"], seen["sizes"], seen["capacities"]
        for env, held in enumerate(fractions):
            if (held @ sizes[env] < 0.9999 * capacities[env])[: self.config.num_deciding].any():
                lots = observation_rng(observations[env]).random(held.shape)
                worth = np.where(held > 0, 1 + held, lots)
                fractions[env] = fill(worth, sizes[env], capacities[env], self.config.coded)
        return as_action(fractions[:, : self.config.num_deciding])


class LeastFrequentlyUsed(Planner[PlanKnobs]):
    """Each cell holds what its own users request most, by their counts alone."""

    knobs_type = PlanKnobs
    checks_prices = True
    search: ClassVar[dict[str, Any]] = {
        name: values for name, values in PLANNER_SEARCH.items() if name in PlanKnobs.model_fields
    }

    def plan(self, scene: Scene) -> FloatArray:
        return fill(scene.demand * scene.bonus, scene.sizes, scene.capacities, self.config.coded)
