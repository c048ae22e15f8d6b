"""Exact best responses, in turn."""

import numpy as np

from baselines.games.nash.game import Game
from baselines.links import users_in_reach
from baselines.small_cell.filling import heap_up, knapsack, sink
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel

TIE = 1e-9
"""A cell stays put if it would save less than this share of its cost."""
EDGE = 1e-12
PLAIN_ROUNDS, MOST_ROUNDS = 12, 200
"""After the plain rounds, cells with coded contents move half-way, which ends most cycles."""


@kernel
def _cost(game: Game, held: FloatArray, users: IntArray, cell: int, j: int, own: float) -> float:
    """What content j costs a cell, for a unit of size, if it holds the fraction `own`."""
    serving = 0.0
    for user in users:
        missing, price = 1.0, 0.0
        for k in range(game.sources.shape[1]):
            source = game.sources[user, k]
            if source >= 0:
                piece = min(missing, own if source == cell else held[source, j])
                price, missing = price + piece * game.link_prices[user, k], missing - piece
        serving += game.share[user] * (price + missing * game.miss_prices[user])
    fetched = max(own - game.at_hand[cell, j], 0.0)
    return float(game.demand[cell, j] * serving + game.storage * own + game.fetching[j] * fetched)


@kernel
def _stretch(
    game: Game, held: FloatArray, users: IntArray, cell: int, j: int, own: float
) -> tuple[float, float]:
    """What more of content j saves beyond `own`, and up to which fraction it saves that much.

    For each user, it takes the place of the dearest source in use.
    """
    saving, length = 0.0, 1 - own
    for user in users:
        missing, mine, dearest, used = 1.0, -1.0, 0.0, 0.0
        for k in range(game.sources.shape[1]):
            source = game.sources[user, k]
            if source >= 0 and missing > EDGE:
                piece = min(missing, own if source == cell else held[source, j])
                missing -= piece
                if source == cell:
                    mine = game.link_prices[user, k]
                elif mine >= 0 and piece > EDGE:
                    dearest, used = game.link_prices[user, k], piece
        if missing > EDGE:
            dearest, used = game.miss_prices[user], missing
        if used > 0:
            saving, length = saving + game.share[user] * (dearest - mine), min(length, used)
    saving = game.demand[cell, j] * saving - game.storage
    if own < game.at_hand[cell, j] - EDGE:
        return saving, min(own + length, game.at_hand[cell, j])
    return saving - game.fetching[j], own + length


@compiled
def best_response(game: Game, held: FloatArray, users: IntArray, cell: int) -> FloatArray:
    """(contents,) what is best for a cell with these own `users`, while the others keep `held`.

    Each content's cost is convex and piecewise linear, so the steepest stretches are best.
    """
    sizes, room = game.sizes, game.capacities[cell]
    best = np.zeros(len(sizes))
    if not game.coded:
        for j in range(len(sizes)):
            best[j] = _cost(game, held, users, cell, j, 0.0) - _cost(
                game, held, users, cell, j, 1.0
            )
        return knapsack(best, sizes, room)
    savings, ends, heap = np.zeros(len(sizes)), np.zeros(len(sizes)), np.empty(len(sizes), np.int64)
    for j in range(len(sizes)):
        savings[j], ends[j] = _stretch(game, held, users, cell, j, 0.0)
    count, _ = heap_up(savings, sizes, np.inf, heap)
    while count and room > EDGE:
        j = heap[0]
        end = min(ends[j], best[j] + room / sizes[j])
        best[j], room = end, room - (end - best[j]) * sizes[j]
        savings[j], ends[j] = _stretch(game, held, users, cell, j, end)
        if savings[j] <= 0 or best[j] >= 1 - EDGE:
            heap[0], count = heap[count - 1], count - 1
        sink(heap, count, 0, savings)
    return best


@compiled
def take_turns(game: Game, start: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The (cells, contents) placement, and in each round the largest share that a cell could save.

    It is an equilibrium if the last of these is 0.
    """
    held, history = start.copy(), np.zeros(MOST_ROUNDS)
    starts, users = users_in_reach(game.homes.reshape(-1, 1), len(held))
    audience_starts, audience = users_in_reach(game.sources, len(held))
    stale = np.ones(len(held), np.bool_)
    for turn in range(MOST_ROUNDS):
        step = 0.5 if game.coded and turn >= PLAIN_ROUNDS else 1.0
        for cell in range(len(held) - game.fixed):
            if not stale[cell]:
                continue
            own, stale[cell] = users[starts[cell] : starts[cell + 1]], False
            best, now, saved = best_response(game, held, own, cell), 0.0, 0.0
            for j in range(len(best)):
                present = game.sizes[j] * _cost(game, held, own, cell, j, held[cell, j])
                now += present
                if best[j] != held[cell, j]:
                    saved += present - game.sizes[j] * _cost(game, held, own, cell, j, best[j])
            if saved > TIE * now:
                history[turn] = max(history[turn], saved / now)
                for j in range(len(best)):
                    held[cell, j] += step * (best[j] - held[cell, j])
                for user in audience[audience_starts[cell] : audience_starts[cell + 1]]:
                    stale[game.homes[user]] |= game.homes[user] != cell or step < 1
        if history[turn] == 0:
            return held, history[: turn + 1]
    return held, history
