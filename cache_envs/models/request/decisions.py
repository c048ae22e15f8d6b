"""One step: carry out a decision, then serve hits until the next miss."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import clear, kernel, with_fixed_types
from cache_envs.compiled.rng import derive
from cache_envs.models.request.caches import Caches, admit, count, empty, evict, holds, touch
from cache_envs.models.request.ledger import SUMS, Ledger, charge, close_slot, top_up, write_figures
from cache_envs.models.request.macro import empty_macro
from cache_envs.models.request.observation import describe, offer
from cache_envs.models.request.stream import Stream
from cache_envs.models.small_cell.cost.placing import SLACK

KEY, SLOT, REQUEST, STEP, OFFERED, SOURCE = range(6)
"""An episode's numbers: `REQUEST` is the one that waits, `OFFERED` its candidates' count, and
`SOURCE` the wired cell that serves it, or -1."""


class World(NamedTuple):
    stream: Stream
    ledger: Ledger
    caches: Caches
    state: IntArray
    """(envs, 6)"""
    shown: IntArray
    """(envs, 1 + candidates) the entries of the new content and of the candidates."""
    sums: FloatArray
    """(envs, SUMS) of the last step."""
    ended: BoolArray


def new_world(stream: Stream, ledger: Ledger, caches: Caches, candidates: int) -> World:
    count = len(stream.starts)
    state, shown = np.zeros((count, 6), np.int64), np.zeros((count, 1 + candidates), np.int32)
    return World(
        stream, ledger, caches, state, shown, np.zeros((count, SUMS)), np.ones(count, bool)
    )


@kernel
def _user(world: World, env: int) -> int:
    """Whose miss waits."""
    return int(world.stream.user[env % len(world.stream.user), world.state[env, REQUEST]])


@kernel
def home_of(world: World, env: int) -> int:
    return int(world.stream.cells[env, world.state[env, SLOT], _user(world, env), -1])


@kernel
def _room_for_new(world: World, env: int, home: int, emptied: bool) -> bool:
    caches = world.caches
    taken = caches.size[env, home, world.shown[env, 0]] + (0 if emptied else caches.used[env, home])
    return bool(taken <= caches.capacity[home] * SLACK)


@kernel
def _ask(world: World, env: int, home: int) -> None:
    state, key = world.state[env], derive(world.state[env, KEY], world.state[env, STEP])
    state[OFFERED] = 0
    if _room_for_new(world, env, home, True) and not _room_for_new(world, env, home, False):
        state[OFFERED] = offer(world.caches, env, home, key, world.shown[env, 1:])


@kernel
def _grow(world: World, env: int, cells: IntArray, content: int, size: float) -> None:
    """The copy that is to serve a content takes its new size, or is dropped for lack of room."""
    caches = world.caches
    for cell in cells[:-1]:
        if cell >= 0 and holds(caches, env, cell, content):
            entry = caches.entry_of[env, cell, content]
            more = np.float64(size) - caches.size[env, cell, entry]
            if caches.used[env, cell] + more <= caches.capacity[cell] * SLACK:
                caches.used[env, cell] += more
                caches.size[env, cell, entry] = size
                top_up(world.ledger, world.stream, env, world.state[env, SLOT], cell, more)
                return
            evict(caches, env, cell, entry)


@kernel
def _serve_hits(world: World, env: int) -> None:
    """Go on to the next request that needs a wire, or to the end, and add up the closed slots."""
    stream, ledger, caches, state = world.stream, world.ledger, world.caches, world.state[env]
    row = env % len(stream.user)
    while True:
        while state[REQUEST] == stream.starts[env, state[SLOT] + 1]:
            close_slot(ledger, env, state[SLOT], caches.used[env].sum())
            for kind in range(SUMS if state[SLOT] >= stream.unscored else 0):
                world.sums[env, kind] += ledger.slots[env, state[SLOT], kind]
            state[SLOT] += 1
            if state[SLOT] == ledger.slots.shape[1]:
                world.ended[env] = True
                return
        i, slot, link = state[REQUEST], state[SLOT], -1
        content, user, size = stream.content[row, i], stream.user[row, i], stream.size[row, i]
        cells = stream.cells[env, slot, user]
        if stream.grows:
            _grow(world, env, cells, content, size)
        for k in range(len(cells) - 1):
            if cells[k] >= 0 and holds(caches, env, cells[k], content):
                link = k
                break
        entry = count(caches, env, cells[-1], content, size)
        if link >= 0 and cells[link] != cells[-1]:
            count(caches, env, cells[link], content, size)
        if not 0 <= link < stream.radios:
            world.shown[env, 0], state[SOURCE] = entry, link
            _ask(world, env, cells[-1])
            return
        touch(caches, env, cells[-1], entry)
        charge(ledger, stream, env, slot, i, link)
        state[REQUEST] += 1


@kernel
def decide(world: World, env: int, action: int) -> None:
    stream, caches, state = world.stream, world.caches, world.state[env]
    home, new = home_of(world, env), world.shown[env, 0]
    state[STEP] += 1
    if 1 <= action <= state[OFFERED]:
        evict(caches, env, home, world.shown[env, action])
        if not _room_for_new(world, env, home, False):
            _ask(world, env, home)
            return
    touch(caches, env, home, new)
    if action and _room_for_new(world, env, home, False):
        admit(caches, env, home, new)
    charge(world.ledger, stream, env, state[SLOT], state[REQUEST], state[SOURCE])
    state[REQUEST] += 1
    _serve_hits(world, env)


@kernel
def start(world: World, env: int, key: int) -> None:
    empty(world.caches, env)
    empty_macro(world.ledger.macro, env)
    clear(world.ledger.loads[env])
    clear(world.ledger.slots[env])
    state, world.ended[env] = world.state[env], False
    state[:] = 0
    state[KEY], state[REQUEST] = key, world.stream.starts[env, 0]
    _serve_hits(world, env)


@kernel
def observe(world: World, first: int, stop: int, observations: FloatArray) -> None:
    """At the end of an episode nothing waits, and only declining is open."""
    for env in range(first, stop):
        out, offered = observations[env], world.state[env, OFFERED]
        clear(out)
        out[0] = 1
        if not world.ended[env]:
            reach = world.stream.cells[env, world.state[env, SLOT], _user(world, env)]
            shown = world.shown[env]
            out[1 : 1 + max(offered, int(_room_for_new(world, env, reach[-1], False)))] = 1
            describe(world.caches, env, reach, shown[: 1 + offered], len(shown), out)


@with_fixed_types
@kernel
def step(
    world: World,
    first: int,
    stop: int,
    actions: IntArray,
    observations: FloatArray,
    metrics: FloatArray,
) -> None:
    """A copy whose episode has ended stays as it is. The figures of a warm-up are 0."""
    unscored = world.stream.unscored
    for env in range(first, stop):
        sums, slots, state = world.sums[env], world.ledger.slots[env], world.state[env]
        clear(sums)
        if not world.ended[env]:
            for kind in range(SUMS if state[SLOT] >= unscored else 0):
                sums[kind] = -slots[state[SLOT], kind]
            decide(world, env, actions[env])
            for kind in range(0 if world.ended[env] or state[SLOT] < unscored else SUMS):
                sums[kind] += slots[state[SLOT], kind]
    write_figures(world.sums[first:stop], world.ledger.content_bits, metrics[first:stop])
    observe(world, first, stop, observations)
