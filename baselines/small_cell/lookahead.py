"""A receding-horizon planner: each slot it plans for those ahead, and carries out the first."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from baselines.small_cell.estimate import over_lives, pool, usual_day
from baselines.small_cell.forecast import over_the_day
from baselines.small_cell.greedy import take_turns
from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import ESTIMATE_SEARCH, Scene
from baselines.small_cell.primal_dual import PrimalDual, PrimalDualKnobs
from baselines.small_cell.schedule import Outlook, schedule
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.clock import PARTS

TURNS, SCHEDULING_TURNS = 4, 2
SCHEDULING = ("window", "discount", "thrift", *ESTIMATE_SEARCH)
"""The knobs that act under a daily cycle."""


class LookaheadKnobs(PrimalDualKnobs):
    window: int = Field(8, ge=1, le=10_000)
    """Slots that it looks ahead."""
    discount: float = Field(0.9, gt=0, le=1)
    """Weight of each of them against the one before."""
    thrift: float = Field(1.5, ge=0)
    """Factor on the price of a fetch in a schedule, since a later miss may bring it for free."""
    turns: bool = False
    """Without a daily cycle: whether it optimises as `greedy` does, or as `primal-dual`."""


def _with_visitors(scene: Scene, cells: int) -> Scene:
    """A cell that has no user now gets one who reaches it alone, to carry its later demand."""
    empty = np.setdiff1d(np.arange(cells), scene.links[:, 0])
    links = np.full((len(empty), scene.links.shape[1]), -1)
    links[:, 0] = empty
    return scene._replace(
        links=np.vstack([scene.links, links]),
        airtime=np.vstack([scene.airtime, np.full(links.shape, scene.airtime[:, 0].mean())]),
        share=np.append(scene.share, np.ones(len(empty))),
    )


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
        config, knobs = self.config, self.knobs
        counted = config.observe_misses or "popularity" in seen
        if not ("phase" in seen or ("ages" in seen and counted)):
            return scene
        batch = {name: part[None] for name, part in seen.items()}
        weights = knobs.discount ** np.arange(knobs.window)
        if "ages" in seen and counted:
            popularity = over_lives(batch, config, knobs.trust, weights / weights.sum())
            return scene._replace(demand=scene.demand.sum(axis=1, keepdims=True) * popularity)
        parts = seen.get("expected_day")
        if not (config.daily and counted):  # Then only the prices are known to follow the day.
            parts = scene.demand[:, None].repeat(PARTS, axis=1)
        elif parts is None:
            parts = pool(usual_day(batch, config, knobs.day_pooling), knobs.pooling)[0]
        phase = round(float(seen["phase"]))
        found = over_the_day(config, self.idle_prices, scene.demand, parts, phase, weights)
        self.outlook = found._replace(fetch_price=knobs.thrift * found.fetch_price)
        self.checks_prices = False  # A schedule prices each slot, and fetches for later ones.
        return _with_visitors(scene, config.num_cells)

    def plan(self, scene: Scene) -> FloatArray:
        knobs, coded, prices = self.knobs, self.config.coded, self.prices
        if self.outlook is not None:
            offers = list_offers(scene, prices, self.outlook.miss_price)
            return schedule(scene, offers, prices, self.outlook, SCHEDULING_TURNS, coded)
        if knobs.turns:
            offers = list_offers(scene, prices)
            return take_turns(scene, offers, prices, knobs.patience, TURNS, coded)
        return super().plan(scene)


class MostHits(Lookahead):
    """`lookahead`, as if every link were equally fast: it seeks hits, and ignores the radio."""

    def foresee(self, scene: Scene, seen: dict[str, FloatArray]) -> Scene:
        return super().foresee(scene._replace(airtime=np.zeros_like(scene.airtime)), seen)
