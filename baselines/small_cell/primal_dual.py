"""A planner that seeks the best fractional placement for the whole network, by bidding.

It takes a few steps of the primal-dual method of Chambolle and Pock (2011) on the expected cost,
from the present placement. Users raise their bids for what they lack and lower them for what they
have twice, and cells move toward the bids.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.small_cell.filling import fill
from baselines.small_cell.greedy import take_turns
from baselines.small_cell.marginal import Offers, list_offers
from baselines.small_cell.planning import ESTIMATE_SEARCH, Planner, PlannerKnobs, Scene, fetch_share
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled
from cache_envs.models.small_cell.cost.prices import Prices, fetch_price
from cache_envs.models.small_cell.cost.projection import project


class PrimalDualKnobs(PlannerKnobs):
    patience: float = Field(4.0, gt=0)
    """Slots over which a fetch must pay for itself."""
    rounds: int = Field(8, ge=1)
    """Rounds of bids in one plan."""
    step: float = Field(1.0, gt=0)
    """Lengthens the cells' steps, and shortens the users' in proportion."""
    opening: float = Field(0.4, ge=0)
    """A user's first bid, in units of the worth of a content that only just earns its place."""


def by_tier(scene: Scene, offers: Offers) -> Offers:
    """Each user once for each kind of source: by radio, from a neighbour, and from the macro cache.

    A request pays the step from one kind's price to the next for what all kinds so far lack. So
    each copy has the sources of those kinds at one price, and the next kind as its origin.
    """
    wired, origin = scene.tiers.shape[1], offers.cache.shape[1] - 1
    if not wired:
        return offers
    changes = np.flatnonzero(np.diff(scene.tiers).any(axis=0)) + 1
    firsts = origin - wired + np.array([0, *changes, wired])
    prices = np.add.reduceat(offers.cost, firsts, axis=1) / np.diff(firsts, append=origin + 1)
    prices = np.minimum.accumulate(prices[:, ::-1], axis=1)[:, ::-1]
    copies = len(firsts), 1, 1
    cache, cost = np.tile(offers.cache, copies), np.tile(offers.cost, copies)
    for tier, stop in enumerate(firsts):
        cache[tier, :, stop:-1], cost[tier, :, -1] = -1, prices[:, tier]
        if tier:
            cost[tier, :, :-1] = prices[:, tier - 1, None]
    users = np.tile(offers.homes, len(firsts)), np.tile(offers.share, len(firsts))
    return Offers(cache.reshape(-1, origin + 1), cost.reshape(-1, origin + 1), *users)


@compiled
def _worths(scene: Scene, offers: Offers, storage: float) -> tuple[FloatArray, FloatArray]:
    """What holding a unit of size is worth a slot.

    Returns:
        (users, contents) the miss that it spares each user, if it comes from a usual source, and
        (cells, contents) what each cell saves over such a source, less its storage.
    """
    ceilings = np.empty((len(offers.cache), len(scene.sizes)))
    steady = np.full(scene.demand.shape, -storage)
    for user in range(len(ceilings)):
        cells, costs, home = offers.cache[user], offers.cost[user], offers.homes[user]
        nearest = usual = others = 0.0
        for k in range(len(cells)):
            nearest += costs[k] * (cells[k] == home)
        for k in range(len(cells)):
            if cells[k] >= 0 and cells[k] != home:
                usual, others = usual + max(costs[k] - nearest, 0.0), others + 1
        usual, miss = usual / max(others, 1.0), max(costs[-1] - nearest, 0.0)
        worth = offers.share[user] * max(miss - usual, 0.1 * miss)
        for j in range(len(scene.sizes)):
            ceilings[user, j] = worth * scene.demand[home, j]
        for k in range(len(cells)):
            saving = offers.share[user] * (usual - max(costs[k] - nearest, 0.0))
            for j in range(len(scene.sizes) if cells[k] >= 0 else 0):
                steady[cells[k], j] += saving * scene.demand[home, j]
    return ceilings, steady


@compiled
def bid_and_move(
    scene: Scene,
    offers: Offers,
    prices: Prices,
    unit: float,
    shares: FloatArray,
    rounds: int,
    step: float,
    opening: float,
) -> FloatArray:
    """The (cells, contents) placement after `rounds`. `unit` is the scale of a bid.

    Steps within one over each node's number of links keep the rounds from oscillating (Pock and
    Chambolle, 2011).

    Args:
        shares: (contents,) as `fetch_share` gives them.
    """
    ceilings, steady = _worths(scene, offers, prices.storage)
    (cells, contents), links = scene.placement.shape, offers.cache
    audience, bids = np.zeros(cells), np.full(ceilings.shape, opening * unit)
    for reached in links.flat:
        if reached >= 0:
            audience[reached] += 1
    placement, ahead, lack = scene.placement.copy(), scene.placement.copy(), np.empty(contents)
    penalties = np.empty(contents)
    for _ in range(rounds):
        offered = steady.copy()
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
                    offered[links[user, k], j] += bids[user, j]
        for cell in range(cells - scene.fixed):
            stride, scores = step / (unit * max(audience[cell], 1.0)), offered[cell]
            for j in range(contents):
                scores[j] = placement[cell, j] + stride * scores[j]
                penalties[j] = stride * fetch_price(prices) * shares[j]
            penalty = scene.at_hand[cell], penalties
            project(scores, scene.sizes, scene.capacities[cell], None, 1.0, penalty)
            for j in range(contents):
                ahead[cell, j], placement[cell, j] = 2 * scores[j] - placement[cell, j], scores[j]
    return placement


class PrimalDual(Planner[PrimalDualKnobs]):
    """Users bid for what they lack, and cells move their fractions toward the bids."""

    knobs_type, plans_for = PrimalDualKnobs, "macro"
    checks_prices = True
    search: ClassVar[dict[str, Any]] = {
        **ESTIMATE_SEARCH,
        "patience": (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 8.0, 16.0, 32.0),
        "step": (0.125, 0.25, 0.5, 1.0, 2.0, 4.0),
        "opening": (0.0, 0.2, 0.4, 0.8),
        "rounds": (4, 8, 16),
        "guard": (0.0, 0.5, 2.0, 16.0),
    }

    def plan(self, scene: Scene) -> FloatArray:
        knobs, prices, cells = self.knobs, self.prices, self.config.num_cells
        common = np.sort(scene.demand[:cells].mean(axis=0))
        # Cells overlap, so the contents at the margin rank at about twice a cell's capacity.
        rank = min(int(np.ceil(2 * scene.capacities[:cells].max())), len(common))
        requests = common[-rank] + 0.2 * common.mean() + 1e-9
        unit = requests * ((prices.miss(0) + prices.airtime * scene.airtime[:, 0].mean()) or 1)
        search = fetch_share(scene, knobs.patience), knobs.rounds, knobs.step, knobs.opening
        offers = list_offers(scene, prices)
        placement = bid_and_move(scene, by_tier(scene, offers), prices, unit, *search)
        if self.config.coded:
            return placement
        whole = fill(placement * scene.bonus, scene.sizes, scene.capacities, False)
        if not scene.tiers.size:
            return whole
        # Wired cells share contents evenly, and would all round to the same ones.
        whole[len(whole) - scene.fixed :] = scene.placement[len(whole) - scene.fixed :]
        return take_turns(scene._replace(placement=whole), offers, prices, knobs.patience, 1, False)
