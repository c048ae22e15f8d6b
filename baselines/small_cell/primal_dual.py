"""A planner that seeks the best fractional placement for the whole network, by bidding.

It takes a few steps of the primal-dual method of Chambolle and Pock (2011) on the expected cost,
from the present placement. Users raise their bids for what they lack and lower them for what they
have twice, and cells move toward the bids.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.small_cell.filling import fill
from baselines.small_cell.marginal import miss_prices
from baselines.small_cell.planning import ESTIMATE_SEARCH, Planner, PlannerKnobs, Scene
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.models.small_cell.prices import Prices


class PrimalDualKnobs(PlannerKnobs):
    patience: float = Field(4.0, gt=0)
    """Slots over which a fetch must pay for itself."""
    rounds: int = Field(8, ge=1)
    """Rounds of bids in one plan."""
    step: float = Field(1.0, gt=0)
    """Lengthens the cells' steps, and shortens the users' in proportion."""
    opening: float = Field(0.4, ge=0)
    """A user's first bid, in units of the worth of a content that only just earns its place."""


@kernel
def _settle(
    scores: FloatArray, free: FloatArray, toll: float, sizes: FloatArray, capacity: float
) -> None:
    """Turn one cell's scores into the nearest fractions that fit. Above `free` they pay a toll."""
    low = high = 0.0
    for j in range(len(scores)):
        high = max(high, scores[j])
    for _ in range(20):
        level, used = (low + high) / 2, 0.0
        for j in range(len(scores)):
            above = scores[j] - level
            used += sizes[j] * max(min(above, free[j]), min(above - toll, 1.0), 0.0)
        low, high = (level, high) if used > capacity else (low, level)
    for j in range(len(scores)):
        above = scores[j] - (high if low > 0 else 0.0)
        scores[j] = max(min(above, free[j]), min(above - toll, 1.0), 0.0) * (sizes[j] > 0)


@compiled
def _worths(scene: Scene, prices: Prices) -> tuple[FloatArray, FloatArray]:
    """What holding a unit of size is worth a slot.

    Returns:
        (users, contents) the miss that it spares each user, if it is sent on a usual link, and
        (cells, contents) what each cell saves over such a link, less its storage.
    """
    miss, (users, width) = miss_prices(scene, prices), scene.links.shape
    ceilings = np.empty((users, len(scene.sizes)))
    steady = np.full(scene.demand.shape, -prices.storage)
    for user in range(users):
        cells, airtime, home = scene.links[user], scene.airtime[user], scene.links[user, 0]
        usual = others = 0.0
        for k in range(1, width):
            if cells[k] >= 0:
                usual, others = usual + max(airtime[k] - airtime[0], 0.0), others + 1
        usual = prices.delay * usual / max(others, 1.0)
        worth = scene.share[user] * max(miss[home] - usual, 0.1 * miss[home])
        for j in range(len(scene.sizes)):
            ceilings[user, j] = worth * scene.demand[home, j]
        for k in range(width):
            saving = scene.share[user] * (usual - prices.delay * max(airtime[k] - airtime[0], 0.0))
            for j in range(len(scene.sizes) if cells[k] >= 0 else 0):
                steady[cells[k], j] += saving * scene.demand[home, j]
    return ceilings, steady


@compiled
def bid_and_move(
    scene: Scene,
    prices: Prices,
    unit: float,
    patience: float,
    rounds: int,
    step: float,
    opening: float,
) -> FloatArray:
    """The (cells, contents) placement after `rounds`. `unit` is the scale of a bid.

    Steps within one over each node's number of links keep the rounds from oscillating (Pock and
    Chambolle, 2011).
    """
    ceilings, steady = _worths(scene, prices)
    (cells, contents), links = scene.placement.shape, scene.links
    audience, bids = np.zeros(cells), np.full(ceilings.shape, opening * unit)
    for reached in links.flat:
        audience[reached] += reached >= 0
    placement, ahead, lack = scene.placement.copy(), scene.placement.copy(), np.empty(contents)
    for _ in range(rounds):
        offers = steady.copy()
        for user in range(len(links)):
            lack[:], degree = 1.0, 0
            for k in range(links.shape[1]):
                degree += links[user, k] >= 0
                for j in range(contents if links[user, k] >= 0 else 0):
                    lack[j] -= ahead[links[user, k], j]
            eagerness = unit / (step * degree)
            for j in range(contents):
                bids[user, j] = min(
                    max(bids[user, j] + eagerness * lack[j], 0.0), ceilings[user, j]
                )
            for k in range(links.shape[1]):
                for j in range(contents if links[user, k] >= 0 else 0):
                    offers[links[user, k], j] += bids[user, j]
        for cell in range(cells):
            stride, scores = step / (unit * max(audience[cell], 1.0)), offers[cell]
            for j in range(contents):
                scores[j] = placement[cell, j] + stride * scores[j]
            toll = stride * prices.backhaul / patience
            _settle(scores, scene.at_hand[cell], toll, scene.sizes, scene.capacities[cell])
            for j in range(contents):
                ahead[cell, j], placement[cell, j] = 2 * scores[j] - placement[cell, j], scores[j]
    return placement


class PrimalDual(Planner[PrimalDualKnobs]):
    """Users bid for what they lack, and cells move their fractions toward the bids."""

    knobs_type = PrimalDualKnobs
    search: ClassVar[dict[str, Any]] = {
        **ESTIMATE_SEARCH,
        "patience": (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 8.0, 16.0, 32.0),
        "step": (0.125, 0.25, 0.5, 1.0, 2.0, 4.0),
        "opening": (0.0, 0.2, 0.4, 0.8),
        "rounds": (4, 8, 16),
        "guard": (0.0, 0.5, 2.0, 16.0),
    }

    def plan(self, scene: Scene) -> FloatArray:
        knobs, prices, common = self.knobs, self.prices, np.sort(scene.demand.mean(axis=0))
        # Cells overlap, so the contents at the margin rank at about twice a cell's capacity.
        rank = min(int(np.ceil(2 * scene.capacities.max())), len(common))
        requests = common[-rank] + 0.2 * common.mean() + 1e-9
        unit = requests * (prices.backhaul + prices.delay * prices.crossing_seconds)
        placement = bid_and_move(
            scene, prices, unit, knobs.patience, knobs.rounds, knobs.step, knobs.opening
        )
        if self.config.coded:
            return placement
        return fill(placement * scene.bonus, scene.sizes, scene.capacities, False)
