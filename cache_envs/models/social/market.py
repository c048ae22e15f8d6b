"""One instance of the game: who is where, what they want, and how fast their links are."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.rng import generator
from cache_envs.demand.social import by_rank, draw_society, local_popularity
from cache_envs.demand.zipf import zipf
from cache_envs.geometry import nearest_sites
from cache_envs.models.social.config import SocialConfig


class Market(NamedTuple):
    """Both sides' preferences are float32, so that an observation holds them exactly."""

    sites: FloatArray
    """(cells, 2) positions in a unit square."""
    residents: IntArray
    """(cells,) users at each cell."""
    popularity: FloatArray
    """(cells, videos) the law of a request at each cell; 0 where it has no users."""
    radio_rate: FloatArray
    """(cells,) mean capacity of a cell's radio links, in Mbit a slot."""
    delivery_rate: FloatArray
    """(cells, videos) the slower of that and the backhaul from the provider: 1 / T_D in eq. (2)."""
    estimate: FloatArray
    """(cells, videos) the popularity that cells work out from their users' friends, and observe."""


def _capacities(rng: np.random.Generator, total: float, spread: float, *shape: int) -> FloatArray:
    weights = rng.uniform(1 - spread, 1 + spread, shape)
    return weights * float(total / weights.sum())


def draw_market(config: SocialConfig, key: int) -> Market:
    """The instance of the episode with this key."""
    rng, cells, spread = generator(key), config.num_cells, config.link_spread
    sites, users = rng.random((cells, 2)), rng.random((config.num_users, 2))
    homes = nearest_sites(users, sites, 1, 0.0)[0][:, 0]
    residents = np.bincount(homes, minlength=cells)

    backhaul = _capacities(rng, config.total_backhaul_mbit, spread, cells, config.num_providers)
    radio = _capacities(rng, config.total_radio_mbit, spread, config.num_users)
    radio_rate = np.full(cells, config.mean_radio_mbit)
    np.divide(np.bincount(homes, radio, cells), residents, out=radio_rate, where=residents > 0)
    providers = rng.integers(config.num_providers, size=config.num_contents)
    delivery_rate = np.minimum(backhaul[:, providers], radio_rate[:, None])

    graph = config.graph
    society = draw_society(rng, homes, config, graph.edges if graph else None)

    def law(social_weight: float) -> FloatArray:
        weights = local_popularity(society, homes, cells, social_weight)
        if config.popularity == "zipf":
            weights = by_rank(weights, society.appeal_rank, zipf(config.num_contents, config.zipf))
        weights[~weights.any(axis=1)] = 1
        return np.asarray(weights / weights.sum(axis=1, keepdims=True) * (residents > 0)[:, None])

    popularity = estimate = law(config.social_weight).astype(np.float32)
    if config.true_social_weight is not None:
        popularity = law(config.true_social_weight).astype(np.float32)
    rates = radio_rate.astype(np.float32), delivery_rate.astype(np.float32)
    return Market(sites, residents, popularity, *rates, estimate)


def transfer_times(market: Market) -> tuple[FloatArray, FloatArray]:
    """Slots a Mbit with a cell to itself: (cells, 1) for a hit, (cells, videos) more for a miss."""
    hit = 1 / market.radio_rate.astype(np.float64)[:, None]
    return hit, 1 / market.delivery_rate.astype(np.float64) - hit


def expected_times(market: Market, num_requests: int) -> tuple[float, FloatArray]:
    """A request's mean slots a Mbit if all are hits, and (cells, videos) what each gap adds.

    A request shares its cell with each of the others with the chance that a user lives there.
    """
    chance = market.residents / market.residents.sum()
    weights = (chance * (1 + (num_requests - 1) * chance))[:, None] * market.popularity
    hit, extra = transfer_times(market)
    return float((weights * hit).sum()), weights * extra


def expected_satisfaction(market: Market, placement: BoolArray) -> float:
    """The chance that a request is served from its cell's cache."""
    hits = (market.popularity * placement).sum(axis=1, dtype=np.float64)
    return float(np.average(hits, weights=market.residents))


def draw_requests(market: Market, key: int, count: int) -> IntArray:
    """(cells, videos) requests, each by a uniform user and from its cell's popularity."""
    rng = generator(key)
    at_cell = rng.multinomial(count, market.residents / market.residents.sum())
    busy = at_cell > 0
    laws = market.popularity[busy].astype(np.float64)
    requests = np.zeros(market.popularity.shape, np.int64)
    requests[busy] = rng.multinomial(at_cell[busy], laws / laws.sum(axis=1, keepdims=True))
    return requests


def best_of_rows(scores: FloatArray, count: int) -> BoolArray:
    """Each row's `count` highest positive scores. A tie goes to the lower index."""
    chosen = scores > 0
    over = np.flatnonzero(chosen.sum(axis=1) > count)
    chosen[over[:, None], np.argsort(-scores[over], axis=1, kind="stable")[:, count:]] = False
    return chosen


def grant(market: Market, wishes: FloatArray, room: int, copies: int) -> BoolArray:
    """(cells, videos) what cells ask for within their room, and providers grant within quota."""
    asked = best_of_rows(wishes, room)
    return best_of_rows((market.delivery_rate * asked).T, copies).T
