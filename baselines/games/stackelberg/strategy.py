"""The Stackelberg game as a policy for the main environment.

The stations are the cells, and a macro cache that is in the action. The delay from a cache is the
link's mean airtime plus the time on any wire, and the load is the demand that reaches the origin.
Unlike in the paper, both players pay for a fetch.
"""

import zlib
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.games.stackelberg.game import Game, make_game
from baselines.games.stackelberg.leader import Frogs
from baselines.games.stackelberg.solver import alternate
from baselines.small_cell.filling import fill
from baselines.small_cell.marginal import sources_of
from baselines.small_cell.planning import (
    PLANNER_SEARCH,
    Planner,
    PlannerKnobs,
    Scene,
    demand_in_reach,
    fetch_share,
)
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.cost.prices import Prices


class StackelbergKnobs(PlannerKnobs):
    load_weight: float = Field(0.5, ge=0, le=1)
    """Weight of the load in the leader's cost, α."""
    patience: float = Field(16.0, gt=0)
    """Slots over which a fetch must pay for itself."""
    frog_bias: float = Field(2.0, ge=0, le=16)
    """A random frog draws contents in proportion to this power of their demand and bonus."""
    outreach: float = Field(0.1, ge=0, le=1)
    """Weight in that demand of users who reach a cell that is not their nearest."""
    subgroups: int = Field(2, ge=1, le=32)
    """Subgroups of frogs."""
    subgroup_size: int = Field(2, ge=2, le=32)
    """Frogs in a subgroup. The worse half of them leap."""
    generations: int = Field(12, ge=0, le=10**5)
    """Shuffles of the frogs in one move of the leader."""
    rounds: int = Field(1, ge=1, le=1000)
    """Most rounds of leader and follower in one plan. The next plan goes on from the result."""
    refill: bool = False
    """Whether the leader also refills each cache, which is the method of `greedy`."""


def neighbours(links: IntArray, cells: int) -> IntArray:
    """(pairs, 2) cells of which one is a user's nearest and the other among its sources."""
    home, other = links[:, :1], links[:, 1:]
    codes = np.unique((np.minimum(home, other) * cells + np.maximum(home, other))[other >= 0])
    return np.stack(np.divmod(codes, cells), axis=1)


def _below_macro(scene: Scene, prices: Prices) -> Scene:
    """The game has no fixed caches, so what a scripted macro cache spares leaves the demand."""
    seconds, price = scene.tiers[:, -1]
    spared = 1 - prices.transfer(seconds, price, 0) / max(prices.miss(0), 1e-30)
    return scene._replace(
        demand=scene.demand * (1 - spared * scene.placement[-1]),
        links=scene.links[:, :-1].copy(),
        airtime=scene.airtime[:, :-1].copy(),
        tiers=scene.tiers[:, :-1].copy(),
    )


class StackelbergStrategy(Planner[StackelbergKnobs]):
    """A frog-leaping leader places contents, and neighbours swap them (Zhuang and Zhou)."""

    knobs_type, plans_for = StackelbergKnobs, "macro"
    checks_prices = True
    search: ClassVar[dict[str, Any]] = PLANNER_SEARCH | {
        "stickiness": (0.0, 0.25, 0.5, 1.0, 2.0, 4.0),
        "load_weight": (0.1, 0.5, 0.9),
        "patience": (2.0, 4.0, 8.0, 16.0, 32.0, 64.0),
        "frog_bias": (0.5, 1.0, 1.5, 2.0, 4.0),
        "outreach": (0.0, 0.1, 0.25, 0.5, 1.0),
    }

    def as_game(self, scene: Scene) -> Game:
        """Users ask for their share of their nearest cell's demand, by radio and by wire."""
        knobs, sources = self.knobs, sources_of(scene, self.prices)
        radios = scene.links.shape[1] - scene.tiers.shape[1]
        volume = scene.share[:, None] * (scene.demand * scene.sizes)[scene.links[:, 0]]
        game = make_game(
            demand=volume,
            sources=scene.links,
            delays=np.hstack([scene.airtime[:, :radios], sources.delay[:, radios:-1]]),
            origin=sources.delay[:, -1].copy(),
            sizes=scene.sizes,
            capacities=scene.capacities,
            pairs=neighbours(scene.links, len(scene.capacities)),
            load_weight=knobs.load_weight,
        )
        fetched = (1 - scene.at_hand) * scene.sizes / max(volume.sum(), 1e-30)
        game.charges[:] = fetched * fetch_share(scene, knobs.patience)
        return game

    def plan(self, scene: Scene) -> FloatArray:
        if scene.fixed:
            scene = _below_macro(scene, self.prices)
        knobs, worth = self.knobs, demand_in_reach(scene, self.knobs.outreach) * scene.bonus
        worth /= np.maximum(worth.max(axis=1, keepdims=True), 1e-30)
        size = knobs.subgroup_size
        held = alternate(
            self.as_game(scene),
            appeal=worth**knobs.frog_bias,
            frogs=Frogs(knobs.subgroups, size, size // 2, knobs.generations),
            key=zlib.crc32(scene.demand.tobytes()),
            max_rounds=knobs.rounds,
            refill=knobs.refill,
            start=scene.placement > 0.999,
        ).placement
        # The game places whole contents. Room that they leave goes to what needs no fetch.
        spare = worth * (scene.at_hand > 0)
        return fill(np.where(held, 2.0, spare), scene.sizes, scene.capacities, self.config.coded)
