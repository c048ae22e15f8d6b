"""The graph on which messages pass, between caches and the users whom they serve.

A user's sources are ordered by price. Each node is a user's first few caches, after which the price
rises. So the cost of a content is a sum over nodes, of the rise times what their caches lack of it.
"""

from functools import partial

import numpy as np
import torch
from torch import Tensor

from zoo.networks.generalist.reach import Reach
from zoo.networks.links import Bipartite


class Graph(Bipartite):
    """Some of the nodes of a batch of networks, whose cells are numbered end to end.

    Args:
        lengths: a slice of 1, 2, ...: the numbers of caches that the nodes have.
    """

    def __init__(self, reach: Reach, device: torch.device, lengths: slice = slice(None)) -> None:
        envs, cells = reach.audience.shape
        places = np.arange(reach.steps.shape[2])
        env, user, last = np.nonzero(reach.steps[..., lengths])
        last = places[lengths][last]
        tensor = partial(torch.as_tensor, device=device)
        caches = reach.caches[env, user] + cells * env[:, None]
        super().__init__(tensor(caches), tensor(places <= last[:, None]), envs * cells)
        self.home = tensor(reach.homes[env, user] + cells * env)
        """(nodes,) the cell whose demand stands for the user's."""
        self.step = tensor(reach.steps[env, user, last, None]).float()
        self.length = tensor(last[:, None] + 1).float()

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
