"""One slot under a daily cycle, commuting, shot noise or a Markov chain."""

from typing import NamedTuple

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel, with_fixed_types
from cache_envs.demand.markov import Chain, step_chain
from cache_envs.demand.shot_noise import Shots, shot_popularity, start_shots, step_shots
from cache_envs.models.small_cell.clock import PARTS
from cache_envs.models.small_cell.commuting import Commute, travel
from cache_envs.models.small_cell.day import Day, follow_taste, is_evening, part_of, remember
from cache_envs.models.small_cell.network import connect
from cache_envs.models.small_cell.observation import write
from cache_envs.models.small_cell.prices import slowed
from cache_envs.models.small_cell.slot import (
    DRIFT,
    PATTERN,
    REQUESTS,
    TRIPS,
    World,
    move_on,
    observe_all,
    play,
    slot_key,
)
from cache_envs.models.small_cell.synthetic import Popularity, draw_requests, drift


class Patterns(NamedTuple):
    day: Day
    commute: Commute
    shots: Shots
    chain: Chain
    by_day: FloatArray
    """(envs, cells, contents) the mean popularity, before the evening's taste is mixed in."""
    first_observed: int
    """Where their parts of the observation start."""


@kernel
def _forget(world: World, day: Day, env: int, row: int) -> None:
    """Drop all that cells hold and know of a row."""
    caches, tallies = world.caches, world.tallies
    for table in (caches.placement, caches.crossed, tallies.last, tallies.fast, tallies.slow):
        table[env, :, row] = 0
    if day.lately.size:
        day.lately[env, :, row], day.earlier[env, :, :, row] = 0, 0


@kernel
def _share(law: FloatArray, tastes: FloatArray) -> None:
    for cell in range(len(tastes)):
        for j in range(len(law)):
            tastes[cell, j] = law[j]


@kernel
def _advance(world: World, popularity: Popularity, patterns: Patterns, env: int) -> None:
    """Set up the slot that `world.slots` has just come to."""
    day, commute, shots, chain, by_day, _ = patterns
    slot, key, network = world.slots[env], slot_key(world, env, PATTERN), world.network
    trips = slot_key(world, env, TRIPS)
    if commute.homes.size and travel(commute, env, slot, trips, network.users[env]):
        connect(world.radio, network, env)
    if len(chain.laws):
        step_chain(chain, env, key, slot == 0)
        _share(chain.laws[chain.state[env]], by_day[env])
    if shots.age.size:
        sizes, born = world.caches.sizes[env], world.replaced[env]
        if slot == 0:
            start_shots(shots, env, key, sizes)
        else:
            step_shots(shots, env, key, sizes, born)
        for row in range(len(born)):
            if born[row]:
                _forget(world, day, env, row)
        shot_popularity(shots, env)
        _share(shots.intensity[env], by_day[env])
    follow_taste(day, env, slot, by_day[env], popularity.mean[env])
    # Popularity would otherwise lag behind a mean that jumps.
    switching = day.taste > 0 and is_evening(day, slot) != is_evening(day, slot - 1)
    at_once = slot == 0 or switching or len(chain.laws) > 0 or shots.age.size > 0
    drift(popularity, env, slot_key(world, env, DRIFT), at_once)


@kernel
def start_patterned(
    world: World, popularity: Popularity, patterns: Patterns, envs: IntArray
) -> None:
    for env in envs:
        _advance(world, popularity, patterns, env)


@kernel
def observe_patterns(
    world: World, patterns: Patterns, first: int, stop: int, observations: FloatArray
) -> None:
    """Write their parts, in the order of `observation_layout`."""
    day, _, shots, chain, _, start = patterns
    for env in range(first, stop):
        out, at, slot = observations[env], start, world.slots[env]
        if day.earlier.size:
            out[at], at = slot % len(day.slowness) / len(day.slowness), at + 1
            now = part_of(day, slot)
            for cell in range(day.earlier.shape[1]):
                for part in range(now, now + PARTS):
                    at = write(out, at, day.earlier[env, cell, part % PARTS], world.units.requests)
        if shots.age.size:
            at = write(out, at, shots.age[env], shots.rises[-1])
            at = write(out, at, shots.kind[env], len(shots.rises) - 1.0)
        for state in range(len(chain.laws)):
            out[at + state] = state == chain.state[env]


@with_fixed_types
@kernel
def step_patterned(
    world: World,
    popularity: Popularity,
    patterns: Patterns,
    first: int,
    stop: int,
    actions: FloatArray,
    observations: FloatArray,
    metrics: FloatArray,
) -> None:
    """One slot in the copies from `first` to `stop`."""
    day, commute = patterns.day, patterns.commute
    for env in range(first, stop):
        slot, key = world.slots[env], slot_key(world, env, REQUESTS)
        phase, sizes = slot % len(day.slowness), world.caches.sizes[env]
        regions = commute.regions[env] if commute.homes.size else world.network.heard[env]
        draw_requests(popularity, day.count_cdf[phase], world.requests, regions, sizes, env, key)
        play(world, slowed(world.prices, day.slowness[phase]), env, actions[env], metrics[env])
        if day.lately.size:
            remember(day, env, slot, world.tallies.last[env])
        move_on(world, env)
        _advance(world, popularity, patterns, env)
        observe_all(world, env, env + 1, observations)
        observe_patterns(world, patterns, env, env + 1, observations)
