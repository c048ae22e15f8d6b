"""The leader's move: the improved shuffled frog leaping algorithm (ISFLA) of section V-A."""

from typing import NamedTuple

import numpy as np

from baselines.games.stackelberg.game import SLACK, TIE, Game, leader_cost, worths
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.compiled.rng import derive, uniform

COPY_CHANCE = 0.5
"""Chance that a leap copies any one cache from the better frog."""


class Frogs(NamedTuple):
    """The size of the search. A frog is one whole placement."""

    subgroups: int
    subgroup_size: int
    leapers: int
    generations: int


@kernel
def spawn(game: Game, appeal: FloatArray, key: int, frog: IntArray, left: FloatArray) -> None:
    """Fill each cache of a frog at random, in proportion to the (caches, contents) `appeal`."""
    for cache in range(len(frog)):
        room = game.capacities[cache] * SLACK
        for j in range(len(left)):
            left[j] = appeal[cache, j] * (game.sizes[j] > 0)
        for slot in range(frog.shape[1]):
            total, chosen = 0.0, -1
            for j in range(len(left)):
                left[j] *= game.sizes[j] <= room
                total += left[j]
            lot = total * uniform(key, cache * frog.shape[1] + slot)
            for j in range(len(left) if total > 0 else 0):
                chosen = j if left[j] > 0 else chosen
                lot -= left[j]
                if lot < 0:
                    break
            frog[cache, slot] = chosen
            if chosen >= 0:
                left[chosen] = 0
                room -= game.sizes[chosen]


@kernel
def cross(frog: IntArray, guide: IntArray, chance: float, key: int, child: IntArray) -> None:
    """Make `child` the frog with each cache, by the given chance, copied from the guide."""
    for cache in range(len(frog)):
        copied = uniform(key, cache) < chance
        for slot in range(frog.shape[1]):
            child[cache, slot] = guide[cache, slot] if copied else frog[cache, slot]


@compiled
def leap_frogs(game: Game, start: IntArray, appeal: FloatArray, frogs: Frogs, key: int) -> IntArray:
    """The best shelves found by a population of `start` and random frogs. Never worse than it."""
    count = frogs.subgroups * frogs.subgroup_size
    pond = np.empty((count, start.shape[0], start.shape[1]), np.int64)
    costs, child, order = np.empty(count), start.copy(), np.arange(count)
    marks, left = np.empty(len(game.sizes), np.int64), np.empty(len(game.sizes))
    cross(start, start, 1.0, key, pond[0])
    for frog in range(count):
        if frog:
            spawn(game, appeal, derive(key, frog), pond[frog], left)
        costs[frog] = leader_cost(game, pond[frog], marks)
    draws, to_beat = count, costs[0] - TIE
    for _ in range(frogs.generations):
        _rank(order, costs)
        # Frogs are dealt to the subgroups like cards, so the last in the order are their worst.
        for place in range(count - frogs.leapers * frogs.subgroups, count):
            frog = order[place]
            for guide in (order[place % frogs.subgroups], costs.argmin()):
                draws += 1
                cross(pond[frog], pond[guide], COPY_CHANCE, derive(key, draws), child)
                cost = leader_cost(game, child, marks)
                if cost < costs[frog] - TIE:
                    cross(child, child, 1.0, key, pond[frog])
                    costs[frog] = cost
                    break
            else:
                if frog != costs.argmin():
                    draws += 1
                    spawn(game, appeal, derive(key, draws), pond[frog], left)
                    costs[frog] = leader_cost(game, pond[frog], marks)
    return (pond[costs.argmin()] if costs.min() < to_beat else start).copy()


@kernel
def _rank(order: IntArray, costs: FloatArray) -> None:
    """Sort the frogs, lowest cost first. Few move between shuffles, which suits insertion."""
    for place in range(1, len(order)):
        while place and costs[order[place - 1]] > costs[order[place]]:
            order[place - 1], order[place] = order[place], order[place - 1]
            place -= 1


@compiled
def refill_cache(game: Game, shelves: IntArray, cache: int, load_weight: float) -> bool:
    """Give one cache the contents that save most for their size. Returns whether that gained."""
    worth = worths(game, shelves, cache, load_weight)
    chosen = np.full(shelves.shape[1], -1, np.int64)
    room, gain = game.capacities[cache] * SLACK, 0.0
    for j in shelves[cache]:
        gain -= worth[j] if j >= 0 else 0.0
    for slot in range(len(chosen)):
        best, density = -1, 0.0
        for j in range(len(worth)):
            if 0 < game.sizes[j] <= room and worth[j] > density * game.sizes[j]:
                best, density = j, worth[j] / game.sizes[j]
        if best >= 0:
            gain += worth[best]
            chosen[slot], worth[best] = best, 0.0
            room -= game.sizes[best]
    for slot in range(len(chosen) if gain > TIE else 0):
        shelves[cache, slot] = chosen[slot]
    return bool(gain > TIE)


def refill(game: Game, shelves: IntArray) -> None:
    """Refill the caches in turn until none lowers the leader's cost. This is not in the paper."""
    gained = True
    while gained:
        gains = [refill_cache(game, shelves, c, game.load_weight) for c in range(len(shelves))]
        gained = any(gains)
