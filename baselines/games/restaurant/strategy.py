"""The restaurant game as a policy for the main environment."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.restaurant.seating import SERVER
from baselines.games.restaurant.solver import seat_files
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    Planner,
    PlannerKnobs,
    Scene,
    demand_in_reach,
)
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.jit import compiled


class RestaurantKnobs(PlannerKnobs):
    recency: float = Field(0.4, ge=0, le=1)
    guard: float = Field(64.0, ge=0)
    stickiness: float = Field(0.5, ge=0)
    tables: int = Field(3, ge=2)
    """Most cells in one restaurant."""
    overlap: float = Field(0.5, ge=0, le=1)
    """Least share of two cells' users that must reach both for them to share a restaurant."""
    outreach: float = Field(0.0, ge=0, le=1)
    """Weight of the demand of users who reach a cell that is not their nearest."""
    locality: float = Field(0.0, ge=0)
    """A file values a cell's bandwidth by its share of the file's demand, to this power."""


def group_cells(links: IntArray, num_cells: int, most: int, overlap: float) -> list[IntArray]:
    """Restaurants of at most `most` adjacent cells. Those that share most users join first."""
    reach: list[set[int]] = [set() for _ in range(num_cells)]
    for user, rank in np.argwhere(links >= 0).tolist():
        reach[links[user, rank]].add(user)
    pairs = {(a, b) for row in links.tolist() for a in row for b in row if 0 <= a < b}
    shared = {(a, b): len(reach[a] & reach[b]) / len(reach[a] | reach[b]) for a, b in pairs}
    groups: dict[int, tuple[int, ...]] = {cell: (cell,) for cell in range(num_cells)}
    for a, b in sorted(shared, key=lambda pair: (-shared[pair], pair)):
        joined = groups[a] + groups[b]
        if shared[a, b] >= overlap and groups[a] != groups[b] and len(joined) <= most:
            groups.update(dict.fromkeys(joined, joined))
    return [np.array(cells) for cells in sorted(set(groups.values()))]


@lru_cache(maxsize=256)
def _groups(links: bytes, width: int, *rules: Any) -> list[IntArray]:
    return group_cells(np.frombuffer(links, np.int64).reshape(-1, width), *rules)


@compiled
def mean_rates(scene: Scene) -> FloatArray:
    """(cells,) mean rate of the links to each cell, in contents a second."""
    total, count = np.zeros(len(scene.capacities)), np.zeros(len(scene.capacities))
    for user, rank in np.ndindex(scene.links.shape):
        if scene.links[user, rank] >= 0:
            total[scene.links[user, rank]] += 1 / scene.airtime[user, rank]
            count[scene.links[user, rank]] += 1
    return total / np.maximum(count, 1)


@compiled
def _seat_group(
    scene: Scene,
    cells: IntArray,
    demand: FloatArray,
    rates: FloatArray,
    locality: float,
    placement: FloatArray,
) -> None:
    """Play one restaurant's game, and mark the seats in `placement`."""
    popularity = np.zeros(len(scene.sizes))
    bandwidth = np.zeros((len(popularity), len(cells)))
    for file in range(len(popularity)):
        total, bonus = 0.0, 1.0
        for cell in cells:
            total, bonus = total + demand[cell, file], max(bonus, scene.bonus[cell, file])
        popularity[file] = total * bonus
        for table, cell in enumerate(cells):
            if total > 0:
                near = (demand[cell, file] / total) ** locality
                bandwidth[file, table] = rates[cell] * near * scene.bonus[cell, file]
    seats = seat_files(popularity, bandwidth, scene.capacities[cells], scene.sizes)
    for file in range(len(seats)):
        if seats[file] != SERVER:
            placement[cells[seats[file]], file] = 1


class RestaurantStrategy(Planner[RestaurantKnobs]):
    """Files take seats in groups of adjacent cells, by bandwidth and crowding (Chen et al.)."""

    knobs_type = RestaurantKnobs
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "tables": (2, 3, 4, 8),
        "overlap": (0.0, 0.2, 0.35, 0.5, 0.65),
        "outreach": (0.0, 0.25, 0.5, 1.0),
        "locality": (0.0, 0.5, 1.0, 2.0),
    }

    def plan(self, scene: Scene) -> FloatArray:
        knobs, links = self.knobs, scene.links
        demand, rates = demand_in_reach(scene, knobs.outreach), mean_rates(scene)
        placement = np.zeros_like(demand)
        rules = (len(demand), knobs.tables, knobs.overlap)
        for cells in _groups(links.tobytes(), links.shape[1], *rules):
            _seat_group(scene, cells, demand, rates, knobs.locality, placement)
        return placement
