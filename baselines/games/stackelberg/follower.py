"""The follower's move: the greedy swapping algorithm (GSA) of section V-B."""

import numpy as np

from baselines.games.stackelberg.game import SLACK, TIE, Game, to_placement
from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel


@kernel
def delay_saved(game: Game, placement: BoolArray, cache: int, content: int) -> float:
    """What one more copy would save the follower."""
    saved = -game.charges[cache, content]
    for link in range(game.starts[cache], game.starts[cache + 1]):
        user, own = game.served[link, 0], game.served[link, 1]
        delay = game.origin[user]
        for k in range(game.sources.shape[1]):
            if game.sources[user, k] >= 0 and placement[game.sources[user, k], content]:
                delay = game.delays[user, k]
                break
        saved += game.demand[user, content] * max(delay - game.delays[user, own], 0.0)
    return float(saved)


@kernel
def price_moves(
    game: Game, placement: BoolArray, shelf: IntArray, giver: int, taker: int, gains: FloatArray
) -> float:
    """Set the gain from moving each content on the giver's shelf. Returns the giver's free room."""
    room = game.capacities[giver] * SLACK
    for slot in range(len(shelf)):
        j, gains[slot] = shelf[slot], -1e300
        room -= game.sizes[j] if j >= 0 else 0.0
        if j >= 0 and not placement[taker, j]:
            placement[giver, j] = False
            there = delay_saved(game, placement, taker, j)
            gains[slot] = there - delay_saved(game, placement, giver, j)
            placement[giver, j] = True
    return float(room)


@kernel
def _mark_around(game: Game, cache: int, changed: IntArray, swaps: int) -> None:
    """Note a swap at a cache, and at all that share a user with it."""
    changed[cache] = swaps
    for link in range(game.starts[cache], game.starts[cache + 1]):
        for other in game.sources[game.served[link, 0]]:
            if other >= 0:
                changed[other] = swaps


@compiled
def swap_greedily(game: Game, shelves: IntArray) -> int:
    """Make each pair's best swap, in place, until none lowers the delay. Returns their number.

    Delay adds up over contents, so a swap gains the sum of its two moves. Every swap is priced on
    the present placement, so the delay falls each time and the loop ends. A pair is priced again
    only after a swap near it.
    """
    placement = to_placement(shelves, len(game.sizes))
    slots = shelves.shape[1]
    outward: FloatArray = np.empty(slots)
    inward: FloatArray = np.empty(slots)
    changed, priced = np.zeros(len(shelves), np.int64), np.full(len(game.pairs), -1)
    swaps, before = 0, -1
    while swaps > before:
        before = swaps
        for pair in range(len(game.pairs)):
            a, b = game.pairs[pair, 0], game.pairs[pair, 1]
            if priced[pair] >= max(changed[a], changed[b]):
                continue
            priced[pair] = swaps
            room_a = price_moves(game, placement, shelves[a], a, b, outward)
            room_b = price_moves(game, placement, shelves[b], b, a, inward)
            best, from_a, from_b = TIE, -1, -1
            for i, k in np.ndindex(slots, slots):
                growth = game.sizes[shelves[b, k]] - game.sizes[shelves[a, i]]
                if outward[i] + inward[k] > best and -room_b <= growth <= room_a:
                    best, from_a, from_b = float(outward[i] + inward[k]), i, k
            if from_a >= 0:
                given, taken = shelves[a, from_a], shelves[b, from_b]
                shelves[a, from_a], shelves[b, from_b] = taken, given
                placement[a, given] = placement[b, taken] = False
                placement[a, taken] = placement[b, given] = True
                swaps += 1
                _mark_around(game, a, changed, swaps)
                _mark_around(game, b, changed, swaps)
    return swaps
