"""Sums along the links between users and cells, in a time in proportion to the links."""

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag


class Links:
    """The links of a batch of networks. Values at nodes are (batch, nodes, contents).

    Args:
        cells: (batch, users, max_links) each user's cells, nearest first, then -1.
    """

    def __init__(self, cells: Tensor, num_cells: int) -> None:
        batch, users, width = cells.shape
        self.linked = (cells >= 0).float()
        """(batch, users, max_links) 1 where there is a link."""
        offsets = num_cells * torch.arange(batch, device=cells.device).view(-1, 1, 1)
        self._cells = (cells.clamp(min=0) + offsets).view(batch * users, width)
        self.homes = self._cells[:, 0]
        """(batch × users,) each user's nearest cell, numbered through the batch."""
        self._by_cell = self._cells.view(-1).argsort(stable=True)
        counts = self._cells.view(-1).bincount(minlength=batch * num_cells)
        self._users, self._starts = self._by_cell // width, counts.cumsum(0) - counts

    def from_home(self, values: Tensor) -> Tensor:
        """For each user, its nearest cell's values."""
        rows = values.flatten(0, 1).index_select(0, self.homes)
        return rows.view(len(values), -1, values.shape[2])

    def to_users(self, values: Tensor, weights: Tensor | None = None) -> Tensor:
        """For each user, the sum over its cells. `weights` are (batch, users, max_links)."""
        gains = (self.linked if weights is None else self.linked * weights).flatten(0, 1)
        sums = embedding_bag(
            self._cells, values.flatten(0, 1), None, mode="sum", per_sample_weights=gains
        )
        return sums.view(len(values), -1, values.shape[2])

    def to_cells(self, values: Tensor, weights: Tensor | None = None) -> Tensor:
        """For each cell, the sum over the users who reach it."""
        gains = (self.linked if weights is None else self.linked * weights).view(-1)[self._by_cell]
        sums = embedding_bag(
            self._users, values.flatten(0, 1), self._starts, mode="sum", per_sample_weights=gains
        )
        return sums.view(len(values), -1, values.shape[2])
