"""Each episode's requests and link speeds, drawn at its start by the main model's own code."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import derive, uniform
from cache_envs.demand.shot_noise import DAY_SECONDS
from cache_envs.models.request.config import LEAST_SIZE, RequestConfig
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.cost.prices import Prices, prices, slowed, wire_tiers
from cache_envs.models.small_cell.cost.serving import sources_in
from cache_envs.models.small_cell.cost.sources import Sources, fill_sources, new_sources
from cache_envs.models.small_cell.keys import FADING, ORDER, slot_key
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.network import new_movement
from cache_envs.models.small_cell.network.movement import Movement
from cache_envs.models.small_cell.network.positions import Places
from cache_envs.models.small_cell.network.radio import (
    Network,
    Radio,
    connect,
    fade,
    new_network,
    radio_constants,
    stand_in,
)
from cache_envs.models.small_cell.requests.schedule import Replay


class Stream(NamedTuple):
    """The first axis is the environment. All copies share a trace's one row of requests."""

    content: IntArray
    """(requests,) like `user` and `size`."""
    user: IntArray
    size: FloatArray
    starts: IntArray
    """(slots + 1,) each slot's first request."""
    cells: IntArray
    """(slots, users, sources) the caches of a user's `Sources`. For the origin it is the user's
    home, and for the macro cache -1."""
    airtime: FloatArray
    """(slots, users, sources) as in `Sources`, but infinite where there is none."""
    wire: FloatArray
    """(slots, sources) as in `Sources`, like `price`."""
    price: FloatArray
    catalogue: int
    """Contents' numbers are below this."""
    radios: int
    """The first sources, which need no wire."""
    num_cells: int
    grows: bool
    """Whether a content may turn out larger than it was."""
    unscored: int
    """The first slots, which are a warm-up."""


def _upper(mean: float) -> int:
    """A count that a Poisson number passes with a chance below 1e-15."""
    return int(mean + 9 * math.sqrt(mean)) + 12


def most_requests(config: RequestConfig) -> int:
    return _upper(config.episode_slots * config.mean_requests * float(clock(config).load.max()))


def catalogue(config: RequestConfig) -> int:
    births = config.births_per_day * config.episode_slots * config.slot_seconds / DAY_SECONDS
    return config.num_contents + _upper(births) * (config.demand == "shot-noise")


def new_stream(config: RequestConfig, num_envs: int, replay: Replay | None) -> Stream:
    links = (num_envs, config.episode_slots, config.num_users, config.num_links + 1)
    wires = (num_envs, config.episode_slots, links[-1])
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
        starts=np.zeros((num_envs, config.episode_slots + 1), np.int64),
        cells=np.zeros(links, np.int32),
        airtime=np.zeros(links, np.float32),
        wire=np.zeros(wires),
        price=np.zeros(wires),
        catalogue=int(content.max()) + 1 if replay else catalogue(config),
        radios=config.max_links,
        num_cells=config.num_cells,
        grows=bool(replay) and config.uses_sizes,
        unscored=config.unscored_slots,
    )


@kernel
def _note_sources(stream: Stream, env: int, slot: int, sources: Sources, reach: IntArray) -> None:
    """Under a log, `reach` is the network's `in_reach`, and an absent user has a stand-in's."""
    cells, seconds = stream.cells[env, slot], stream.airtime[env, slot]
    origin = cells.shape[1] - 1
    for k in range(origin + 1):
        stream.wire[env, slot, k], stream.price[env, slot, k] = sources.wire[k], sources.price[k]
    for user in range(len(cells)):
        own = stand_in(reach, user) if len(reach) else user
        for k in range(origin):
            cell = sources.cache[own, k]
            cells[user, k] = cell if cell < stream.num_cells else -1
            seconds[user, k] = sources.airtime[own, k] if cell >= 0 else np.inf
        cells[user, origin] = sources.radio[own, origin]
        seconds[user, origin] = sources.airtime[own, origin]


@cache
def _fading_kernel(movement: type[Movement]) -> Callable[..., None]:
    move = movement.move

    def fade_throughout(
        stream: Stream,
        env: int,
        key: int,
        radio: Radio,
        network: Network,
        moves: Any,
        idle: Prices,
        slowness: FloatArray,
        sources: Sources,
    ) -> None:
        for slot in range(len(slowness)):
            fade(radio, network, 0, slot_key(key, FADING, slot))
            fill_sources(
                network.links[0], network.airtime[0], slowed(idle, slowness[slot]), sources
            )
            _note_sources(stream, env, slot, sources, network.in_reach[0])
            if move(moves, network.users[0], 0, key, slot + 1):
                connect(radio, network, 0)

    fade_throughout.__qualname__ = f"fade_throughout_{movement.__name__}"
    return kernel(fade_throughout)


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
        content[to], user[to], size[to] = contents[i], users[i], max(sizes[i], LEAST_SIZE)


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
            _note_sources(stream, env, slot, sources, world.network.in_reach[0, :0])
            total = requests.total[0]
            asked = requests.user[0, :total], names[requests.row[0, :total]], requests.size[0]
            _note_requests(stream, env, slot, order, *asked)
            for row in np.flatnonzero(world.caches.replaced[0]) if model.config.patterned else ():
                names[row], count = count % stream.catalogue, count + 1


class Replayed:
    """A trace in its exact order. A training episode is a window at a random place."""

    def __init__(self, replay: Replay, places: Places | None) -> None:
        self.replay, config = replay, replay.config
        self.network, self.movement = new_network(config, 1), new_movement(config, 1, places)
        self.sources = new_sources(config.max_links, wire_tiers(config), config.num_users)
        self.prices = prices(config)

    def fill(self, stream: Stream, env: int, key: int) -> None:
        replay, config, keys = self.replay, self.replay.config, np.array([key])
        self.movement.start(self.network, np.array([0]), keys, replay.pinned)
        (first,) = replay.first_slots(keys)
        stream.starts[env] = replay.log.starts[first : first + config.episode_slots + 1]
        slowness = clock(config).slowness[replay.log.phase[first : first + config.episode_slots]]
        network = radio_constants(config), self.network, self.movement.state
        fade_throughout = _fading_kernel(type(self.movement))  # type: ignore[arg-type]
        fade_throughout(stream, env, key, *network, self.prices, slowness, self.sources)
