"""What the graph network reads in an observation. Nothing here is learned, or knows the cost.

Requests are given as shares of all requests, times the capacity of all cells. A content that is
just worth holding then looks about the same at any size and load.
"""

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor

from cache_envs.layout import Layout
from cache_envs.models.small_cell.clock import PARTS as DAY_PARTS
from zoo.networks.base import layout_of
from zoo.networks.links import Links

PAIR_CHANNELS, LINK_CHANNELS = 12, 6
CROSSED, ONE = 6, 11
"""The places of two of the pairs' channels."""
SIGNALS = {"none": 0, "day": 7, "age": 2}
"""How many further channels each brings."""
NEEDS = {"none": "link_cells", "day": "earlier_days", "age": "ages"}


class Inputs(NamedTuple):
    pairs: Tensor
    """(batch, channels, cells, contents)"""
    held: Tensor
    """(batch, cells, contents) the placement. It is no channel: a network that reads it there
    learns early to cling to whole contents, and then never finds out what fractions gain."""
    links: Links
    of_links: Tensor
    """(batch, users, links, LINK_CHANNELS)"""
    sizes: Tensor
    """(batch, 1, contents)"""
    capacities: Tensor
    """(batch, cells, 1)"""


def check_layout(space: Any, signals: str = "none") -> Layout:
    reads = f"the main environment's observations, with the part {NEEDS[signals]!r}"
    return layout_of(space, reads, "link_cells", NEEDS[signals])


def _signals(seen: dict[str, Tensor], signals: str, capacity: Tensor) -> list[Tensor]:
    """Of a content, its age and kind. Of the day, the time and the requests on earlier days."""
    if signals == "age":
        return [(seen["ages"][:, None] + 0.02).log(), 2 * seen["kinds"][:, None] - 1]
    if signals == "day":
        days, phase = seen["earlier_days"], seen["phase"].view(-1, 1, 1)
        scale = 4 * DAY_PARTS * capacity / (days.sum((1, 2, 3)).view(-1, 1, 1) + 1e-9)
        coming = [(scale * days[:, :, part]).sqrt() for part in range(4)]
        gone = (phase * DAY_PARTS + 1e-4) % 1
        return [*coming, 2 * gone - 1, (math.tau * phase).sin(), (math.tau * phase).cos()]
    return []


def describe(layout: Layout, observations: Tensor, signals: str = "none") -> Inputs:
    """The inputs for (batch, size) observations, of the central view or of a cell's own."""
    seen = layout.views(observations)
    links = Links(seen)
    capacities = layout.parts["capacities"].unit * seen["capacities"][..., None]
    capacity, cells = capacities.sum(1, True), (capacities > 0).sum(1, True)

    counts = torch.stack([seen["requests"], seen["fast"], seen["slow"]])
    totals = counts.sum((2, 3), True)
    own = counts * (4 * capacity / (totals + 1e-9))
    common = own.sum(2, True) / cells
    load = (own[2].sum(2, True) * cells / (4 * capacity)).sqrt() - 1
    volume = totals[1] * layout.parts["slow"].unit / capacity
    skew = common[2].square().sum(2, True) * cells / (8 * capacity)
    solitude = 1 / (1 + links.to_cells(links.share))
    channels = [
        *own.sqrt(),
        *common.sqrt(),
        seen["crossed"].sqrt(),
        load,
        (0.1 + volume).log() / 2,
        (0.1 + skew).log() / 2,
        2 * solitude - 0.5,
        torch.ones_like(load),
        *_signals(seen, signals, capacity),
    ]
    pairs = torch.stack([each.expand_as(seen["slow"]) for each in channels], dim=1)

    rates, degree = seen["link_rates"], links.linked.sum(2, True).clamp(min=1)
    of_links = [rates, rates[..., :1], links.at_home, 1 / degree]
    of_links += [solitude.flatten()[links.cells], links.from_home(load)]
    stacked = torch.stack([each.expand_as(rates) for each in of_links], dim=3)
    return Inputs(pairs, seen["placement"], links, stacked, seen["sizes"][:, None], capacities)
