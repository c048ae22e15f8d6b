"""The backward (HJB) and forward (Fokker-Planck) sweeps of Kim et al., eqs. (21) and (19).

An action shifts every storage point by the same distance. Each row over storage is therefore
padded at both ends, and the loops over it have no branch and vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.games.mean_field.game import Game
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel


class Tables(NamedTuple):
    """What the sweeps read and write."""

    prices: FloatArray
    """(steps, 2) the overlap I that cells assume, and a toll on each unit of download."""
    value: FloatArray
    """(steps + 1, X, Q) least cost to go, v."""
    density: FloatArray
    """(steps + 1, X, Q) share of cells in each state, m."""
    usage: FloatArray
    """(steps, 2) the population's mean download, and its mean φ/(R·x)."""
    ahead: FloatArray
    """(steps, X, pad + Q + pad) the next value, averaged over the next popularity."""
    starts: IntArray
    """(A,) the place in a padded row at or below where each action takes Q = 0."""
    beyond: FloatArray
    """(A,) the chance of landing one place higher."""
    weights: FloatArray
    """(A + 1, Q) room for one row's unnormalised policy, and last its total."""
    landed: FloatArray
    """(pad + Q + pad,) room for one row's mass after its move."""


def allocate(game: Game) -> Tables:
    steps, (levels, points) = game.steps, game.initial.shape
    shifts = np.minimum(np.maximum(game.moves / game.free[1], -points), points)
    below = np.floor(shifts)
    pad = int(np.abs(below).max()) + 1
    return Tables(
        prices=np.zeros((steps, 2)),
        value=np.empty((steps + 1, levels, points)),
        density=np.empty((steps + 1, levels, points)),
        usage=np.empty((steps, 2)),
        ahead=np.empty((steps, levels, points + 2 * pad)),
        starts=below.astype(np.int64) + pad,
        beyond=shifts - below,
        weights=np.empty((len(shifts) + 1, points)),
        landed=np.empty(points + 2 * pad),
    )


@kernel
def add_scaled(total: FloatArray, row: FloatArray, factor: float) -> None:
    for q in range(len(row)):
        total[q] += factor * row[q]


@kernel
def action_cost(game: Game, prices: FloatArray, step: int, x: int, action: int) -> float:
    """The part of a step's cost (7) that the action decides."""
    backhaul = game.backhaul[action] * (1 + prices[step, 0]) / game.popularity[x]
    cost: float = (backhaul + prices[step, 1] * game.downloads[action]) / game.steps
    return cost


@kernel
def backward(game: Game, tables: Tables) -> float:
    """Fill `value` and `ahead` for the present `prices`. Returns the mean value at the start."""
    levels, points = game.initial.shape
    pad, cost = (len(tables.landed) - points) // 2, 0.0
    for x in range(levels):
        for q in range(points):
            tables.value[game.steps, x, q] = game.terminal[q]
    for step in range(game.steps - 1, -1, -1):
        for x in range(levels):
            ahead, best = tables.ahead[step, x], tables.value[step, x]
            ahead[:] = 0.0
            for following in range(levels):
                chance = game.fluctuation[x, following]
                if chance > 0:
                    add_scaled(ahead[pad:], tables.value[step + 1, following], chance)
            ahead[:pad] = ahead[pad]
            ahead[pad + points :] = ahead[pad + points - 1]
            best[:] = math.inf
            for action in range(len(game.downloads)):
                now, up = action_cost(game, tables.prices, step, x, action), tables.beyond[action]
                row = ahead[tables.starts[action] :]
                for q in range(points):
                    total = now + (1 - up) * row[q] + up * row[q + 1]
                    best[q] = min(best[q], total)
            add_scaled(best, game.holding, 1 / game.steps)
    for x in range(levels):
        for q in range(points):
            cost += game.initial[x, q] * tables.value[0, x, q]
    return cost


@kernel
def weigh(game: Game, tables: Tables, step: int, x: int, band: float) -> None:
    """Fill `weights`: each action's is `band` less its excess over the best, or else 0."""
    totals, value, span = tables.weights[-1], tables.value[step, x], 1 / game.steps
    totals[:] = 0.0
    for action in range(len(game.downloads)):
        now, up = action_cost(game, tables.prices, step, x, action), tables.beyond[action]
        row, weights = tables.ahead[step, x, tables.starts[action] :], tables.weights[action]
        for q in range(len(totals)):
            excess = now + span * game.holding[q] + (1 - up) * row[q] + up * row[q + 1] - value[q]
            weights[q] = max(band - excess, 0.0)
        add_scaled(totals, weights, 1.0)


@kernel
def forward(game: Game, tables: Tables, band: float) -> None:
    """Fill `density` and `usage` under the policy of `weigh`. Mass is moved, so none is lost."""
    (levels, points), landed, scale = game.initial.shape, tables.landed, tables.weights[-1]
    pad = (len(landed) - points) // 2
    tables.density[:] = 0.0
    tables.usage[:] = 0.0
    for x in range(levels):
        add_scaled(tables.density[0, x], game.initial[x], 1.0)
    for step in range(game.steps):
        for x in range(levels):
            weigh(game, tables, step, x, band)
            for q in range(points):
                scale[q] = tables.density[step, x, q] / scale[q]
            landed[:] = 0.0
            for action in range(len(game.downloads)):
                flow, mass = tables.weights[action], 0.0
                for q in range(points):
                    flow[q] *= scale[q]
                    mass += flow[q]
                if mass > 0:
                    start, up = tables.starts[action], tables.beyond[action]
                    add_scaled(landed[start:], flow, 1 - up)
                    add_scaled(landed[start + 1 :], flow, up)
                    tables.usage[step, 0] += mass * game.downloads[action]
                    tables.usage[step, 1] += mass * game.backhaul[action] / game.popularity[x]
            for place in range(pad):
                landed[pad] += landed[place]
                landed[pad + points - 1] += landed[pad + points + place]
            for following in range(levels):
                chance = game.fluctuation[x, following]
                if chance > 0:
                    add_scaled(tables.density[step + 1, following], landed[pad:-pad], chance)


@compiled
def write_policy(game: Game, tables: Tables, band: float, chances: FloatArray) -> None:
    """Fill (steps, X, A, Q) `chances` with the policy of `weigh`."""
    for step in range(game.steps):
        for x in range(len(game.popularity)):
            weigh(game, tables, step, x, band)
            totals = tables.weights[-1]
            for action in range(len(game.downloads)):
                row, weights = chances[step, x, action], tables.weights[action]
                for q in range(len(row)):
                    row[q] = weights[q] / totals[q]
