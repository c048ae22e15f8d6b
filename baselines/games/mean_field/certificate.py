"""Exploitability, by dynamic programming on the game's written-out transition matrices."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from baselines.games.mean_field.game import Game
from cache_envs.arrays import FloatArray

ACCEPTED_SHARE = 1e-3
"""A policy is accepted if a cell can save at most this share of its cost."""


class Verdict(NamedTuple):
    cost: float
    """Mean cost of a cell that follows the policy."""
    exploitability: float
    """What it saves by its best deviation."""

    @property
    def accepted(self) -> bool:
        return self.exploitability <= ACCEPTED_SHARE * self.cost + 1e-9


def storage_transitions(game: Game) -> Any:
    """Sparse (Q·A, Q): row q·A + a is the law of the next storage after action a at point q."""
    free = game.free
    targets = np.clip(free[:, None] + game.moves, free[0], free[-1]).ravel()
    upper = np.clip(np.searchsorted(free, targets), 1, len(free) - 1)
    share = (targets - free[upper - 1]) / (free[upper] - free[upper - 1])
    places = np.tile(np.arange(len(targets)), 2), np.concatenate([upper - 1, upper])
    chances = np.concatenate([1 - share, share])
    return sparse.csr_array((chances, places), shape=(len(targets), len(free)))


def induced_overlap(game: Game, policy: FloatArray) -> FloatArray:
    """(steps,) the overlap when all cells follow a (steps, X, Q, A) policy."""
    arrivals, density, means = storage_transitions(game).T, game.initial, []
    for chances in policy:
        joint = density[..., None] * chances
        means.append(joint.sum(axis=(0, 1)) @ game.downloads)
        density = (arrivals @ joint.reshape(len(joint), -1).T @ game.fluctuation).T
    return np.array([game.coupling * mean for mean in means])


def judge(game: Game, policy: FloatArray, overlap: FloatArray) -> Verdict:
    """One cell's cost under a policy, and its best saving, against a given (steps,) overlap."""
    moves = storage_transitions(game)

    def action_values(value: FloatArray, running: FloatArray) -> FloatArray:
        """(Q, A, X) from the next step's (Q, X) value."""
        total: FloatArray = (moves @ (value @ game.fluctuation.T)).reshape(-1, *running.shape)
        total += running
        return total

    best = followed = np.outer(game.terminal, np.ones(len(game.popularity)))
    holding = game.holding[:, None] / game.steps
    for chances, shared in zip(policy[::-1], overlap[::-1], strict=True):
        running = np.outer(game.backhaul, (1 + shared) / game.popularity / game.steps)
        best = holding + action_values(best, running).min(axis=1)
        followed = holding + np.einsum("qax,xqa->qx", action_values(followed, running), chances)
    cost, least = (float(np.sum(game.initial.T * value)) for value in (followed, best))
    return Verdict(cost, max(cost - least, 0.0))


def certify(game: Game, policy: FloatArray) -> Verdict:
    """Judge a (steps, X, Q, A) policy against the mean field that it causes."""
    return judge(game, policy, induced_overlap(game, policy))


def sample_downloads(
    game: Game, policy: FloatArray, cells: int, rng: np.random.Generator
) -> FloatArray:
    """(steps,) the mean download of a sample of cells that follow a policy."""

    def pick(laws: FloatArray) -> Any:
        totals = laws.cumsum(axis=1)
        return (totals < rng.random((cells, 1)) * totals[:, -1:]).sum(axis=1)

    states = rng.choice(game.initial.size, cells, p=game.initial.ravel())
    (x, q), moves, means = np.divmod(states, len(game.free)), storage_transitions(game), []
    for chances in policy:
        actions = pick(chances[x, q])
        means.append(game.downloads[actions].mean())
        x, q = pick(game.fluctuation[x]), pick(moves[q * len(game.downloads) + actions].toarray())
    return np.array(means)


def finite_gains(
    game: Game, policy: FloatArray, cells: int, samples: int, rng: np.random.Generator
) -> FloatArray:
    """(samples,) gains whose mean bounds the exploitability among two or more `cells` from above.

    The deviator is told every download that the others will make. They do not react to it, so no
    strategy that only watches them can gain more. The game's `coupling` is kept as it is.
    """
    paths = (sample_downloads(game, policy, cells - 1, rng) for _ in range(samples))
    return np.array([judge(game, policy, game.coupling * path).exploitability for path in paths])
