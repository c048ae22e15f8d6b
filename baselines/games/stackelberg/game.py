"""The game on plain arrays, and the cost of a placement.

The solver keeps a placement as *shelves*: (caches, slots) contents, each row padded with -1.
"""

from typing import NamedTuple

import numpy as np

from baselines.links import links_by_cell
from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel

TIE = 1e-12
"""A move must lower a cost, which is 1 with empty caches, by more than this."""
SLACK = 1 + 1e-6
"""Sizes may come from a float32 observation, so this much of a cache's room counts as fitting."""


class Game(NamedTuple):
    """Make one with `make_game`."""

    demand: FloatArray
    """(users, contents) requested volume, summing to 1."""
    sources: IntArray
    """(users, most) the caches that can serve each user, fastest first, then -1."""
    delays: FloatArray
    """(users, most) their delays, over the mean delay with empty caches."""
    origin: FloatArray
    """(users,) the delay of a miss, in the same unit."""
    sizes: FloatArray
    """(contents,) 0 for a content that cannot be held."""
    capacities: FloatArray
    """(caches,)"""
    charges: FloatArray
    """(caches, contents) cost to both players of holding a copy. The paper has none."""
    pairs: IntArray
    """(pairs, 2) the caches that may swap, in the order in which they try."""
    load_weight: float
    """α in eq. (10)."""
    starts: IntArray
    """(caches + 1,) `served[starts[c]:starts[c + 1]]` belong to cache c."""
    served: IntArray
    """(links, 2) a user, and the place of the cache among its sources."""


def make_game(
    demand: FloatArray,
    sources: IntArray,
    delays: FloatArray,
    origin: FloatArray,
    sizes: FloatArray,
    capacities: FloatArray,
    pairs: IntArray,
    load_weight: float,
) -> Game:
    """A game from arrays shaped as in `Game`, in any units and with sources in any order.

    Load and delay are each scaled to 1 with empty caches. A source that is slower than the origin
    is dropped.
    """
    volume = demand / max(float(demand.sum()), 1e-300)
    unit = float(volume.sum(axis=1) @ origin) or 1.0
    usable = np.where((sources >= 0) & (delays < origin[:, None]), delays, np.inf)
    order = np.arange(len(usable))[:, None], usable.argsort(axis=1, kind="stable")
    fastest = np.where(np.isfinite(usable), sources, -1)[order].astype(np.int64)
    return Game(
        np.ascontiguousarray(volume, np.float64),
        fastest,
        usable[order] / unit,
        origin / unit,
        np.array(sizes, np.float64),
        np.array(capacities, np.float64),
        np.zeros((len(capacities), len(sizes))),
        np.array(pairs, np.int64).reshape(-1, 2),
        float(load_weight),
        *links_by_cell(fastest, len(capacities)),
    )


def count_slots(game: Game) -> int:
    """The most contents that fit in any cache, and at least 1."""
    smallest = np.sort(game.sizes[game.sizes > 0]).cumsum()
    return max(int(np.searchsorted(smallest, game.capacities.max() * SLACK, "right")), 1)


@compiled
def to_shelves(placement: BoolArray, slots: int) -> IntArray:
    shelves = np.full((len(placement), slots), -1, np.int64)
    for cache in range(len(placement)):
        used = 0
        for j in range(placement.shape[1]):
            if placement[cache, j] and used < slots:
                shelves[cache, used] = j
                used += 1
    return shelves


@compiled
def to_placement(shelves: IntArray, contents: int) -> BoolArray:
    placement = np.zeros((len(shelves), contents), np.bool_)
    for cache, slot in np.ndindex(shelves.shape):
        if shelves[cache, slot] >= 0:
            placement[cache, shelves[cache, slot]] = True
    return placement


@kernel
def saving(game: Game, user: int, k: int, load_weight: float) -> float:
    """What a unit of a user's demand saves when its k-th source serves it, and not the origin."""
    return float(load_weight + (1 - load_weight) * (game.origin[user] - game.delays[user, k]))


@kernel
def leader_cost(game: Game, shelves: IntArray, last_user: IntArray) -> float:
    """Eq. (10), with `last_user` as (contents,) room to work in."""
    cost = 1.0
    last_user[:] = -1
    for user in range(len(game.sources)):
        for k in range(game.sources.shape[1]):
            cache, volume = game.sources[user, k], 0.0
            if cache < 0:
                break
            for slot in range(shelves.shape[1]):
                j = shelves[cache, slot]
                if j < 0:
                    break
                volume += game.demand[user, j] * (last_user[j] != user)
                last_user[j] = user
            cost -= volume * saving(game, user, k, game.load_weight)
    for cache in range(len(shelves)):
        for slot in range(shelves.shape[1]):
            if shelves[cache, slot] >= 0:
                cost += game.charges[cache, shelves[cache, slot]]
    return cost


@compiled
def worths(game: Game, shelves: IntArray, cache: int, load_weight: float) -> FloatArray:
    """(contents,) what each content saves in one cache, given what the others hold."""
    worth: FloatArray = -game.charges[cache]
    elsewhere = np.empty(len(game.sizes))
    for link in range(game.starts[cache], game.starts[cache + 1]):
        user, own = game.served[link, 0], game.served[link, 1]
        elsewhere[:] = 0
        for k in range(game.sources.shape[1] - 1, -1, -1):
            other = game.sources[user, k]
            if other >= 0 and other != cache:
                saved = saving(game, user, k, load_weight)
                for slot in range(shelves.shape[1]):
                    if shelves[other, slot] >= 0:
                        elsewhere[shelves[other, slot]] = saved
        saved = saving(game, user, own, load_weight)
        for j in range(len(worth)):
            worth[j] += game.demand[user, j] * max(saved - elsewhere[j], 0.0)
    return worth
