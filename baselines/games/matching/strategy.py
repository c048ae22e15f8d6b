"""The matching game as a policy for the main environment."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.matching.solver import deferred_acceptance
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    Planner,
    PlannerKnobs,
    Scene,
    demand_in_reach,
    fill,
)
from cache_envs.arrays import FloatArray
from cache_envs.jit import compiled


class MatchingKnobs(PlannerKnobs):
    quota: float = Field(0.5, gt=0, le=1)
    """Share of the cells that may hold one content."""
    outreach: float = Field(0.5, ge=0, le=1)
    """Weight of the demand of users who reach a cell that is not their nearest."""


@compiled
def download_time_saved(scene: Scene, crossing_seconds: float) -> FloatArray:
    """(cells, contents) seconds a slot that users in reach save if the cell holds the content."""
    saved = np.zeros_like(scene.demand)
    for user, rank in np.ndindex(scene.links.shape):
        cell, home = scene.links[user, rank], scene.links[user, 0]
        if cell >= 0:
            seconds = crossing_seconds + scene.airtime[user, 0] - scene.airtime[user, rank]
            for j in range(saved.shape[1]):
                saved[cell, j] += scene.share[user] * scene.demand[home, j] * max(seconds, 0.0)
    return saved


class MatchingStrategy(Planner[MatchingKnobs]):
    """Contents propose to cells, which keep their local favourites (Hamidouche et al.)."""

    knobs_type = MatchingKnobs
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "quota": (0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1.0),
        "outreach": (0.0, 0.1, 0.25, 0.5, 1.0),
    }

    def plan(self, scene: Scene) -> FloatArray:
        config, (cells, contents) = self.config, scene.demand.shape
        popularity = demand_in_reach(scene, self.knobs.outreach) * scene.bonus
        saved = download_time_saved(scene, config.content_bits / config.backhaul_rate_bps)
        # The game counts contents, so a cell's quota is the number of its favourites that fit.
        favourites = fill(popularity, scene.sizes, scene.capacities, config.coded)
        cell_quota = (favourites > 0).sum(axis=1)
        video_quota = np.full(contents, math.ceil(self.knobs.quota * cells))
        matched, _ = deferred_acceptance(saved * scene.bonus, popularity, video_quota, cell_quota)
        return fill(popularity * matched, scene.sizes, scene.capacities, config.coded)
