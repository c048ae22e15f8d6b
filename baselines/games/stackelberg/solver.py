"""Leader and follower in turn: SMSA, Algorithm 1 of Zhuang and Zhou."""

from typing import NamedTuple

import numpy as np

from baselines.games.stackelberg import leader
from baselines.games.stackelberg.follower import swap_greedily
from baselines.games.stackelberg.game import (
    TIE,
    Game,
    count_slots,
    leader_cost,
    to_placement,
    to_shelves,
)
from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.rng import derive


class Outcome(NamedTuple):
    placement: BoolArray
    """(caches, contents) the best that the follower has left."""
    history: list[float]
    """The leader's cost after each round."""
    settled: bool
    """Whether the last round improved on nothing, rather than being the last allowed."""


def alternate(
    game: Game,
    appeal: FloatArray,
    frogs: leader.Frogs,
    key: int,
    max_rounds: int = 1000,
    refill: bool = False,
    start: BoolArray | None = None,
) -> Outcome:
    """Let the leader place and the follower swap, until a round gains nothing.

    Args:
        appeal: (caches, contents) weights by which random frogs draw their contents.
        refill: whether the leader also refills each cache of its best frog.
        start: (caches, contents) a placement that fits. By default, a random frog.
    """
    contents, slots = len(game.sizes), count_slots(game)
    appeal = np.ascontiguousarray(appeal, np.float64)
    if start is None:
        best: IntArray = np.empty((len(game.capacities), slots), np.int64)
        leader.spawn(game, appeal, derive(key, 0), best, np.empty(contents))
    else:
        best = to_shelves(start, slots)
    history: list[float] = []
    marks = np.empty(contents, np.int64)
    for turn in range(max_rounds):
        shelves = leader.leap_frogs(game, best, appeal, frogs, derive(key, turn + 1))
        if refill:
            leader.refill(game, shelves)
        swap_greedily(game, shelves)
        history.append(leader_cost(game, shelves, marks))
        # Where a swap can raise the load, the two players could otherwise go round in circles.
        if turn and history[-1] >= history[-2] - TIE:
            return Outcome(to_placement(best, contents), history, True)
        best = shelves
    return Outcome(to_placement(best, contents), history, False)
