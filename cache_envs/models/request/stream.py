"""Each episode's requests and link speeds, drawn at its start by the main model's own code."""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import derive, uniform
from cache_envs.demand.shot_noise import DAY_SECONDS
from cache_envs.models.request.config import RequestConfig
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.cost.prices import Prices, prices, slowed
from cache_envs.models.small_cell.cost.serving import sources_in
from cache_envs.models.small_cell.cost.sources import Sources, fill_sources, new_sources
from cache_envs.models.small_cell.keys import FADING, ORDER, slot_key
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.network.movement import Walk, Walking, walk
from cache_envs.models.small_cell.network.positions import Places
from cache_envs.models.small_cell.network.radio import (
    Network,
    Radio,
    connect,
    fade,
    new_network,
    radio_constants,
)
from cache_envs.models.small_cell.requests.schedule import SIZE_RANGE, Replay


class Stream(NamedTuple):
    """The first axis is the environment. All copies share a trace's one row of requests."""

    content: IntArray
    """(requests,) like `user` and `size`."""
    user: IntArray
    size: FloatArray
    starts: IntArray
    """(slots + 1,) each slot's first request."""
    cells: IntArray
    """(slots, users, sources) the caches of a user's `Sources`. For the origin, the user's home."""
    airtime: FloatArray
    """(slots, users, sources) as in `Sources`, but infinite where there is none."""
    wire: FloatArray
    """(slots, sources) as in `Sources`, like `price`."""
    price: FloatArray
    catalogue: int
    """Contents' numbers are below this."""


def _upper(mean: float) -> int:
    """A count that a Poisson number passes with a chance below 1e-15."""
    return int(mean + 9 * math.sqrt(mean)) + 12


def most_requests(config: RequestConfig) -> int:
    return _upper(config.horizon * config.mean_requests * float(clock(config).load.max()))


def catalogue(config: RequestConfig) -> int:
    births = config.births_per_day * config.horizon * config.slot_seconds / DAY_SECONDS
    return config.num_contents + _upper(births) * (config.demand == "shot-noise")


def new_stream(config: RequestConfig, num_envs: int, replay: Replay | None) -> Stream:
    links = (num_envs, config.horizon, config.num_users, config.max_links + 1)
    wires = (num_envs, config.horizon, links[-1])
    if replay:
        content, user, size = (
            replay.log.content[None],
            replay.log.user[None],
            replay.log.size[None],
        )
    else:
        content, user = np.zeros((2, num_envs, most_requests(config)), np.int32)
        size = np.zeros(content.shape, np.float32)
    return Stream(
        content,
        user,
        size,
        starts=np.zeros((num_envs, config.horizon + 1), np.int64),
        cells=np.zeros(links, np.int32),
        airtime=np.zeros(links, np.float32),
        wire=np.zeros(wires),
        price=np.zeros(wires),
        catalogue=int(content.max()) + 1 if replay else catalogue(config),
    )


@kernel
def _note_sources(stream: Stream, env: int, slot: int, sources: Sources) -> None:
    cells, seconds = stream.cells[env, slot], stream.airtime[env, slot]
    origin = cells.shape[1] - 1
    for k in range(origin + 1):
        stream.wire[env, slot, k], stream.price[env, slot, k] = sources.wire[k], sources.price[k]
    for user in range(len(cells)):
        for k in range(origin):
            cell = cells[user, k] = sources.cache[user, k]
            seconds[user, k] = sources.airtime[user, k] if cell >= 0 else np.inf
        cells[user, origin] = sources.radio[user, origin]
        seconds[user, origin] = sources.airtime[user, origin]


@kernel
def _fade_throughout(
    stream: Stream,
    env: int,
    key: int,
    radio: Radio,
    network: Network,
    moves: Walk,
    idle: Prices,
    slowness: FloatArray,
    sources: Sources,
) -> None:
    for slot in range(len(slowness)):
        fade(radio, network, 0, slot_key(key, FADING, slot))
        fill_sources(network.in_reach[0], network.airtime[0], slowed(idle, slowness[slot]), sources)
        _note_sources(stream, env, slot, sources)
        if moves.stride > 0 and walk(moves, network.users[0], 0, key, slot + 1):
            connect(radio, network, 0)


@kernel
def _note_requests(
    stream: Stream,
    env: int,
    slot: int,
    key: int,
    users: IntArray,
    contents: IntArray,
    sizes: FloatArray,
) -> None:
    """Append a slot's requests, which come user by user, in a random order."""
    first = stream.starts[env, slot]
    count = min(len(users), stream.user.shape[1] - first)
    stream.starts[env, slot + 1] = first + count
    content, user, size = (
        stream.content[env, first:],
        stream.user[env, first:],
        stream.size[env, first:],
    )
    for i in range(count):
        to = int(uniform(derive(key, slot), i) * (i + 1))
        content[i], user[i], size[i] = content[to], user[to], size[to]
        content[to], user[to], size[to] = contents[i], users[i], max(sizes[i], SIZE_RANGE[0])


class Drawn:
    """Plays the main model with empty caches, and notes what happens."""

    def __init__(self, config: RequestConfig) -> None:
        self.model = SmallCellModel(config, 1)

    def fill(self, stream: Stream, env: int, key: int) -> None:
        model, world, count = self.model, self.model.world, self.model.config.num_contents
        model.reset(np.array([0]), np.array([key]))
        nothing, names = np.full((1, model.action.size), -1, np.float32), np.arange(count)
        sources, requests, order = sources_in(world.service, 0), world.requests, derive(key, ORDER)
        for slot in range(model.horizon):
            model.step(nothing)
            _note_sources(stream, env, slot, sources)
            total = requests.total[0]
            asked = requests.user[0, :total], names[requests.row[0, :total]], requests.size[0]
            _note_requests(stream, env, slot, order, *asked)
            for row in np.flatnonzero(world.caches.replaced[0]) if model.config.patterned else ():
                names[row], count = count % stream.catalogue, count + 1


class Replayed:
    """A trace in its exact order. A training episode is a window at a random place."""

    def __init__(self, replay: Replay, places: Places | None) -> None:
        self.replay, config = replay, replay.config
        self.network, self.walking = new_network(config, 1), Walking(config, 1, places)
        self.prices, self.sources = prices(config), new_sources(config.max_links, config.num_users)

    def fill(self, stream: Stream, env: int, key: int) -> None:
        replay, config, keys = self.replay, self.replay.config, np.array([key])
        self.walking.start(self.network, np.array([0]), keys, replay.pinned)
        (first,) = replay.first_slots(keys)
        stream.starts[env] = replay.log.starts[first : first + config.horizon + 1]
        slowness = clock(config).slowness[replay.log.phase[first : first + config.horizon]]
        network = radio_constants(config), self.network, self.walking.state
        _fade_throughout(stream, env, key, *network, self.prices, slowness, self.sources)
