"""Sums along the links between users and cells, in a time in proportion to the links."""

from functools import partial

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag


def _sums(values: Tensor, rows: Tensor, starts: Tensor, gains: Tensor | None = None) -> Tensor:
    """The sums of the `values` in `rows[starts[i]:starts[i + 1]]`, for each i."""
    given = rows, values.flatten(0, -2), starts
    sums = embedding_bag(*given, mode="sum", per_sample_weights=gains, include_last_offset=True)
    return sums.view(*values.shape[:-2], -1, values.shape[-1])


class Bipartite:
    """Edges from nodes, such as users, to cells. Values at either are (..., contents).

    Args:
        cells: (nodes, places) each node's cells, where `linked` is true.
    """

    def __init__(self, cells: Tensor, linked: Tensor, count: int) -> None:
        self.node, place = linked.nonzero(as_tuple=True)
        self.cell = cells[self.node, place]
        ordered, by_cell = self.cell.sort(stable=True)
        self.node_by_cell = self.node[by_cell]
        self._places = (self.node * cells.shape[1] + place)[by_cell]
        arange = partial(torch.arange, device=cells.device)
        self.node_starts = torch.searchsorted(self.node, arange(len(cells) + 1))
        self.cell_starts = torch.searchsorted(ordered, arange(count + 1))

    def to_nodes(self, values: Tensor) -> Tensor:
        """For each node, the sum over its cells."""
        return _sums(values, self.cell, self.node_starts)

    def to_cells(self, values: Tensor, weights: Tensor | None = None) -> Tensor:
        """For each cell, the sum over its nodes, perhaps with (..., places) weights."""
        gains = None if weights is None else weights.flatten()[self._places]
        return _sums(values, self.node_by_cell, self.cell_starts, gains)


class Links(Bipartite):
    """The users' links in the parts of a batch of observations. Values have a batch axis first."""

    def __init__(self, seen: dict[str, Tensor]) -> None:
        batch, count = seen["capacities"].shape
        own = (seen["link_cells"] * count).round().long().clamp(max=count - 1)
        self.cells = own.relu() + count * torch.arange(batch, device=own.device).view(-1, 1, 1)
        """(batch, users, max_links) each user's cells, nearest first, numbered end to end."""
        super().__init__(self.cells.flatten(0, 1), own.flatten(0, 1) >= 0, batch * count)
        self.linked = (own >= 0).to(seen["link_cells"])
        """1 where there is a link. It has that shape too, like the next."""
        self.at_home = self.linked * (torch.arange(own.shape[2], device=own.device) == 0)
        present = self.linked[..., :1]
        fellows = self.from_home(self.to_cells(present, self.at_home)).clamp(min=1)
        self.share = present * (seen["share"][..., None] if "share" in seen else 1 / fellows)
        """(batch, users, 1) each user's share of its nearest cell's demand."""

    def from_home(self, values: Tensor) -> Tensor:
        """For each user, its nearest cell's values."""
        rows = values.flatten(0, 1).index_select(0, self.cells[..., 0].flatten())
        return rows.view(len(values), -1, *values.shape[2:])
