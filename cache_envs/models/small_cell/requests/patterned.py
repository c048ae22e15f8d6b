"""Drawn requests whose mean changes from slot to slot: by a day, shot noise or a Markov chain."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import derive, generator
from cache_envs.demand.markov import Chain, new_chain, step_chain
from cache_envs.demand.shot_noise import Shots, new_shots, shot_popularity, start_shots, step_shots
from cache_envs.models.small_cell.clock import FIRST_EVENING_PART, PARTS, clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.keys import DRIFT, EARLIER, PATTERN, slot_key
from cache_envs.models.small_cell.network.movement import Movement
from cache_envs.models.small_cell.observe.averages import Tallies
from cache_envs.models.small_cell.observe.central import write
from cache_envs.models.small_cell.requests.day import (
    Day,
    follow_taste,
    is_evening,
    new_day,
    part_of,
    remember,
)
from cache_envs.models.small_cell.requests.drawn import Drawn
from cache_envs.models.small_cell.requests.popularity import Popularity, draw_requests, drift
from cache_envs.models.small_cell.world import World


class Patterns(NamedTuple):
    popularity: Popularity
    day: Day
    shots: Shots
    chain: Chain
    by_day: FloatArray
    """(envs, cells, contents) the mean popularity, before the evening's taste is mixed in."""


@kernel
def _forget(caches: Caches, tallies: Tallies, day: Day, env: int, row: int) -> None:
    """Drop all that cells hold and know of a row."""
    for cell in range(caches.placement.shape[1]):
        at = env, cell, row
        caches.placement[at] = caches.crossed[at] = 0
        tallies.last[at] = tallies.fast[at] = tallies.slow[at] = 0
        for part in range(PARTS if day.lately.size else 0):
            day.lately[at] = day.earlier[env, cell, part, row] = 0


@kernel
def _share(law: FloatArray, tastes: FloatArray) -> None:
    for cell in range(len(tastes)):
        for j in range(len(law)):
            tastes[cell, j] = law[j]


@kernel
def _set_popularity(state: Patterns, env: int, key: int, slot: int) -> None:
    popularity, day, shots, chain, by_day = state
    if len(chain.laws):
        step_chain(chain, env, slot_key(key, PATTERN, slot), slot == 0)
        _share(chain.laws[chain.state[env]], by_day[env])
    if shots.age.size:
        shot_popularity(shots, env)
        _share(shots.intensity[env], by_day[env])
    follow_taste(day, env, slot, by_day[env], popularity.mean[env])
    # Popularity would otherwise lag behind a mean that jumps.
    switching = day.taste > 0 and is_evening(day, slot) != is_evening(day, slot - 1)
    at_once = slot == 0 or switching or len(chain.laws) > 0 or shots.age.size > 0
    drift(popularity, env, slot_key(key, DRIFT, slot), at_once)


@kernel
def _begin(state: Patterns, keys: IntArray, envs: IntArray) -> None:
    for env in envs:
        _set_popularity(state, env, keys[env], 0)


