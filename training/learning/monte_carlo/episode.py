"""One episode of play, and afterwards the reward of each content that was shown in it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import clear, compiled, kernel, with_fixed_types
from cache_envs.models.request import decisions
from cache_envs.models.request.caches import CLOCK, CONTENT, holds
from cache_envs.models.request.model import RequestModel
from cache_envs.models.request.stream import Stream
from zoo.networks.hit_density.inputs import CONTEXT, MEMORY, ROW_INPUTS, describe
from zoo.networks.hit_density.network import HORIZONS

F = np.float32
MOST_LOOKS = 200
"""A content is followed through so many requests that other caches serve."""


class _Notes(NamedTuple):
    """The first axis runs over some of the steps, and the second over their rows."""

    rows: FloatArray
    context: FloatArray
    contents: IntArray
    """-1 for a row that is absent."""
    holders: BoolArray
    """(steps, rows, cells) the other cells that held it."""
    requests: IntArray
    cells: IntArray


class Samples(NamedTuple):
    rows: FloatArray
    context: FloatArray
    hits: FloatArray
    """(steps, rows, HORIZONS) 1 if holding it earned a hit within that horizon."""
    times: FloatArray
    """For how long it took up space until either, over the capacity. 0 for a row that is absent."""


class _Progress(NamedTuple):
    seen: FloatArray
    memory: FloatArray
    counts: IntArray
    """The steps played, and those noted."""
    every: int
    """Steps from one note to the next."""
    remembers: bool


@with_fixed_types
@compiled
def _play_on(
    world: decisions.World,
    progress: _Progress,
    notes: _Notes,
    action: int,
    rows: FloatArray,
    context: FloatArray,
) -> int:
    """Take the action, unless it is -1, and play on until a content must be dropped.

    Returns:
        How many of the `rows` it has written for that choice. At the episode's end, 0.
    """
    caches, seen, counts, present = world.caches, progress.seen, progress.counts, 0
    own, capacity = rows[: world.shown.shape[1]], caches.capacity.mean()
    while present < 2:
        if action >= 0:
            decisions.decide(world, 0, action)
            counts[0] += 1
        if world.ended[0]:
            return 0
        decisions.observe(world, 0, 1, seen)
        if not progress.remembers:
            clear(progress.memory)
        present = describe(seen[0], capacity, progress.memory, own, context)
        action = int(seen[0, 1] > 0.5)
    at, home = counts[1], decisions.home_of(world, 0)
    if counts[0] % progress.every == 0 and at < len(notes.rows):
        notes.rows[at], notes.context[at] = own, context
        notes.requests[at], notes.cells[at] = world.state[0, decisions.REQUEST], home
        for row in range(present):
            notes.contents[at, row] = j = caches.entry[0, home, world.shown[0, row], CONTENT]
            for cell in range(len(caches.capacity)):
                notes.holders[at, row, cell] = cell != home and holds(caches, 0, cell, j)
        counts[1] += 1
    return present


@kernel
def _only_from(stream: Stream, slot: int, request: int, own: int, holders: BoolArray) -> bool:
    """Whether a request would be a hit with this cell's copy, and not without it."""
    reaches = False
    for cell in stream.cells[0, slot, stream.user[0, request], : stream.radios]:
        if cell >= 0 and holders[cell]:
            return False
        reaches |= cell == own
    return reaches


@compiled
def _waits(
    stream: Stream, notes: _Notes, slots: IntArray, following: IntArray, latest: IntArray
) -> tuple[FloatArray, BoolArray]:
    """(steps, rows) the requests until each noted content earned a hit or was lost sight of.

    Args:
        slots: of each request of the episode. `following` and `latest` are room to work in.
    """
    first, stop = stream.starts[0, 0], stream.starts[0, -1]
    waits, earned = np.zeros(notes.contents.shape), np.zeros(notes.contents.shape, np.bool_)
    known = stop
    for step in range(len(waits) - 1, -1, -1):
        while known > notes.requests[step] + 1:
            known -= 1
            content = stream.content[0, known]
            following[known - first], latest[content] = latest[content], known
        for row, content in enumerate(notes.contents[step]):
            if content < 0:
                break
            request, holders = latest[content], notes.holders[step, row]
            for _ in range(MOST_LOOKS):
                if request == stop:
                    break
                if _only_from(stream, slots[request - first], request, notes.cells[step], holders):
                    earned[step, row] = True
                    break
                request = following[request - first]
            waits[step, row] = request - notes.requests[step]
    return waits, earned


class Episode:
    """The first copy's episode, in which about `most` of the choices are noted."""

    def __init__(self, model: RequestModel, most: int, remembers: bool) -> None:
        self.model, self.choices = model, model.world.shown.shape[1]
        starts, shape = model.world.stream.starts[0], (most, self.choices)
        self.slots = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        self.notes = _Notes(
            rows=np.zeros((*shape, ROW_INPUTS), F),
            context=np.zeros((most, CONTEXT), F),
            contents=np.full(shape, -1),
            holders=np.zeros((*shape, model.config.num_cells), np.bool_),
            requests=np.zeros(most, np.int64),
            cells=np.zeros(most, np.int64),
        )
        memory, self.counts = np.zeros(MEMORY, F), np.zeros(2, np.int64)
        every = len(self.slots) // most + 1
        progress = _Progress(model.observe(), memory, self.counts, every, remembers)
        self.play_on = partial(_play_on, model.world, progress, self.notes)

    def samples(self) -> Samples:
        """Once it has ended."""
        world, stream, slots = self.model.world, self.model.world.stream, self.slots
        notes = _Notes._make(each[: self.counts[1]] for each in self.notes)
        latest = np.full(stream.catalogue, stream.starts[0, -1])
        waits, earned = _waits(stream, notes, slots, np.empty_like(slots), latest)
        share = world.caches.cell[0, notes.cells, CLOCK, None, None] / max(len(slots), 1)
        capacity, waits = world.caches.capacity[notes.cells, None, None], waits[..., None] * share
        horizons = np.maximum(np.rint(capacity * HORIZONS), 1)
        hits, times = (
            earned[..., None] & (waits <= horizons),
            np.minimum(waits, horizons) / capacity,
        )
        return Samples(notes.rows, notes.context, hits.astype(F), times.astype(F))
