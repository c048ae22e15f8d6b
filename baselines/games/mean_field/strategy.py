"""The mean-field game as a policy for the main environment.

The population is all (cell, content) pairs. x is the estimated demand in reach, relative to the
cell's most wanted content, and Q the share that would need a fetch. Capacity is a hard limit here,
so γ is 0 and κ is 1. The solved value decides how keeping a content weighs against a fetch.
"""

import warnings
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.mean_field.game import Game
from baselines.games.mean_field.solver import find_flow
from baselines.links import users_in_reach
from baselines.small_cell.filling import fill_cell
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    Planner,
    PlannerKnobs,
    Scene,
    demand_in_reach,
)
from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig

STEPS = 2
"""Steps of the game that a plan solves. Its storage grid has one point more."""
LEVELS = 14
"""Points of its popularity grid. They halve from 1."""
BACKHAUL = 3.0
"""B, in contents a period."""
TOLERANCE = MIXING = 0.02


class MeanFieldKnobs(PlannerKnobs):
    coupling: float = Field(4.0, ge=0, le=100)
    """Overlap I when one other cell in reach of each of a cell's users holds the content, c."""
    rate: float = Field(300.0, ge=1, le=1e4)
    """R. More of it makes less popular contents worth a download."""
    discard_rate: float = Field(0.2, ge=0.01, le=1)
    """e: the download that keeps a content. Less of it favours what needs no fetch."""
    outreach: float = Field(0.5, ge=0, le=1)
    """Weight of the demand of users who reach a cell that is not their nearest."""
    solver: bool = True
    """Whether the game is solved. If not, a content is worth its popularity over its overlap."""


def planning_game(knobs: MeanFieldKnobs) -> Game:
    """The game of a plan, before its population is known. Contents have size and room 1."""
    free = np.linspace(0, 1, STEPS + 1)
    speeds = np.append(0, knobs.discard_rate + free)
    return Game(
        popularity=0.5 ** np.arange(LEVELS),
        fluctuation=np.eye(LEVELS),
        free=free,
        downloads=speeds / speeds[-1],
        moves=(knobs.discard_rate - speeds) / STEPS,
        backhaul=-np.log1p(-speeds / BACKHAUL) / knobs.rate,
        holding=np.zeros_like(free),
        terminal=free,
        initial=np.zeros((LEVELS, len(free))),
        coupling=knobs.coupling,
        steps=STEPS,
    )


@kernel
def locate(popularity: float, free: float) -> tuple[int, float, int, float]:
    """The grid point before a state and the share of the way to the next, along 1/x and along Q."""
    inverse, x = 1 / min(max(popularity, 0.5 ** (LEVELS - 1)), 1.0), 0
    while x < LEVELS - 2 and inverse >= 2 << x:
        x += 1
    q = min(int(free * STEPS), STEPS - 1)
    return x, inverse / (1 << x) - 1, q, free * STEPS - q


@compiled
def population(scene: Scene, popularity: FloatArray) -> FloatArray:
    """(X, Q) m_0: the share of (cell, content) pairs nearest to each state."""
    counts, total = np.zeros((LEVELS, STEPS + 1)), 0
    for j in range(len(scene.sizes)):
        for cell in range(len(popularity) if scene.sizes[j] > 0 else 0):
            x, across, q, up = locate(popularity[cell, j], 1 - scene.at_hand[cell, j])
            counts[x + (across > 0.5), q + (up > 0.5)] += 1
            total += 1
    return counts / max(total, 1)


@compiled
def hold_best(
    scene: Scene,
    popularity: FloatArray,
    saving: FloatArray,
    mean_overlap: float,
    coupling: float,
    outreach: float,
    coded: bool,
) -> FloatArray:
    """Each cell in turn holds the contents that have the highest (X, Q) `saving` in the game.

    The cost depends on x/(1 + I), so a cell reads the table at the popularity that makes up for
    the gap between the mean field and the overlap (9) of its own neighbours.
    """
    placement = scene.placement.copy()
    cells, contents = placement.shape
    starts, users = users_in_reach(scene.links, cells)
    shared, worth = np.empty(contents), np.empty(contents)
    for cell in range(cells):
        shared[:], audience = 0.0, 1e-30
        for user in users[starts[cell] : starts[cell + 1]]:
            weight = 1.0 if scene.links[user, 0] == cell else outreach
            audience += weight
            for other in scene.links[user]:
                for j in range(contents if other >= 0 and other != cell else 0):
                    shared[j] += weight * placement[other, j]
        for j in range(contents):
            felt = popularity[cell, j] * (1 + mean_overlap) / (1 + coupling * shared[j] / audience)
            x, across, q, up = locate(felt, 1 - scene.at_hand[cell, j])
            near = (1 - up) * saving[x, q] + up * saving[x, q + 1]
            far = (1 - up) * saving[x + 1, q] + up * saving[x + 1, q + 1]
            worth[j] = (1 - across) * near + across * far
        chosen = fill_cell(worth, scene.sizes, scene.capacities[cell], coded)
        for j in range(contents):
            placement[cell, j] = chosen[j]
    return placement


class MeanFieldStrategy(Planner[MeanFieldKnobs]):
    """Cells hold what the mean-field game values most, given their overlap (Kim et al.)."""

    knobs_type, plans_for = MeanFieldKnobs, "radio"
    checks_prices = True
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "coupling": (0.0, 1.0, 2.0, 4.0, 8.0, 16.0),
        "rate": (30.0, 100.0, 300.0, 1000.0),
        "discard_rate": (0.05, 0.1, 0.2, 0.5, 1.0),
        "outreach": (0.0, 0.25, 0.5, 0.75, 1.0),
    }

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: MeanFieldKnobs) -> None:
        super().__init__(config, layout, knobs)
        self.game = planning_game(knobs)

    def plan(self, scene: Scene) -> FloatArray:
        knobs = self.knobs
        demand = demand_in_reach(scene, knobs.outreach) * scene.bonus
        # This scale keeps the popularity at which a cell reads the table on the grid.
        top = demand.max(axis=1, keepdims=True) * (1 + knobs.coupling)
        popularity = demand / np.maximum(top, 1e-30)
        rest = knobs.coupling, knobs.outreach, self.config.coded
        if not knobs.solver:
            plain = np.outer(self.game.popularity, np.ones(STEPS + 1))
            return hold_best(scene, popularity, plain, 0.0, *rest)
        game = self.game._replace(initial=population(scene, popularity))
        flow = find_flow(game, TOLERANCE, mixing=MIXING)
        if not flow.converged:
            message = "the mean-field solver did not converge, so caches stay; lower coupling"
            warnings.warn(message, stacklevel=2)
            return scene.placement
        saving, overlap = game.terminal[-1] - flow.value[0], float(flow.overlap.mean())
        return hold_best(scene, popularity, saving, overlap, *rest)
