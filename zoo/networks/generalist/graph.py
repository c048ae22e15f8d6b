"""The graph on which messages pass, between caches and the users whom they serve.

A user's sources are ordered by price. Each node is a user's first few caches, after which the price
rises. So the cost of a content is a sum over nodes, of the rise times what their caches lack of it.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from zoo.networks.generalist.reach import Reach


class Graph:
    """Some of the nodes of a batch of networks, whose cells are numbered end to end.

    Args:
        lengths: a slice of 1, 2, ...: the numbers of caches that the nodes have.
    """

    def __init__(self, reach: Reach, device: torch.device, lengths: slice = slice(None)) -> None:
        envs, cells = reach.audience.shape
        places = np.arange(reach.steps.shape[2])
        env, user, last = np.nonzero(reach.steps[..., lengths])
        last = places[lengths][last]
        node, place = np.nonzero(places <= last[:, None])
        cell = reach.caches[env[node], user[node], place] + cells * env[node]
        by_cell = cell.argsort(kind="stable")

        self.home = torch.as_tensor(reach.homes[env, user] + cells * env, device=device)
        """(nodes,) the cell whose demand stands for the user's."""
        self.step = torch.as_tensor(reach.steps[env, user, last, None], device=device).float()
        self.length = torch.as_tensor(last[:, None] + 1, device=device).float()
        self.node, self.cell, self.node_by_cell, self.node_starts, self.cell_starts = (
            torch.as_tensor(each, device=device)
            for each in (
                node,
                cell,
                node[by_cell],
                node.searchsorted(np.arange(len(last) + 1)),
                cell[by_cell].searchsorted(np.arange(envs * cells + 1)),
            )
        )

    def to_nodes(self, of_cells: Tensor) -> Tensor:
        """From (cells, contents) to (nodes, contents): the sum over each node's caches."""
        return embedding_bag(self.cell, of_cells, self.node_starts[:-1], mode="sum")

    def to_cells(self, of_nodes: Tensor) -> Tensor:
        """From (nodes, contents) to (cells, contents): the sum over the nodes that have a cache."""
        return embedding_bag(self.node_by_cell, of_nodes, self.cell_starts[:-1], mode="sum")

    def at_stake(self, demand: Tensor) -> Tensor:
        """From (cells, contents) to what each node pays if its caches lack all of a content."""
        return self.step * demand.index_select(0, self.home)

    def saving(self, demand: Tensor, placement: Tensor, own: Tensor | float = 0.0) -> Tensor:
        """What each cell saves by going from `own` to all of a content, if the others stay.

        All are (cells, contents).
        """
        lack = 1 - self.to_nodes(placement)
        lack = lack.index_select(0, self.node) + (placement - own).index_select(0, self.cell)
        saved = self.at_stake(demand).index_select(0, self.node) * lack.relu()
        return torch.zeros_like(demand).index_add(0, self.cell, saved)
