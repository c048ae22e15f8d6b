"""Each episode's requests and link speeds, drawn at its start by the main model's own code."""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.compiled.rng import derive, subkeys, uniform, uniforms
from cache_envs.demand.shot_noise import DAY_SECONDS
from cache_envs.geometry import move
from cache_envs.models.request.config import RequestConfig
from cache_envs.models.small_cell import slot as purposes
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.network import (
    Network,
    Radio,
    connect,
    fade,
    lay_out,
    new_network,
    radio_constants,
)
from cache_envs.models.small_cell.places import Places, draw_positions
from cache_envs.models.small_cell.replay import SIZE_RANGE, Replay
from cache_envs.models.small_cell.service import rank_links


class Stream(NamedTuple):
    """The first axis is the environment. All copies share a trace's one row of requests."""

    content: IntArray
    """(requests,) like `user` and `size`."""
    user: IntArray
    size: FloatArray
    starts: IntArray
    """(slots + 1,) each slot's first request."""
    cells: IntArray
    """(slots, users, links + 1) the cells in reach, fastest first, then -1, and last the home."""
    airtime: FloatArray
    """(slots, users, links + 1) seconds for a mean content from each of those."""
    slowness: FloatArray
    """(slots in a day,) of the backhaul. It has no first axis."""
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
        slowness=clock(config).slowness,
        catalogue=int(content.max()) + 1 if replay else catalogue(config),
    )


@kernel
def _note_links(
    stream: Stream, env: int, slot: int, heard: IntArray, airtime: FloatArray, order: IntArray
) -> None:
    cells, seconds = stream.cells[env, slot], stream.airtime[env, slot]
    for user in range(len(order)):
        for rank in range(order.shape[1] + 1):
            link = order[user, rank] if rank < order.shape[1] else 0
            cells[user, rank], seconds[user, rank] = heard[user, link], airtime[link, user]


@compiled
def _fade_throughout(stream: Stream, env: int, radio: Radio, network: Network, key: int) -> None:
    _, slots, users, width = stream.cells.shape
    airtime, order = np.empty((width - 1, users)), np.empty((users, width - 1), np.int32)
    for slot in range(slots):
        fade(radio, network, 0, derive(derive(key, purposes.FADING), slot), airtime)
        rank_links(airtime, order)
        _note_links(stream, env, slot, network.heard[0], airtime, order)
        if radio.stride > 0:
            moves = derive(derive(key, purposes.MOVES), slot)
            move(moves, network.users[0], network.heading[0], radio.stride, radio.side)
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
        service, requests, order = world.service, world.requests, derive(key, purposes.ORDER)
        for slot in range(model.horizon):
            heard = world.network.heard[0].copy()
            model.step(nothing)
            _note_links(stream, env, slot, heard, service.airtime[0], service.order[0])
            total = requests.total[0]
            asked = requests.user[0, :total], names[requests.row[0, :total]], requests.size[0]
            _note_requests(stream, env, slot, order, *asked)
            for row in np.flatnonzero(world.replaced[0]) if model.config.patterned else ():
                names[row], count = count % stream.catalogue, count + 1


class Replayed:
    """A trace in its exact order. A training episode is a window at a random place."""

    def __init__(self, replay: Replay, places: Places | None) -> None:
        self.replay, self.places, self.network = replay, places, new_network(replay.config, 1)

    def fill(self, stream: Stream, env: int, key: int) -> None:
        config, slots, network, keys = (
            self.replay.config,
            self.replay.slots,
            self.network,
            np.array([key]),
        )
        layout = subkeys(keys, purposes.LAYOUT)
        network.sites[:], network.users[:] = draw_positions(
            config, self.places, layout, self.replay.pinned
        )
        lay_out(config, network, np.array([0]), layout)
        windows = len(slots) - config.horizon + 1 if config.split == "train" else 1
        first = slots.start + int(uniforms(subkeys(keys, purposes.WINDOW))[0] * windows)
        stream.starts[env] = self.replay.log.starts[first : first + config.horizon + 1]
        _fade_throughout(stream, env, radio_constants(config), network, key)
