"""One episode of play, and afterwards the reward of each content that was shown in it."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import clear, compiled, kernel
from cache_envs.models.request import decisions
from cache_envs.models.request.caches import CLOCK, CONTENT, holds
from cache_envs.models.request.model import RequestModel
from cache_envs.models.request.stream import Stream
from zoo.networks.hit_density.inputs import CONTEXT, MEMORY, ROW_INPUTS, describe
from zoo.networks.hit_density.network import HORIZONS, Weights, choose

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


@compiled
def _play(
    world: decisions.World,
    w: Weights,
    seen: FloatArray,
    every: int,
    remembers: bool,
    notes: _Notes,
) -> tuple[int, int]:
    """Returns the steps played, and those noted."""
    caches, memory, steps, noted = world.caches, np.zeros(MEMORY, F), 0, 0
    capacity = caches.capacity.mean()
    while not world.ended[0]:
        decisions.observe(world, 0, 1, seen)
        if not remembers:
            clear(memory)
        rows, context = notes.rows[noted], notes.context[noted]
        present = describe(seen[0], capacity, memory, rows, context)
        action, home = choose(w, seen[0], rows[:present], context), decisions.home_of(world, 0)
        if present > 1 and steps % every == 0 and noted + 1 < len(notes.rows):
            notes.requests[noted], notes.cells[noted] = world.state[0, decisions.REQUEST], home
            for row in range(present):
                notes.contents[noted, row] = j = caches.entry[0, home, world.shown[0, row], CONTENT]
                for cell in range(len(caches.capacity)):
                    notes.holders[noted, row, cell] = cell != home and holds(caches, 0, cell, j)
            noted += 1
        decisions.decide(world, 0, action)
        steps += 1
    return steps, noted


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


def play(model: RequestModel, w: Weights, most: int, remembers: bool) -> tuple[Samples, int]:
    """Play the first copy's episode to its end. Returns about `most` samples, and the steps."""
    world, stream, cells = model.world, model.world.stream, model.config.num_cells
    slots = np.repeat(np.arange(stream.starts.shape[1] - 1), np.diff(stream.starts[0]))
    shape = most + 1, world.shown.shape[1]
    notes = _Notes(
        rows=np.zeros((*shape, ROW_INPUTS), F),
        context=np.zeros((most + 1, CONTEXT), F),
        contents=np.full(shape, -1),
        holders=np.zeros((*shape, cells), np.bool_),
        requests=np.zeros(most + 1, np.int64),
        cells=np.zeros(most + 1, np.int64),
    )
    steps, noted = _play(world, w, model.observe(), len(slots) // most + 1, remembers, notes)
    notes = _Notes._make(each[:noted] for each in notes)
    latest = np.full(stream.catalogue, stream.starts[0, -1])
    waits, earned = _waits(stream, notes, slots, np.empty_like(slots), latest)
    share = world.caches.cell[0, notes.cells, CLOCK, None, None] / max(len(slots), 1)
    capacity, waits = world.caches.capacity[notes.cells, None, None], waits[..., None] * share
    horizons = np.maximum(np.rint(capacity * HORIZONS), 1)
    hits, times = earned[..., None] & (waits <= horizons), np.minimum(waits, horizons) / capacity
    return Samples(notes.rows, notes.context, hits.astype(F), times.astype(F)), steps
