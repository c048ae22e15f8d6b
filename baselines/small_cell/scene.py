"""What a planner plans on."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.cost.sources import NO_WIRES


class Scene(NamedTuple):
    """One environment as a planner sees it. A macro cache is the last cell, and no user's home."""

    placement: FloatArray
    """(cells, contents) fraction held."""
    at_hand: FloatArray
    """(cells, contents) fraction that can be held without a fetch."""
    bonus: FloatArray
    """(cells, contents) the refetch guard: a factor of 1 or more on a content's worth."""
    demand: FloatArray
    """(cells, contents) estimated requests per slot by the users whose nearest cell this is."""
    sizes: FloatArray
    """(contents,) in mean contents; 0 for an empty row."""
    capacities: FloatArray
    """(cells,)"""
    links: IntArray
    """(users, num_links) each user's cells by radio, nearest first, then by wire. -1 is none."""
    airtime: FloatArray
    """(users, num_links) seconds for a mean content at each link's mean rate."""
    share: FloatArray
    """(users,) each user's share of its nearest cell's demand."""
    life: FloatArray = np.full(1, np.inf)
    """(contents,) slots for which the present version stays valid, the coming one included."""
    trusted: FloatArray = np.zeros((0, 0))
    """(cells, contents) the demand by which a plan must pay, for a policy that checks that."""
    tiers: FloatArray = NO_WIRES
    """(2, wired links) as `wire_tiers` gives them. This and the next hold for a whole batch."""
    fixed: int = 0
    """The last cells, whose placement is not the planner's to change."""
