"""Requests replayed from a trace."""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.models.small_cell.observe.averages import tally
from cache_envs.models.small_cell.requests.candidates import (
    Candidates,
    Log,
    new_candidates,
    read_requests,
    roll,
)
from cache_envs.models.small_cell.requests.schedule import Replay
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.world import World


class Windows(NamedTuple):
    log: Log
    candidates: Candidates
    offsets: IntArray
    """(envs,) the slot of the log at which each episode began."""
    day_slots: int


@kernel
def _catch_up(state: Windows, world: World, env: int, slots: int) -> None:
    """Learn the candidates and their averages from so many slots before an episode."""
    log, candidates, offsets, _ = state
    for slot in range(max(offsets[env] - slots, 0), offsets[env]):
        read_requests(log, slot, candidates.content[env], world, env)
        tally(world.tallies, world.requests, world.network.in_reach[env], env)
        roll(log, slot, candidates, world, env)


class Replayed(RequestSource):
    def __init__(self, replay: Replay, num_envs: int) -> None:
        self.replay, self.pinned, config = replay, replay.pinned, replay.config
        candidates = new_candidates(num_envs, config.num_contents)
        offsets = np.zeros(num_envs, np.int64)
        self.state: Windows = Windows(replay.log, candidates, offsets, config.day_slots)
        self.most_requests = int(np.diff(replay.log.starts).max())

    def start(self, world: World, envs: IntArray) -> None:
        state, caches = self.state, world.caches
        state.offsets[envs] = self.replay.first_slots(world.keys[envs])
        state.candidates.content[envs], caches.sizes[envs] = -1, 0
        slots = math.ceil(2 * self.replay.config.slow_slots)
        for env in envs:
            _catch_up(state, world, env, slots)
        caches.crossed[envs] = caches.replaced[envs] = 0

    def redraw(self, world: World) -> None:
        self.start(world, np.arange(len(world.keys)))

    @staticmethod
    @kernel
    def arrive(state: Windows, world: World, regions: IntArray, env: int) -> None:
        log, candidates, offsets, _ = state
        read_requests(log, offsets[env] + world.slots[env], candidates.content[env], world, env)

    @staticmethod
    @kernel
    def advance(state: Windows, world: World, env: int) -> None:
        log, candidates, offsets, _ = state
        roll(log, offsets[env] + world.slots[env] - 1, candidates, world, env)

    @staticmethod
    @kernel
    def show(state: Windows, world: World, env: int, out: FloatArray) -> None:
        if state.day_slots > 1:
            out[0] = state.log.phase[state.offsets[env] + world.slots[env]] / state.day_slots

    def contents(self, world: World) -> IntArray:
        log, slot = self.state.log, self.state.offsets[0] + world.slots[0] - 1
        return log.content[log.starts[slot] : log.starts[slot + 1]]

    def rates(self, world: World, env: int) -> tuple[FloatArray, FloatArray]:
        return world.tallies.slow[env], world.tallies.slow[env]
