"""What the graph network reads in an observation. Nothing here is learned, or knows the cost.

Requests are given as shares of all requests, times the capacity of all cells. A content that is
just worth holding then looks about the same at any size and load.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import U, clear, kernel
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.models.small_cell.clock import PARTS as DAY_PARTS
from zoo.networks.vectors import add_up

F = np.float32


class Channel(IntEnum):
    """What the network reads of a (cell, content) pair."""

    OWN = 0
    """The cell's last, fast and slow request counts."""
    COMMON = 3
    """The same of all cells."""
    CROSSED = 6
    LOAD = 7
    VOLUME = 8
    """The network's requests for each unit of capacity."""
    SKEW = 9
    """How concentrated they are."""
    AUDIENCE = 10
    """How many users reach the cell."""
    ONE = 11


PAIR_CHANNELS = Channel.ONE + 1
SIGNALS = {"none": 0, "day": 7, "age": 2}
"""Further channels. Of the day: the cell's requests on earlier days in this part and the next
three, how far this part has gone, and the sine and cosine of the time. Of a content: the logarithm
of its age, and its kind."""
LINK_CHANNELS = 6
PARTS = ("placement", "crossed", "requests", "fast", "slow", "sizes", "capacities")


class Shape(NamedTuple):
    """A layout as a kernel takes it. The fields from `placement` on say where each part starts."""

    cells: int
    contents: int
    users: int
    links: int
    request_unit: float
    capacity_unit: float
    placement: int
    crossed: int
    counts: tuple[int, int, int]
    sizes: int
    capacities: int
    link_rates: int
    link_cells: int
    share: int
    """Or -1, except in one cell's own view."""
    phase: int
    """Or -1 if the network does not read it, as for `ages`."""
    earlier_days: int
    ages: int
    kinds: int
    deciding: int
    """The first cells, for which an action is given."""


def shape_of(layout: Layout | None, signals: str = "none") -> Shape:
    if layout is None or not {*PARTS, "link_rates", "link_cells"} <= layout.parts.keys():
        raise InputError(
            "the graph network needs the main environment's own observations; "
            "remove any wrapper that changes them, or choose another network"
        )
    parts, at = layout.parts, {name: where.start for name, where in layout.slices.items()}
    (cells, contents), (users, links) = parts["placement"].shape, parts["link_cells"].shape
    starts = {name: at[name] for name in at.keys() & Shape._fields}
    for signal, part in (("day", "phase"), ("day", "earlier_days"), ("age", "ages")):
        if signals != signal:
            starts[part] = -1
        elif part not in starts:
            raise InputError(
                f"this network reads the observation's part {part!r}, which is not here; "
                "use the settings that it was made for"
            )
    return Shape(
        cells=cells,
        contents=contents,
        users=users,
        links=links,
        deciding=1 if "share" in parts else cells - layout.scripted,
        request_unit=float(parts["slow"].unit),
        capacity_unit=float(parts["capacities"].unit),
        counts=(at["requests"], at["fast"], at["slow"]),
        **dict.fromkeys(("share", "kinds"), -1) | starts,
    )


class Inputs(NamedTuple):
    """Every array's first axis is the observation."""

    pairs: FloatArray
    """(channels, cells × contents)"""
    held: FloatArray
    """(cells × contents,) the placement. It is no channel: a network that reads it there learns
    early to cling to whole contents, and then never finds out what fractions gain."""
    cells: IntArray
    """(users, links) each user's cells by radio and by wire, its home first, or -1."""
    links: FloatArray
    """(users, links, LINK_CHANNELS)"""
    share: FloatArray
    """(users,) one over the number of users with the same nearest cell; 0 for an empty row."""
    sizes: FloatArray
    """(contents,)"""
    capacities: FloatArray
    """(cells,)"""
    about_cells: FloatArray
    """(3, cells) room to work in."""


def new_inputs(shape: Shape, count: int, channels: int) -> Inputs:
    links = (count, shape.users, shape.links)
    return Inputs(
        np.zeros((count, channels, shape.cells * shape.contents), F),
        np.zeros((count, shape.cells * shape.contents), F),
        np.zeros(links, np.int64),
        np.zeros((*links, LINK_CHANNELS), F),
        np.zeros((count, shape.users), F),
        np.zeros((count, shape.contents), F),
        np.zeros((count, shape.cells), F),
        np.zeros((count, 3, shape.cells), F),
    )


