"""A forecast of demand and prices over the coming slots."""

import numpy as np
from pydantic import Field

from baselines.small_cell.estimate import EstimateKnobs, Seen, over_lives, pool, usual_day
from baselines.small_cell.planning import Scene
from baselines.small_cell.schedule import Outlook
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.clock import PARTS, clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices, fetch_price, slowed


class ForecastKnobs(EstimateKnobs):
    window: int = Field(8, ge=1, le=10_000)
    """Slots that it looks ahead."""
    discount: float = Field(0.9, gt=0, le=1)
    """Weight of each of them against the one before."""
    thrift: float = Field(1.5, ge=0)
    """Factor on the price of a fetch in a schedule, since a later miss may bring it for free."""


def over_the_day(
    config: SmallCellConfig,
    idle: Prices,
    now: FloatArray,
    parts: FloatArray,
    phase: int,
    weights: FloatArray,
) -> Outlook:
    """The coming slots, each counted by its weight. A stage is a part of the day.

    Args:
        now: (cells, contents) the estimate for this slot, which serves for this part of the day.
        parts: (cells, parts, contents) requests per slot in each part, from this one on.
    """
    times, length = clock(config), config.day_slots // PARTS
    slots = phase + np.arange(len(weights))
    load, slowness = (each[slots % config.day_slots] for each in (times.load, times.slowness))
    stage = slots // length - phase // length
    usual = np.where(
        stage, times.load.reshape(PARTS, -1).mean(axis=1)[slots // length % PARTS], load[0]
    )
    prices = slowed(idle, slowness)
    miss = prices.miss(1 + load * config.mean_requests / config.num_cells)
    demand = np.array([now, *(parts[:, ahead % PARTS] for ahead in range(1, stage[-1] + 1))])
    price, fetch = max(float(miss.mean()), 1e-30), fetch_price(prices)
    weight = weights * load / usual * miss / price
    return Outlook(demand, price, stage, weight, weights * fetch, config.lifetime_slots or 1)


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


def look_ahead(
    scene: Scene, seen: Seen, config: SmallCellConfig, idle: Prices, knobs: ForecastKnobs
) -> tuple[Scene, Outlook | None]:
    """What to plan for, given one observation's parts.

    Under shot noise that is the scene with the coming slots' mean demand. Under a daily cycle there
    is an outlook to schedule for.
    """
    counted = config.observe_misses or "popularity" in seen
    if not ("phase" in seen or ("ages" in seen and counted)):
        return scene, None
    batch = {name: part[None] for name, part in seen.items()}
    weights = knobs.discount ** np.arange(knobs.window)
    if "ages" in seen and counted:
        popularity = over_lives(batch, config, knobs.trust, weights / weights.sum())
        return scene._replace(demand=scene.demand.sum(axis=1, keepdims=True) * popularity), None
    parts = seen.get("expected_day")
    if not (config.daily and counted):  # Then only the prices are known to follow the day.
        parts = scene.demand[:, None].repeat(PARTS, axis=1)
    elif parts is None:
        parts = pool(usual_day(batch, config, knobs.day_pooling), knobs.pooling)[0]
    found = over_the_day(config, idle, scene.demand, parts, round(float(seen["phase"])), weights)
    outlook = found._replace(fetch_price=knobs.thrift * found.fetch_price)
    return _with_visitors(scene, config.num_cells), outlook
