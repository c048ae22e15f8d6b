"""The game's cost as a linear programme: for all cells together, or for one alone."""

import numpy as np

from baselines.games.nash.game import Game
from baselines.programme import Programme
from cache_envs.arrays import FloatArray, IntArray


def cheapest(game: Game, cells: IntArray, held: FloatArray) -> FloatArray:
    """The placement that costs these `cells` least together, while the others keep `held`."""
    contents, programme = len(game.sizes), Programme()
    users = np.flatnonzero(np.isin(game.homes, cells))
    sizes, usable = np.tile(game.sizes, len(cells)), np.tile(game.sizes > 0, len(cells))
    chosen = np.full(held.shape, -1)
    own = programme.variables(len(sizes), game.storage * sizes, usable, whole=not game.coded)
    chosen[cells] = own.reshape(len(cells), contents)
    room = programme.rows(len(cells), high=game.capacities[cells])
    programme.add(room.repeat(contents), own, sizes)
    beyond = programme.rows(len(own), high=game.at_hand[cells].ravel())
    programme.add(beyond, own)
    programme.add(
        beyond, programme.variables(len(own), np.tile(game.fetching, len(cells)) * sizes), -1
    )
    for user in users:
        volume = game.share[user] * game.demand[game.homes[user]] * game.sizes
        whole_request = programme.rows(contents, high=1)
        for source, price in zip(game.sources[user], game.link_prices[user], strict=True):
            if source < 0:
                continue
            free = chosen[source, 0] >= 0
            saving = volume * (game.miss_prices[user] - price)
            pieces = programme.variables(contents, -saving, 1.0 if free else held[source])
            programme.add(whole_request, pieces)
            if free:
                from_cache = programme.rows(contents, high=0)
                programme.add(from_cache, pieces)
                programme.add(from_cache, chosen[source], -1)
    found = programme.solve(gap=0.0)[chosen[cells]].clip(0, 1)
    placement = held.copy()
    placement[cells] = found if game.coded else found.round()
    return placement
