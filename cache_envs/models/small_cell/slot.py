"""One slot, from the action to the next observation."""

from typing import NamedTuple

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel, with_fixed_types
from cache_envs.compiled.rng import derive
from cache_envs.geometry import move
from cache_envs.models.small_cell.caches import Caches, place
from cache_envs.models.small_cell.candidates import Candidates, Log, read_requests, roll
from cache_envs.models.small_cell.network import Network, Radio, connect, fade
from cache_envs.models.small_cell.observation import Units, observe
from cache_envs.models.small_cell.prices import Prices
from cache_envs.models.small_cell.requests import Requests, Tallies, tally
from cache_envs.models.small_cell.service import Service, settle
from cache_envs.models.small_cell.synthetic import Popularity, draw_requests, drift

# What an episode's key is split for.
LAYOUT, SIZES, TASTES, DRIFT, REQUESTS, FADING, MOVES, ERRORS, WINDOW = range(9)
PATTERN, TRIPS, EARLIER, ORDER, OFFERS = range(9, 14)


class World(NamedTuple):
    """The constants and the state of all copies, whatever the source of their requests."""

    radio: Radio
    prices: Prices
    units: Units
    coded: bool
    content_bits: float
    keys: IntArray
    """(envs,) each episode's random key."""
    slots: IntArray
    """(envs,) slots done in each episode."""
    replaced: FloatArray
    """(envs, contents) 1 where a row has just been given to another content."""
    network: Network
    caches: Caches
    requests: Requests
    tallies: Tallies
    service: Service


@kernel
def slot_key(world: World, env: int, purpose: int) -> int:
    return derive(derive(world.keys[env], purpose), world.slots[env])


@kernel
def play(world: World, prices: Prices, env: int, action: FloatArray, metrics: FloatArray) -> None:
    """Place and fetch, then serve and count the slot's requests."""
    network, caches, service = world.network, world.caches, world.service
    place(caches, env, action, world.coded, prices.slot_seconds / prices.crossing_seconds)
    key = slot_key(world, env, FADING)
    fade(world.radio, network, env, key, service.airtime[env])
    settle(prices, world.content_bits, network, caches, world.requests, service, env, metrics)
    tally(world.tallies, world.requests, network.heard[env], env)


@kernel
def move_on(world: World, env: int) -> None:
    radio, network = world.radio, world.network
    if radio.stride > 0:
        key = slot_key(world, env, MOVES)
        move(key, network.users[env], network.heading[env], radio.stride, radio.side)
        connect(radio, network, env)
    world.slots[env] += 1


@kernel
def observe_all(world: World, first: int, stop: int, observations: FloatArray) -> None:
    network, caches, tallies = world.network, world.caches, world.tallies
    for env in range(first, stop):
        slot, out = world.slots[env], observations[env]
        observe(world.units, network, caches, tallies, world.replaced, slot, env, out)


@kernel
def start_synthetic(world: World, popularity: Popularity, envs: IntArray) -> None:
    for env in envs:
        drift(popularity, env, slot_key(world, env, DRIFT), True)


@with_fixed_types
@kernel
def step_synthetic(
    world: World,
    popularity: Popularity,
    first: int,
    stop: int,
    actions: FloatArray,
    observations: FloatArray,
    metrics: FloatArray,
) -> None:
    """One slot in the copies from `first` to `stop`."""
    for env in range(first, stop):
        heard, sizes = world.network.heard[env], world.caches.sizes[env]
        key = slot_key(world, env, REQUESTS)
        draw_requests(popularity, popularity.count_cdf, world.requests, heard, sizes, env, key)
        play(world, world.prices, env, actions[env], metrics[env])
        move_on(world, env)
        drift(popularity, env, slot_key(world, env, DRIFT), False)
        observe_all(world, env, env + 1, observations)


@kernel
def _roll(world: World, log: Log, candidates: Candidates, env: int, slot: int) -> None:
    heard, replaced = world.network.heard[env], world.replaced[env]
    roll(log, slot, candidates, heard, world.caches, world.requests, world.tallies, env, replaced)


@kernel
def start_replay(
    world: World, log: Log, candidates: Candidates, env: int, first: int, stop: int
) -> None:
    """Learn the candidates and their averages from the slots before an episode."""
    contents, sizes = candidates.content[env], world.caches.sizes[env]
    for slot in range(first, stop):
        read_requests(log, slot, contents, sizes, world.requests, env)
        tally(world.tallies, world.requests, world.network.heard[env], env)
        _roll(world, log, candidates, env, slot)


@with_fixed_types
@kernel
def step_replay(
    world: World,
    log: Log,
    candidates: Candidates,
    offsets: IntArray,
    first: int,
    stop: int,
    actions: FloatArray,
    observations: FloatArray,
    metrics: FloatArray,
) -> None:
    """One slot in the copies from `first` to `stop`, whose episodes began at slots `offsets`."""
    for env in range(first, stop):
        slot, sizes = offsets[env] + world.slots[env], world.caches.sizes[env]
        read_requests(log, slot, candidates.content[env], sizes, world.requests, env)
        play(world, world.prices, env, actions[env], metrics[env])
        _roll(world, log, candidates, env, slot)
        move_on(world, env)
        observe_all(world, env, env + 1, observations)
