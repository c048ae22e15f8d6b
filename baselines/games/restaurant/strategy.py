"""The restaurant game as a policy for the main environment.

A restaurant is a group of cells. Popularity p is the group's estimated demand, and bandwidth b the
mean rate of a cell's links, both times the hysteresis bonus. Contents are held whole.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.restaurant.seating import SERVER
from baselines.games.restaurant.solver import seat_files
from baselines.links import users_in_reach
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    Planner,
    PlannerKnobs,
    Scene,
    demand_in_reach,
)
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled


class RestaurantKnobs(PlannerKnobs):
    tables: int = Field(3, ge=1)
    """Most cells in one restaurant."""
    overlap: float = Field(0.5, ge=0, le=1)
    """Least share of two cells' users that must reach both for them to share a restaurant."""
    outreach: float = Field(0.0, ge=0, le=1)
    """Weight of the demand of users who reach a cell that is not their nearest."""
    locality: float = Field(0.0, ge=0)
    """A file values a cell's bandwidth by its share of the file's demand, to this power."""


@compiled
def overlapping_pairs(links: IntArray, num_cells: int, least: float) -> IntArray:
    """(pairs, 2) cells of whose users a share of `least` or more reach both, the highest first."""
    starts, users = users_in_reach(links, num_cells)
    most = len(users) * links.shape[1] // 2
    pairs, shares, count = np.empty((most, 2), np.int64), np.empty(most), 0
    common = np.zeros(num_cells, np.int64)
    for a in range(num_cells):
        first = count
        for user in users[starts[a] : starts[a + 1]]:
            for b in links[user]:
                if b > a and not common[b]:
                    # Partners are kept in order, which settles ties between equal shares.
                    place, count = count, count + 1
                    while place > first and pairs[place - 1, 1] > b:
                        pairs[place, 1], place = pairs[place - 1, 1], place - 1
                    pairs[place, 1] = b
                if b > a:
                    common[b] += 1
        for pair in range(first, count):
            b = pairs[pair, 1]
            either = starts[a + 1] - starts[a] + starts[b + 1] - starts[b] - common[b]
            pairs[pair, 0], shares[pair], common[b] = a, common[b] / either, 0
    close = np.flatnonzero(shares[:count] >= least)
    ranked: IntArray = pairs[close[np.argsort(-shares[close], kind="mergesort")]]
    return ranked


@compiled
def group_cells(links: IntArray, num_cells: int, most: int, overlap: float) -> list[IntArray]:
    """Restaurants of at most `most` adjacent cells. Those that share most users join first."""
    head, tail = np.arange(num_cells), np.arange(num_cells)
    following, size = np.full(num_cells, -1), np.ones(num_cells, np.int64)
    for pair in overlapping_pairs(links, num_cells, overlap):
        a, b = head[pair[0]], head[pair[1]]
        if a != b and size[a] + size[b] <= most:
            following[tail[a]], tail[a], size[a] = b, tail[b], size[a] + size[b]
            while b >= 0:
                head[b], b = a, following[b]
    groups = []
    for cell in np.flatnonzero(head == np.arange(num_cells)):
        members = np.full(size[cell], cell)
        for place in range(1, len(members)):
            members[place] = following[members[place - 1]]
        groups.append(members)
    return groups


@compiled
def mean_rates(scene: Scene) -> FloatArray:
    """(cells,) mean rate of the links to each cell, in contents per second."""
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


@compiled
def seat_groups(
    scene: Scene, tables: int, overlap: float, outreach: float, locality: float
) -> FloatArray:
    """(cells, contents) the seats that files take in every restaurant."""
    demand, rates = demand_in_reach(scene, outreach), mean_rates(scene)
    placement = np.zeros_like(demand)
    for cells in group_cells(scene.links, len(demand), tables, overlap):
        _seat_group(scene, cells, demand, rates, locality, placement)
    return placement


class RestaurantStrategy(Planner[RestaurantKnobs]):
    """Files take seats in groups of adjacent cells, by bandwidth and crowding (Chen et al.)."""

    knobs_type, plans_for = RestaurantKnobs, "radio"
    checks_prices = True
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "tables": (2, 3, 4, 8),
        "overlap": (0.0, 0.2, 0.35, 0.5, 0.65),
        "outreach": (0.0, 0.25, 0.5, 1.0),
        "locality": (0.0, 0.5, 1.0, 2.0),
    }

    def plan(self, scene: Scene) -> FloatArray:
        knobs = self.knobs
        tables = min(knobs.tables, len(scene.capacities))
        return seat_groups(scene, tables, knobs.overlap, knobs.outreach, knobs.locality)
