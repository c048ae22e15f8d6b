"""Sums along the links between users and cells, in a time in proportion to the links."""

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag


class Links:
    """The links in a batch of observations. Values at users or cells are (batch, nodes, contents).

    Args:
        seen: the observations' parts.
    """

    def __init__(self, seen: dict[str, Tensor]) -> None:
        batch, count = seen["capacities"].shape
        own = (seen["link_cells"] * count).round().long().clamp(max=count - 1)
        offsets = count * torch.arange(batch, device=own.device).view(-1, 1, 1)
        self.cells = own.clamp(min=0) + offsets
        """(batch, users, max_links) each user's cells, nearest first, numbered end to end."""
        self.linked = (own >= 0).to(seen["link_cells"])
        """1 where there is a link. It has that shape too, like the next."""
        self.at_home = self.linked * (torch.arange(own.shape[2], device=own.device) == 0)
        ordered, self._by_cell = self.cells.flatten().sort(stable=True)
        self._users = self._by_cell // own.shape[2]
        self._starts = torch.searchsorted(ordered, torch.arange(batch * count, device=own.device))
        present = self.linked[..., :1]
        fellows = self.from_home(self.to_cells(present, self.at_home)).clamp(min=1)
        self.share = present * (seen["share"][..., None] if "share" in seen else 1 / fellows)
        """(batch, users, 1) each user's share of its nearest cell's demand."""

    def from_home(self, values: Tensor) -> Tensor:
        """For each user, its nearest cell's values."""
        rows = values.flatten(0, 1).index_select(0, self.cells[..., 0].flatten())
        return rows.view(len(values), -1, *values.shape[2:])

    def to_users(self, values: Tensor) -> Tensor:
        """For each user, the sum over its cells."""
        cells, gains = self.cells.flatten(0, 1), self.linked.flatten(0, 1)
        sums = embedding_bag(cells, values.flatten(0, 1), mode="sum", per_sample_weights=gains)
        return sums.view(len(values), -1, values.shape[2])

    def to_cells(self, values: Tensor, weights: Tensor | float = 1.0) -> Tensor:
        """For each cell, the sum over the users who reach it, with a weight for each link."""
        gains = (self.linked * weights).flatten()[self._by_cell]
        sums = embedding_bag(
            self._users, values.flatten(0, 1), self._starts, mode="sum", per_sample_weights=gains
        )
        return sums.view(len(values), -1, values.shape[2])
