"""Turning each user's list of cells into each cell's list of users."""

import numpy as np

from cache_envs.arrays import IntArray
from cache_envs.compiled.jit import compiled


@compiled
def links_by_cell(links: IntArray, num_cells: int) -> tuple[IntArray, IntArray]:
    """`found[starts[c]:starts[c + 1]]` are the links to cell c.

    Args:
        links: (users, max_links) each user's cells. A negative entry is left out.

    Returns:
        (cells + 1,) `starts`, and (links, 2) `found`: a user, and the cell's place in its list.
    """
    starts = np.zeros(num_cells + 2, np.int64)
    for cell in links.flat:
        if cell >= 0:
            starts[cell + 2] += 1
    for place in range(1, num_cells + 1):
        starts[place + 1] += starts[place]
    found = np.empty((starts[-1], 2), np.int64)
    for user in range(len(links)):
        for k in range(links.shape[1]):
            if links[user, k] >= 0:
                at = starts[links[user, k] + 1]
                found[at, 0], found[at, 1] = user, k
                starts[links[user, k] + 1] += 1
    return starts[:-1], found


@compiled
def users_in_reach(links: IntArray, num_cells: int) -> tuple[IntArray, IntArray]:
    """`links_by_cell`, with the users alone."""
    starts, found = links_by_cell(links, num_cells)
    return starts, found[:, 0]