class Patterned(Drawn):
    def __init__(self, config: SmallCellConfig, num_envs: int, movement: Movement) -> None:
        super().__init__(config, num_envs, movement)
        day, shots, chain = (new(config, num_envs) for new in (new_day, new_shots, new_chain))
        self.state = Patterns._make([self.state, day, shots, chain, np.zeros_like(self.state.mean)])
        self.visits: dict[int, Any] = {}
        """For each copy, sparse (cells × parts, regions) requests per slot on a usual day."""

    @property
    def popularity(self) -> Popularity:
        popularity: Popularity = self.state.popularity
        return popularity

    @property
    def means(self) -> FloatArray:
        by_day: FloatArray = self.state.by_day
        return by_day

    def begin(self, world: World, envs: IntArray) -> None:
        config, day, shots = self.config, self.state.day, self.state.shots
        for env in envs if shots.age.size else ():
            start_shots(shots, env, slot_key(world.keys[env], PATTERN, 0), world.caches.sizes[env])
        rngs = [generator(derive(key, EARLIER)) for key in world.keys[envs] if config.daily]
        for env, rng in zip(envs, rngs, strict=False):
            day.second[env] = rng.permutation(config.num_contents)
        _begin(self.state, world.keys, envs)
        for env, rng in zip(envs, rngs, strict=False):
            self.visits[env] = self._usual_day(world, env)
            # An exponential average is as noisy as a plain one over this many slots.
            slots = (2 * config.remembered_days - 1) * config.day_slots / PARTS
            day.earlier[env], day.lately[env] = rng.poisson(slots * self._expected(env)) / slots, 0
        if not config.observe_misses:  # Nothing was held on earlier days.
            day.earlier[envs] = 0

    @staticmethod
    @kernel
    def arrive(state: Patterns, world: World, regions: IntArray, env: int) -> None:
        draw_requests(state.popularity, world, regions, env)

    @staticmethod
    @kernel
    def advance(state: Patterns, world: World, env: int) -> None:
        caches, tallies, key, slot = world.caches, world.tallies, world.keys[env], world.slots[env]
        day, shots, born = state.day, state.shots, caches.replaced[env]
        if day.lately.size:
            remember(day, env, slot - 1, tallies.last[env])
        if shots.age.size:
            step_shots(shots, env, slot_key(key, PATTERN, slot), caches.sizes[env], born)
            for row in range(len(born)):
                if born[row]:
                    _forget(caches, tallies, day, env, row)
        _set_popularity(state, env, key, slot)

    @staticmethod
    @kernel
    def show(state: Patterns, world: World, env: int, out: FloatArray) -> None:
        day, shots, chain, at = state.day, state.shots, state.chain, 0
        slot, units = world.slots[env], world.units
        if day.earlier.size:
            out[0], at, now = slot % day.slots / day.slots, 1, part_of(day, slot)
            for cell in range(day.earlier.shape[1]):
                for part in range(now, now + PARTS):
                    at = write(out, at, day.earlier[env, cell, part % PARTS], units.requests)
        if shots.age.size:
            at = write(out, at, shots.age[env], shots.rises[-1])
            at = write(out, at, shots.kind[env], len(shots.rises) - 1.0)
        for each in range(len(chain.laws)):
            out[at + each] = each == chain.state[env]

    def _usual_day(self, world: World, env: int) -> Any:
        from scipy import sparse

        config, slots = self.config, self.config.day_slots
        regions = self.regions(world, np.array([env]))[0]
        cells = self.movement.usual_day(world.network, env)
        rows = cells * PARTS + (np.arange(slots) * PARTS // slots)[:, None]
        requests = config.requests_per_user * PARTS / slots * clock(config).load
        requests *= config.mean_users / config.num_users
        entries = requests.repeat(len(regions)), (rows.ravel(), np.tile(regions, slots))
        return sparse.coo_array(entries, (config.num_caches * PARTS, config.num_cells)).tocsr()

    def _expected(self, env: int) -> FloatArray:
        """(cells, parts, contents) requests per slot on a usual day, at the present popularity."""
        day = self.state.day
        rates: FloatArray = (self.visits[env] @ self.means[env]).reshape(day.earlier.shape[1:])
        evening = rates[:, FIRST_EVENING_PART:]
        evening += day.taste * (evening[..., day.second[env]] - evening)
        return rates.clip(0)

    def revealed(self, world: World) -> dict[str, FloatArray]:
        shown = super().revealed(world)
        if self.config.daily and self.config.observe_popularity == "exact":
            parts = world.slots % self.config.day_slots * PARTS // self.config.day_slots
            days = [np.roll(self._expected(env), -part, 1) for env, part in enumerate(parts)]
            shown["expected_day"] = np.array(days) / world.units.requests
        return shown
