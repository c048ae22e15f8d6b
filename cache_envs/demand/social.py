"""Demand from a social network: the three factors and eq. (1) of Hamidouche et al."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import generator
from cache_envs.demand.process import DemandProcess
from cache_envs.demand.zipf import zipf


class Society(NamedTuple):
    """Who follows whom, what they like, and what they share."""

    ties: IntArray
    """(2 × friendships, 2) a viewer l and its friend n. Each friendship is there both ways."""
    views: FloatArray
    """(2 × friendships,) how many of the friend's shares the viewer has watched, α_ln."""
    interests: FloatArray
    """(users, categories) each category's part of what a user has watched, V_gl / Σ V."""
    sharing: FloatArray
    """(users, categories) each category's part of what a user has shared, S_gl / Σ S."""
    appeal_rank: IntArray
    """(contents,) 0 for the most appealing. A content's category is this modulo their number."""
    shared: IntArray
    """(users, shares) the contents that each user is sharing."""


def society_bytes(settings: Any) -> int:
    """What one `Society` holds. Drawing or ranking by it takes once or twice as much again."""
    shares, friends = settings.shares_per_user, min(settings.mean_friends, settings.num_users)
    each = 16 * settings.num_categories + 8 * (friends + 1) * (shares + 3)
    return int(settings.num_users * max(each, 12 * settings.mean_friends))


def draw_friendships(
    rng: np.random.Generator, homes: IntArray, mean_friends: float, local_share: float
) -> IntArray:
    """(edges, 2) random pairs of users, `local_share` of them drawn within one cell.

    It may repeat a pair, or pair a user with itself.
    """
    count = round(len(homes) * mean_friends / 2)
    first, anyone = rng.integers(len(homes), size=(2, count))
    residents, cell = np.bincount(homes), homes[first]
    place = (residents.cumsum() - residents)[cell] + rng.integers(residents[cell])
    neighbour = homes.argsort(kind="stable")[place]
    return np.stack([first, np.where(rng.random(count) < local_share, neighbour, anyone)], axis=1)


def both_ways(edges: IntArray, num_users: int) -> IntArray:
    """(ties, 2) each of (edges, 2) friendships once in each direction, without loops."""
    one, other = edges[edges[:, 0] != edges[:, 1]].astype(np.int64).T
    codes = np.unique(np.concatenate([one * num_users + other, other * num_users + one]))
    return np.stack(np.divmod(codes, num_users), axis=1)


def draw_shares(
    rng: np.random.Generator, sharing: FloatArray, appeal_rank: IntArray, count: int
) -> IntArray:
    """(users, count) contents: a category by the user's habit, then a log-uniform rank in it."""
    users, categories = sharing.shape
    picks = rng.permuted(_categories_of(rng.multinomial(count, sharing), count), axis=1)
    members = (len(appeal_rank) - picks - 1) // categories + 1
    place = ((members + 1) ** rng.random((users, count))).astype(np.int64) - 1
    shared: IntArray = appeal_rank.argsort()[picks + categories * np.minimum(place, members - 1)]
    return shared


def _categories_of(counts: IntArray, total: int) -> IntArray:
    """(users, total) categories, each as often as (users, categories) `counts` says."""
    labels = np.tile(np.arange(counts.shape[1]), len(counts))
    return labels.repeat(counts.ravel()).reshape(len(counts), total)


def draw_society(
    rng: np.random.Generator,
    homes: IntArray,
    settings: Any,
    edges: IntArray | None = None,
) -> Society:
    """Users' interests scatter round one Zipf law, and their sharing round their interests.

    Friendships are drawn too, unless (friendships, 2) `edges` gives them.
    """
    if edges is None:
        edges = draw_friendships(rng, homes, settings.mean_friends, settings.local_friends)
    ties = both_ways(edges, len(homes))
    categories = min(settings.num_categories, settings.num_contents)
    interests = rng.dirichlet(categories * zipf(categories, 1.0), len(homes))
    sharing = interests * rng.exponential(size=interests.shape)
    sharing /= sharing.sum(axis=1, keepdims=True)
    appeal_rank = rng.permutation(settings.num_contents)
    views = rng.geometric(0.2, len(ties)).astype(np.float64)
    shared = draw_shares(rng, sharing, appeal_rank, settings.shares_per_user)
    return Society(ties, views, interests, sharing, appeal_rank, shared)


def local_popularity(
    society: Society, homes: IntArray, num_cells: int, social_weight: float
) -> FloatArray:
    """(cells, contents) eq. (1): over a cell's users, Σ I_sharing (γ I_social + (1-γ) I_interests).

    I_sharing counts the user beside its friends at the cell, or a lone user would ask for nothing.

    Args:
        homes: (users,) each user's cell.
        social_weight: γ.
    """
    (users, categories), contents = society.interests.shape, len(society.appeal_rank)
    viewer, friend = society.ties.T
    category = society.appeal_rank % categories
    audience = 1 + np.bincount(viewer[homes[viewer] == homes[friend]], minlength=users)
    impact = audience[:, None] * society.sharing

    by_interest = np.zeros((num_cells, categories))
    np.add.at(by_interest, homes, impact * society.interests)

    influence = society.views / np.bincount(viewer, society.views, users)[viewer]
    offered = society.shared[friend]
    pull = influence[:, None] * impact[viewer[:, None], category[offered]]
    pairs = homes[viewer, None].astype(np.int64) * contents + offered
    by_friends = np.bincount(pairs.ravel(), pull.ravel(), num_cells * contents)

    popularity: FloatArray = (1 - social_weight) * by_interest[:, category]
    return popularity + social_weight * by_friends.reshape(num_cells, contents)


def by_rank(scores: FloatArray, appeal_rank: IntArray, law: FloatArray) -> FloatArray:
    """Deal a (contents,) law, highest first, down each row's ranking. Appeal breaks ties."""
    order = appeal_rank.argsort()
    ranking = order[np.argsort(-scores[:, order], axis=1, kind="stable")]
    dealt = np.empty(scores.shape)
    np.put_along_axis(dealt, ranking, law, axis=1)
    return dealt


class SocialDemand(DemandProcess):
    """A Zipf law over each region's ranking by eq. (1). Each period, users share new contents."""

    shared_taste = 0.0

    def __init__(self, config: Any, num_envs: int) -> None:
        super().__init__(config, num_envs)
        self.societies: dict[int, Society] = {}

    def start(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray:
        for env, key, cells in zip(envs, keys, homes, strict=True):
            self.societies[env] = draw_society(generator(key), cells, self.config)
        return self._tastes(envs, homes)

    def renew(self, envs: IntArray, keys: IntArray, homes: IntArray) -> FloatArray:
        for env, key in zip(envs, keys, strict=True):
            society, rng = self.societies[env], generator(key)
            new = draw_shares(rng, society.sharing, society.appeal_rank, society.shared.shape[1])
            np.copyto(society.shared, new, where=rng.random(new.shape) < self.config.forgetting)
        return self._tastes(envs, homes)

    def _tastes(self, envs: IntArray, homes: IntArray) -> FloatArray:
        config = self.config
        law = zipf(config.num_contents, config.zipf, config.zipf_plateau)
        tastes = np.empty((len(envs), config.num_cells + 1, config.num_contents))
        for taste, env, cells in zip(tastes, envs, homes, strict=True):
            society = self.societies[env]
            scores = local_popularity(society, cells, config.num_cells, config.social_weight)
            taste[:] = by_rank(np.vstack([scores, scores.sum(axis=0)]), society.appeal_rank, law)
        return tastes
