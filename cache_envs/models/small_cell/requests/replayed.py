"""Requests replayed from a trace."""

import math
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.models.small_cell.observe.averages import tally
from cache_envs.models.small_cell.requests.candidates import (
    Candidates,
    Links,
    link_requests,
    new_candidates,
    read_requests,
    roll,
)
from cache_envs.models.small_cell.requests.schedule import Log, Replay
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.world import World


class Windows(NamedTuple):
    log: Log
    links: Links
    candidates: Candidates
    offsets: IntArray
    """(envs,) the slot of the log at which each episode began."""
    day_slots: int
    rolling: bool
    """Whether rows go to new contents. They cannot where misses are not observed."""
    by_user: bool
    """Whether the requests for those are counted by user."""


@kernel
def _catch_up(state: Windows, world: World, env: int, slots: int) -> None:
    """Learn the candidates and their averages from so many slots before an episode."""
    log, candidates, offsets = state.log, state.candidates, state.offsets
    for slot in range(max(offsets[env] - slots, 0), offsets[env]):
        read_requests(log, slot, candidates.content[env], world, env)
        tally(world.tallies, world.requests, world.network.in_reach[env], env)
        roll(log, state.links, slot, candidates, world, env)


class Replayed(RequestSource):
    def __init__(self, replay: Replay, num_envs: int) -> None:
        self.replay, self.pinned, config = replay, replay.pinned, replay.config
        candidates = new_candidates(num_envs, config.num_contents)
        offsets = np.zeros(num_envs, np.int64)
        watching = config.observe_misses, config.observe_users
        linked = replay.log, link_requests(replay.log)
        self.state: Windows = Windows(*linked, candidates, offsets, config.day_slots, *watching)
        self.most_requests = int(np.diff(replay.log.starts).max())

    @property
    def in_rows(self) -> IntArray:  # type: ignore[override]
        return self.state.candidates.content

    def start(self, world: World, envs: IntArray) -> None:
        state, caches = self.state, world.caches
        state.offsets[envs] = self.replay.first_slots(world.keys[envs])
        state.candidates.content[envs], caches.sizes[envs] = -1, 0
        slots = math.ceil(2 * self.replay.config.slow_slots)
        if state.rolling:
            for env in envs:
                _catch_up(state, world, env, slots)
        else:
            library = self.replay.library
            state.candidates.content[envs, : len(library)] = state.log.content[library]
            caches.sizes[envs, : len(library)] = state.log.size[library]
        caches.crossed[envs] = caches.replaced[envs] = 0

    def revealed(self, world: World) -> dict[str, FloatArray]:
        if self.replay.features is None:
            return {}
        played = self.state.log.starts[self.state.offsets + world.slots] + (not self.state.rolling)
        return {"features": self.replay.features.before(played, self.in_rows)}

    def redraw(self, world: World) -> None:
        self.start(world, np.arange(len(world.keys)))

    @staticmethod
    @kernel
    def arrive(state: Windows, world: World, regions: IntArray, env: int) -> None:
        slot = state.offsets[env] + world.slots[env]
        read_requests(state.log, slot, state.candidates.content[env], world, env)

    @staticmethod
    @kernel
    def advance(state: Windows, world: World, env: int) -> None:
        slot = state.offsets[env] + world.slots[env] - 1
        if state.rolling:
            roll(state.log, state.links, slot, state.candidates, world, env)
        if state.by_user:
            read_requests(state.log, slot, state.candidates.content[env], world, env)

    @staticmethod
    @kernel
    def show(state: Windows, world: World, env: int, out: FloatArray) -> None:
        if state.day_slots > 1:
            out[0] = state.log.phase[state.offsets[env] + world.slots[env]] / state.day_slots

    def contents(self, world: World, slots: IntArray, env: Any, place: IntArray) -> IntArray:
        log = self.state.log
        return np.asarray(log.content[log.starts[self.state.offsets + slots][env] + place])

    def rates(self, world: World, env: int) -> tuple[FloatArray, FloatArray]:
        slow = world.tallies.slow[env, : self.replay.config.num_cells]
        return slow, slow
