"""The graph in an observation, as edge lists. A batch is one graph with a component for each."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout


class Edges(NamedTuple):
    ends: IntArray
    """(2, edges) sources and targets. Node i of observation n is number `n * nodes + i`."""
    weights: FloatArray
    """(edges, 2)"""


def _links(layout: Layout, observations: FloatArray) -> tuple[IntArray, int]:
    """(n × users, num_links) each user's caches, or -1, and the number of all cells."""
    if not {"link_cells", "link_rates", "slow"} <= layout.parts.keys():
        raise InputError(
            'this observation has no graph; use a SmallCell environment with actions="fractions"'
        )
    count = layout.parts["slow"].shape[0]
    links = np.rint(layout.views(observations)["link_cells"] * count).astype(np.int64)
    links = np.where(links < 0, -1, links + count * np.arange(len(links))[:, None, None])
    return links.reshape(-1, links.shape[2]), count * len(observations)


def user_edges(layout: Layout, observations: FloatArray) -> Edges:
    """From each user to each cache that can serve it: the scaled rate, and 1 for its home."""
    links, _ = _links(layout, observations)
    rates = layout.views(observations)["link_rates"].reshape(links.shape)
    user, rank = np.nonzero(links >= 0)
    weights = np.c_[rates[user, rank], rank == 0].astype(np.float32)
    return Edges(np.array([user, links[user, rank]]), weights)


def cell_edges(layout: Layout, observations: FloatArray) -> Edges:
    """Both ways between caches that a user reaches, by radio or by wire.

    The weights are the share of the source's own users who reach the target, and the share of all
    who reach the target that also reach the source.
    """
    links, cells = _links(layout, observations)
    reach = links >= 0
    pairs = reach[:, :, None] & reach[:, None] & ~np.eye(links.shape[1], dtype=np.bool_)
    user, first, second = np.nonzero(pairs)
    found, edge = np.unique(links[user, first] * cells + links[user, second], return_inverse=True)
    source, target = np.divmod(found, cells)
    if "share" in layout.parts:  # A cell's own view has only some of its neighbours' users.
        shares = layout.views(observations)["share"].reshape(-1)
    else:
        homes = links[:, 0] + 1  # Absent users count apart.
        shares = 1 / np.bincount(homes)[homes]
    served = np.bincount(edge, shares[user] * (first == 0), len(found))
    shared = np.bincount(edge) / np.bincount(links[reach])[target]
    return Edges(np.array([source, target]), np.c_[served, shared].astype(np.float32))
