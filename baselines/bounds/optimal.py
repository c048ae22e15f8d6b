"""The optimal policy for one cell under Markov demand, by backward induction."""

from functools import lru_cache

import numpy as np

from baselines.policy import Policy, as_action
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.demand.markov import new_chain
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import SLACK
from cache_envs.models.small_cell.cost.prices import fetch_price, prices
from cache_envs.models.small_cell.observe.central import CLOCK_SLOTS
from cache_envs.settings import Settings

MOST_CONTENTS, MOST_STATES = 12, 8


@lru_cache(maxsize=4)
def solve_chain(config: SmallCellConfig) -> tuple[IntArray, float]:
    """The best set to hold by (slot, state, set at hand), and the least mean cost of a slot.

    A set is a number with one bit a content. What is at hand is what is held or was just requested,
    and each content's requests are Poisson. The radio's delay is the same under every policy, so
    that cost leaves it out.
    """
    price, chain, contents = prices(config), new_chain(config, 1), config.num_contents
    rates = config.mean_requests * chain.laws.astype(np.float64)
    members = np.arange(2**contents)[:, None] >> np.arange(contents) & 1
    choices = np.flatnonzero(members.sum(axis=1) <= config.capacities[0] * SLACK)
    fetches = (1 - members) @ members[choices].T
    misses = (rates @ (1 - members[choices]).T)[:, None]
    costs = misses * price.miss(1 + misses + fetches)
    costs += fetch_price(price) * fetches + price.storage * members[choices].sum(axis=1)
    costs[:, fetches > price.fetch_limit * SLACK] = np.inf
    value, best = np.zeros(costs.shape[:2]), []
    for _ in range(config.horizon):
        later = chain.stay * value + (1 - chain.stay) * np.roll(value, -1, axis=0)
        for j, asked in enumerate(-np.expm1(-rates.T)):
            later += asked[:, None] * (later[:, np.arange(2**contents) | 1 << j] - later)
        totals = costs + later[:, None, choices]
        best.append(choices[totals.argmin(axis=2)].astype(np.int16))
        value = totals.min(axis=2)
    return np.array(best[::-1]), float(value[:, 0].mean() / config.horizon)


class Optimal(Policy[SmallCellConfig, Settings]):
    """The exact optimum for one cell under Markov demand, given the chain's true law."""

    def __init__(self, config: SmallCellConfig, layout: Layout, knobs: Settings) -> None:
        super().__init__(config, layout, knobs)
        simple = not (config.coded or config.size_spread or config.popularity_noise or config.daily)
        simple &= config.observe_misses and not (config.lifetime_slots or config.users_change)
        small = config.num_contents <= MOST_CONTENTS and config.markov_states <= MOST_STATES
        alone = config.num_caches == 1 and config.demand == "markov"
        if not (simple and small and alone and config.horizon <= CLOCK_SLOTS):
            raise InputError(
                f"optimal needs one cell, demand=markov with at most {MOST_STATES} states and no "
                f"noise, at most {MOST_CONTENTS} whole contents of one size, and a horizon of at "
                f"most {CLOCK_SLOTS}, with no macro cache, expiry, road or hidden misses; "
                "use informed as the bound here"
            )

    def act(self, observations: FloatArray) -> FloatArray:
        seen, bits = self.layout.read(observations), np.arange(self.config.num_contents)
        at_hand = (seen["placement"] + seen["crossed"] > 0.5)[:, 0] @ 2**bits
        slots = np.minimum(np.rint(seen["clock"]), self.config.horizon - 1).astype(np.int64)
        chosen = solve_chain(self.config)[0][slots, seen["state"].argmax(axis=1), at_hand]
        return as_action(chosen[:, None] >> bits & 1)
