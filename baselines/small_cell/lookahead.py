"""A receding-horizon planner: each slot it plans for those ahead, and carries out the first."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from baselines.small_cell.forecast import ForecastKnobs, look_ahead
from baselines.small_cell.greedy import take_turns
from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import ESTIMATE_SEARCH, Scene
from baselines.small_cell.primal_dual import PrimalDual, PrimalDualKnobs
from baselines.small_cell.schedule import Outlook, schedule
from cache_envs.arrays import FloatArray

TURNS, SCHEDULING_TURNS = 4, 2
SCHEDULING = ("window", "discount", "thrift", *ESTIMATE_SEARCH)
"""The knobs that act under a daily cycle."""


class LookaheadKnobs(ForecastKnobs, PrimalDualKnobs):
    turns: bool = False
    """Without a daily cycle: whether it optimises as `greedy` does, or as `primal-dual`."""


class Lookahead(PrimalDual):
    """Plans for the coming slots, by carrying the shared estimate of demand further ahead."""

    knobs_type = LookaheadKnobs
    knobs: LookaheadKnobs
    outlook: Outlook | None = None
    search: ClassVar[dict[str, Any]] = {
        "window": (1, 2, 4, 8, 16, 24, 48),
        "discount": (0.5, 0.7, 0.8, 0.9, 0.95, 1.0),
        "thrift": (0.5, 1.0, 1.5, 2.0, 3.0, 4.0),
        **PrimalDual.search,
        "turns": (False, True),
    }

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        ages, search = config.demand == "shot-noise", super().search_under(config)
        if config.day_slots > 1 and not ages:
            return {name: search[name] for name in search if name in SCHEDULING}
        idle = ("thrift",) if ages else ("thrift", "window", "discount")
        return {name: search[name] for name in search if name not in idle}

    def foresee(self, scene: Scene, seen: dict[str, FloatArray]) -> Scene:
        scene, self.outlook = look_ahead(scene, seen, self.config, self.idle_prices, self.knobs)
        if self.outlook is not None:  # A schedule prices each slot, and fetches for later ones.
            self.checks_prices = False
        return scene

    def plan(self, scene: Scene) -> FloatArray:
        knobs, coded, prices = self.knobs, self.config.coded, self.prices
        if self.outlook is not None:
            offers = list_offers(scene, prices, self.outlook.miss_price)
            turns = np.tile(np.arange(len(scene.capacities) - scene.fixed), SCHEDULING_TURNS)
            return schedule(scene, offers, prices, self.outlook, turns, coded)
        if knobs.turns:
            offers = list_offers(scene, prices)
            return take_turns(scene, offers, prices, knobs.patience, TURNS, coded)
        return super().plan(scene)


class MostHits(Lookahead):
    """`lookahead`, as if every link were equally fast: it seeks hits, and ignores the radio."""

    def foresee(self, scene: Scene, seen: dict[str, FloatArray]) -> Scene:
        return super().foresee(scene._replace(airtime=np.zeros_like(scene.airtime)), seen)
