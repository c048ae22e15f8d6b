"""The evolutionary game as a policy for the main environment, with cells as the devices.

q is the estimated requests of a cell's own users, and the devices that it meets are the other cells
that they reach. ω_L is 0, ω_D the extra airtime of a neighbour's link, and ω_B the backhaul's price
and delay at its present load. There is no energy limit.
"""

from collections import Counter
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.evolutionary.response import best_responses
from baselines.games.evolutionary.solver import evolve
from baselines.small_cell.filling import fill
from baselines.small_cell.marginal import sources_of, wire_costs
from baselines.small_cell.planning import PLANNER_SEARCH, Planner, PlannerKnobs, Scene
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import air_price

TOLERANCE = 0.02


class EvolutionaryKnobs(PlannerKnobs):
    reward: float = Field(0.5, ge=0)
    """r - θ: a cell's pay for serving another's user, as a share of ω_B - ω_D."""
    convexity: float = Field(0.0003, ge=1e-6)
    """α, as a share of what a mean cell's requests cost over the backhaul."""
    damping: float = Field(0.3, ge=0, lt=1)
    """γ."""
    rounds: int = Field(8, ge=0)
    """Most rounds in one plan. The next plan goes on from the placement that this one leaves."""


@compiled
def worth_to_cells(
    placement: FloatArray,
    links: IntArray,
    requests: FloatArray,
    cellular_cost: FloatArray,
    d2d_cost: FloatArray,
    reward: float,
    quadrature: FloatArray,
) -> FloatArray:
    """(cells, contents) the slope of each cell's utility (7), less the cost of storage.

    The cells that a user meets are known, so P_f and N_f take their finite forms, (11) and (13).

    Args:
        requests: (users, contents) q_f, in requests per slot.
        cellular_cost: (users,) ω_B - ω_L.
        d2d_cost: (users, max_links) ω_D - ω_L.
        quadrature: (nodes, 2) Gauss points and weights on [0, 1]. A holder with K rivals is chosen
            with chance E[1 / (K + 1)], the integral of E[(1 - t)^K].
    """
    worth, term = np.zeros_like(placement), np.empty(placement.shape[1])
    for user in range(len(links)):
        home, reach = links[user, 0], np.count_nonzero(links[user] >= 0)
        term[:] = cellular_cost[user]
        for k in range(reach - 1, 0, -1):
            held, cost = placement[links[user, k]], d2d_cost[user, k]
            for f in range(len(term)):
                term[f] += held[f] * (cost - term[f])
        for f in range(len(term)):
            worth[home, f] += requests[user, f] * term[f]
        for k in range(1, reach):
            cell, pay = links[user, k], reward * max(cellular_cost[user] - d2d_cost[user, k], 0.0)
            for node in range(len(quadrature)):
                point, weight = quadrature[node, 0], quadrature[node, 1]
                for f in range(len(term)):
                    term[f] = requests[user, f] * (1 - placement[home, f])
                for rival in links[user, 1:reach]:
                    for f in range(len(term) if rival != cell else 0):
                        term[f] *= 1 - point * placement[rival, f]
                for f in range(len(term)):
                    worth[cell, f] += weight * pay * term[f]
    return worth


class EvolutionaryStrategy(Planner[EvolutionaryKnobs]):
    """Cells, paid to serve each other's users, drift toward their best responses (Li et al.)."""

    knobs_type, plans_for = EvolutionaryKnobs, "radio"
    checks_prices = True
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "reward": (0.0, 0.25, 0.5, 0.75, 1.0, 1.5),
        "convexity": (0.0001, 0.0003, 0.001, 0.003, 0.01),
        "damping": (0.0, 0.3, 0.5, 0.7),
        "rounds": (2, 4, 8),
    }

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: EvolutionaryKnobs) -> None:
        super().__init__(config, layout, knobs)
        self.settled: Counter[bool] = Counter()
        """How many plans came within `TOLERANCE` of a fixed point, and how many did not."""
        points, weights = np.polynomial.legendre.leggauss(max(config.max_links // 2, 1))
        self.quadrature = np.stack([(points + 1) / 2, weights / 2], axis=1)

    def plan(self, scene: Scene) -> FloatArray:
        knobs, (cells, contents), homes = self.knobs, scene.demand.shape, scene.links[:, 0]
        miss = wire_costs(scene, sources_of(scene, self.prices), self.prices)[:, -1]
        stake = float(miss @ scene.demand.sum(axis=1)) / cells
        if stake <= 0:
            return scene.placement
        requests = scene.share[:, None] * scene.demand[homes]
        detour = air_price(self.prices) * (scene.airtime - scene.airtime[:, :1])
        market = scene.links, requests, miss[homes], detour, knobs.reward, self.quadrature
        devices = scene.sizes, np.full(cells, knobs.convexity * stake), scene.capacities
        no_energy_limit, guesses = (np.zeros(contents), np.inf), np.zeros((cells, 2))

        def worth(placement: FloatArray) -> FloatArray:
            return worth_to_cells(placement, *market) * scene.bonus - self.prices.storage

        def respond(placement: FloatArray) -> FloatArray:
            return best_responses(worth(placement), *devices, *no_energy_limit, guesses)

        # A damped iterate keeps slivers of what it is giving up, so cells play their reply to it.
        evolution = evolve(respond, scene.placement, knobs.damping, TOLERANCE, knobs.rounds)
        evolved = evolution.placement
        self.settled[evolution.converged] += 1
        if self.config.coded:
            return respond(evolved)
        return fill(worth(evolved), scene.sizes, scene.capacities, False)
