"""The closed forms of Li et al. for a large population, and what traffic costs."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from cache_envs.arrays import FloatArray
from cache_envs.models.d2d.game import Game


class Traffic(NamedTuple):
    """What each device moves in a slot. Every array is (users,)."""

    local: FloatArray
    """From its own cache, T^L."""
    received: FloatArray
    """From neighbours, T^in."""
    cellular: FloatArray
    """From the base station, T^B."""
    sent: FloatArray
    """To neighbours, T^out."""
    misses: FloatArray
    """Requests that go to the base station, whatever their size."""


def encounter_probability(share: FloatArray, neighbours: float) -> FloatArray:
    """(contents,) chance of meeting a device that holds each content: P_f, eq. (12).

    Args:
        share: (contents,) fraction of devices that hold each content, η.
        neighbours: mean number of devices met, ψ.
    """
    met: FloatArray = -np.expm1(-share * neighbours)
    return met


def requests_served(share: FloatArray, popularity: FloatArray, neighbours: float) -> FloatArray:
    """(contents,) requests that one holder serves in a slot: N_f, eq. (17). At η = 0 it is q·ψ."""
    served: FloatArray = (1 - share) * popularity * neighbours * exprel(-share * neighbours)
    return served


def expected_traffic(game: Game, placement: FloatArray) -> Traffic:
    """Eqs. (2) to (4) and (6), for (users, contents) caching probabilities."""
    share, neighbours = placement.mean(axis=0), game.config.neighbours
    met, demand = encounter_probability(share, neighbours), game.popularity * game.sizes
    return Traffic(
        local=placement @ demand,
        received=(1 - placement) @ (met * demand),
        cellular=(1 - placement) @ ((1 - met) * demand),
        sent=placement @ (requests_served(share, game.popularity, neighbours) * game.sizes),
        misses=(1 - placement) @ ((1 - met) * game.popularity),
    )


def cost_terms(game: Game, placement: FloatArray, traffic: Traffic) -> FloatArray:
    """(3, users) minus the utility (7), split into nearby traffic, cellular traffic and storage."""
    config = game.config
    nearby = config.local_cost * traffic.local + config.d2d_cost * traffic.received
    income = (config.sharing_reward - config.privacy_cost) * traffic.sent
    storage = game.cache_costs * (placement**2 @ game.sizes**2)
    return np.stack([nearby - income, config.cellular_cost * traffic.cellular, storage])


def loads(game: Game, traffic: Traffic) -> dict[str, float]:
    """The figures of section IV and their parts, as means over devices."""
    config = game.config
    local, received, cellular = (float(part.mean()) for part in traffic[:3])
    nearby = config.local_cost * local + config.d2d_cost * received
    return {
        "transmission_cost": nearby + config.cellular_cost * cellular,
        "cellular_load": cellular,
        "d2d_load": received,
        "local_load": local,
    }


def expected_figures(game: Game, placement: FloatArray) -> dict[str, float]:
    """A device's mean `cost`, and the `loads`, by the closed forms."""
    traffic = expected_traffic(game, placement)
    cost = cost_terms(game, placement, traffic).sum(axis=0).mean()
    return {"cost": float(cost), **loads(game, traffic)}
