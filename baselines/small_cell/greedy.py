"""The coordinated planner: cells take turns to choose what lowers the whole network's cost most."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.links import users_in_reach
from baselines.small_cell.filling import fill_cell
from baselines.small_cell.marginal import Offers, add_gain, list_offers
from baselines.small_cell.planning import PLANNER_SEARCH, Planner, PlannerKnobs, Scene, fetch_share
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled
from cache_envs.models.small_cell.cost.prices import Prices, fetch_price


class GreedyKnobs(PlannerKnobs):
    patience: float = Field(10.0, gt=0)
    """Slots over which a fetch must pay for itself."""
    rounds: int = Field(3, ge=1)
    """Most turns that each cell takes in one plan."""


def take_turns(
    scene: Scene, offers: Offers, prices: Prices, patience: float, rounds: int, coded: bool
) -> FloatArray:
    """Let each cell in turn refill itself by marginal gain, net of storage and fetching."""
    fetching = fetch_price(prices) * fetch_share(scene, patience)
    return _take_turns(scene, offers, prices.storage, fetching, rounds, coded)


@compiled
def _take_turns(
    scene: Scene, offers: Offers, storage: float, fetching: FloatArray, rounds: int, coded: bool
) -> FloatArray:
    placement = scene.placement.copy()
    cells, contents = placement.shape
    starts, users = users_in_reach(offers.cache, cells)
    missing, gain = np.empty(contents), np.empty(contents)
    for _ in range(rounds):
        changed = False
        for cell in range(cells - scene.fixed):
            gain[:] = 0
            for user in users[starts[cell] : starts[cell + 1]]:
                add_gain(offers, scene.demand, placement, user, cell, missing, gain)
            for j in range(contents):
                fetch = fetching[j] * (1 - scene.at_hand[cell, j])
                gain[j] = gain[j] * scene.bonus[cell, j] - storage - fetch
            chosen = fill_cell(gain, scene.sizes, scene.capacities[cell], coded)
            for j in range(contents):
                changed |= chosen[j] != placement[cell, j]
                placement[cell, j] = chosen[j]
        if not changed:
            break
    return placement


class Greedy(Planner[GreedyKnobs]):
    """Cells take turns to hold what saves the whole network most, net of fetching."""

    knobs_type, plans_for = GreedyKnobs, "macro"
    checks_prices = True
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "patience": (1.0, 2.0, 4.0, 8.0, 16.0, 32.0),
        "rounds": (1, 2, 4),
    }

    def plan(self, scene: Scene) -> FloatArray:
        knobs, offers = self.knobs, list_offers(scene, self.prices)
        return take_turns(
            scene, offers, self.prices, knobs.patience, knobs.rounds, self.config.coded
        )