@kernel
def _fill(values: FloatArray, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@kernel
def _read_pairs(shape: Shape, seen: FloatArray, inputs: Inputs, row: int) -> None:
    pairs, about, contents = inputs.pairs[row], inputs.about_cells[row], shape.contents
    size, capacity, present = shape.cells * contents, add_up(inputs.capacities[row]), 0
    for cell in range(shape.cells):
        present += inputs.capacities[row, cell] > 0
    for kind in range(3):  # What follows the loop reads the last of these, the slow average.
        counts = seen[shape.counts[kind] : shape.counts[kind] + size]
        own, common, total = (
            pairs[Channel.OWN.value + kind],
            pairs[Channel.COMMON.value + kind],
            add_up(counts),
        )
        scale = F(4) * capacity / (total + F(1e-9))
        clear(common[:contents])
        for pair in range(size):
            own[pair] = math.sqrt(scale * counts[pair])
        for cell in range(shape.cells):
            for j in range(contents):
                common[j] += counts[U(cell * contents + j)]
        for j in range(contents):
            common[j] = math.sqrt(scale / F(present) * common[j])
        for cell in range(1, shape.cells):
            for j in range(contents):
                common[U(cell * contents + j)] = common[j]
        if kind == 1:
            volume = 0.5 * math.log(0.1 + total * shape.request_unit / capacity)
            _fill(pairs[Channel.VOLUME.value], volume)
    squares = F(0)
    for j in range(contents):
        squares += common[j] ** 4
    _fill(pairs[Channel.SKEW.value], 0.5 * math.log(0.1 + squares * present / (8 * capacity)))
    for cell in range(shape.cells):
        first, stop = cell * contents, (cell + 1) * contents
        about[2, cell] = math.sqrt(add_up(counts[first:stop]) * present / (total + 1e-9)) - 1
        _fill(pairs[Channel.LOAD.value][first:stop], np.float64(about[2, cell]))
        _fill(pairs[Channel.AUDIENCE.value][first:stop], 2 / (1 + about[1, cell]) - 0.5)
    held, crossed = inputs.held[row], pairs[Channel.CROSSED.value]
    for pair in range(size):
        held[pair] = seen[U(shape.placement + pair)]
        crossed[pair] = math.sqrt(seen[U(shape.crossed + pair)])
    _fill(pairs[Channel.ONE.value], 1.0)


@kernel
def _read_day(shape: Shape, seen: FloatArray, inputs: Inputs, row: int) -> None:
    pairs, contents, phase = inputs.pairs[row, PAIR_CHANNELS:], shape.contents, seen[shape.phase]
    days = seen[shape.earlier_days : shape.earlier_days + shape.cells * DAY_PARTS * contents]
    scale = F(4 * DAY_PARTS) * add_up(inputs.capacities[row]) / (add_up(days) + F(1e-9))
    for cell in range(shape.cells):
        for part in range(4):
            first = (cell * DAY_PARTS + part) * contents
            for j in range(contents):
                pairs[part, U(cell * contents + j)] = math.sqrt(scale * days[U(first + j)])
    _fill(pairs[4], 2 * ((phase * DAY_PARTS + 1e-4) % 1) - 1)
    _fill(pairs[5], math.sin(math.tau * phase))
    _fill(pairs[6], math.cos(math.tau * phase))


@kernel
def _read_ages(shape: Shape, seen: FloatArray, inputs: Inputs, row: int) -> None:
    pairs, contents = inputs.pairs[row, PAIR_CHANNELS:], shape.contents
    for j in range(contents):
        age, kind = math.log(seen[shape.ages + j] + 0.02), 2 * seen[shape.kinds + j] - 1
        for cell in range(shape.cells):
            pairs[0, cell * contents + j], pairs[1, cell * contents + j] = age, kind


@kernel
def describe(shape: Shape, seen: FloatArray, inputs: Inputs, row: int) -> None:
    """Write one observation into a row of `inputs`."""
    cells, share, about = inputs.cells[row], inputs.share[row], inputs.about_cells[row]
    residents, audience, load = about[0], about[1], about[2]
    clear(about)
    for j in range(shape.contents):
        inputs.sizes[row, j] = seen[shape.sizes + j]
    for cell in range(shape.cells):
        inputs.capacities[row, cell] = seen[shape.capacities + cell] * shape.capacity_unit
    for user in range(shape.users):
        for k in range(shape.links):
            cell = math.floor(seen[shape.link_cells + user * shape.links + k] * shape.cells + 0.5)
            cells[user, k] = min(max(cell, -1), shape.cells - 1)
        residents[cells[user, 0]] += cells[user, 0] >= 0
    for user in range(shape.users):
        home = cells[user, 0]
        part = seen[shape.share + user] if shape.share >= 0 else 1 / max(residents[home], 1)
        share[user] = part * (home >= 0)
        for k in range(shape.links):
            audience[cells[user, k]] += share[user] * (cells[user, k] >= 0)
    _read_pairs(shape, seen, inputs, row)
    if shape.phase >= 0:
        _read_day(shape, seen, inputs, row)
    if shape.ages >= 0:
        _read_ages(shape, seen, inputs, row)
    for user in range(shape.users):
        rates, degree = seen[shape.link_rates + user * shape.links :], 0
        for k in range(shape.links):
            degree += cells[user, k] >= 0
        for k in range(shape.links):
            link = inputs.links[row, user, k]
            link[0], link[1], link[2], link[3] = rates[k], rates[0], k == 0, 1 / max(degree, 1)
            link[4], link[5] = 1 / (1 + audience[cells[user, k]]), load[cells[user, 0]]


@kernel
def _describe_all(shape: Shape, observations: FloatArray, inputs: Inputs) -> None:
    for row in range(len(observations)):
        describe(shape, observations[row], inputs, row)


def describe_all(shape: Shape, observations: FloatArray) -> Inputs:
    inputs = new_inputs(shape, len(observations), PAIR_CHANNELS)
    _describe_all(shape, observations, inputs)
    return inputs
