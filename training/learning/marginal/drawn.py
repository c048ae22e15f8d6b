"""The wide distribution of settings on which the generalist trains.

Every number is drawn from a range, so no task and no variation of one is ever met as it stands.
"""

import math
from typing import Any

import numpy as np

from training.learning.made_up_log import MadeUpLog

Values = dict[str, Any]
MOST_PAIRS = 2000


class Draw:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def even(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def wide(self, low: float, high: float) -> float:
        """Even in its logarithm."""
        return math.exp(self.even(math.log(low), math.log(high)))

    def count(self, low: int, high: int) -> int:
        return int(self.wide(low, high + 1))

    def one_of(self, **shares: float) -> str:
        return str(self.rng.choice(list(shares), p=list(shares.values())))


def _network(draw: Draw, cells: int) -> Values:
    values: Values = {
        "num_cells": cells,
        "num_users": max(round(cells * draw.wide(2.5, 6)), 2),
        "area_m": cells**0.5 * (draw.wide(55, 110) if draw.chance(0.6) else draw.wide(100, 380)),
        "cell_layout": draw.one_of(random=0.75, grid=0.1, clusters=0.15),
    }
    if draw.chance(0.15):
        values["max_links"] = draw.count(1, 4)
    if draw.chance(0.15):
        values |= {"path_loss": "umi", "transmit_power_dbm": 30, "num_antennas": draw.count(8, 64)}
        values["min_efficiency"] = draw.even(0.4, 1)
    if cells > 1 and draw.chance(0.15):
        values["wire_neighbours"] = draw.count(1, min(cells - 1, 8))
        if draw.chance(0.6):
            values["macro_cache_size"] = draw.count(4, 24)
            values["macro_control"] = draw.one_of(rule=0.8, action=0.2)
    return values


def _caches(draw: Draw, cells: int, contents: int, most: float) -> Values:
    coded, room = draw.chance(0.6), draw.wide(2, max(most, 2.5))
    rooms = [room * draw.wide(0.4, 2) for _ in range(cells)] if draw.chance(0.2) else [room] * cells
    rooms = [min(each, 0.6 * contents) for each in rooms]
    return {"coded": coded, "cache_size": [max(round(each), 1) for each in rooms]}


def _prices(draw: Draw, slot_seconds: float, requests: float) -> Values:
    """For a cell with so many requests a slot."""
    crossing = slot_seconds * min(draw.wide(0.03, 1.6) / requests, 0.9)
    bits, air = 1e7 * crossing, draw.wide(0.04, 0.2) if draw.chance(0.7) else draw.wide(0.2, 0.6)
    return {
        **{"slot_seconds": slot_seconds, "content_bits": bits, "backhaul_rate_bps": 1e7},
        **{"bandwidth_hz": 1e7 / air / 5, "cache_weight": draw.wide(0.015, 0.06)},
        **{"delay_weight": draw.even(0.35, 0.7), "backhaul_weight": draw.even(0.25, 0.65)},
    }


def _demand(draw: Draw, daily: bool, slot_seconds: float, contents: int) -> Values:
    kinds = {"restaurant": 0.38, "zipf": 0.21, "shot-noise": 0.28, "markov": 0.08, "social": 0.05}
    name = "zipf" if daily and draw.chance(0.75) else draw.one_of(**kinds)
    values: Values = {"demand": name}
    if name == "shot-noise":
        births = contents * draw.wide(0.08, 0.32)
        return values | {"births_per_day": births, "volume_tail": draw.wide(1.5, 4)}
    if name == "restaurant":
        values |= {"concentration": draw.wide(2, 12), "discount": draw.even(0.1, 0.5)}
        values |= {"shared_taste": draw.even(0.4, 1), "popularity_noise": draw.even(0.05, 0.35)}
    else:
        values["zipf"] = draw.even(0.6, 1.1) if draw.chance(0.6) else draw.even(1.1, 2.1)
    if name in ("restaurant", "social"):
        values |= {"period": draw.count(8, 60), "forgetting": draw.even(0.3, 0.9)}
    if name == "zipf":
        values["shared_taste"] = min(max(1.15 - draw.wide(0.08, 1.4), 0), 1)
        values["daily_taste"] = daily * draw.chance(0.5) * min(draw.even(0.3, 1.3), 1)
    if name == "markov":
        values |= {"markov_states": draw.count(2, 5), "markov_stay": draw.even(0.75, 0.98)}
    return values


def _drawn(draw: Draw) -> Values:
    cells, daily = 1 if draw.chance(0.06) else draw.count(3, 14), draw.chance(0.36)
    large = draw.chance(0.2)
    contents = draw.count(100, 500) if large else draw.count(10 if cells == 1 else 30, 100)
    cells = min(cells, MOST_PAIRS // contents)
    values, seconds = _network(draw, cells), float(draw.rng.choice([1200, 1800, 3600, 3600]))
    values |= _demand(draw, daily, seconds, contents)
    values |= _caches(draw, cells, contents, 30 if large or draw.chance(0.25) else 10)
    sparse = daily or values["demand"] == "shot-noise"
    each = draw.wide(0.25, 1.5) if sparse else draw.wide(0.6, 5)
    values |= {"num_contents": contents, "horizon": draw.count(60, 260)}
    if daily:
        values |= {
            "daily": True,
            "peak_backhaul": draw.wide(0.08, 1),
            "commuting": draw.chance(0.45),
        }
    elif not sparse and draw.chance(0.14):
        # A vehicle passes a cell in a slot or a few.
        each, length = draw.wide(0.15, 1), cells * draw.wide(70, 250)
        values |= {"cell_layout": "road", "area_m": length, "num_users": cells * draw.count(4, 9)}
        values["speed_mps"] = draw.wide(30, 130) / seconds
    elif draw.chance(0.08):
        values["speed_mps"] = draw.wide(2, 40) / seconds
    if draw.chance(0.35):
        values["size_spread"] = draw.even(0.2, 1.1)
    if draw.chance(0.04):
        values["lifetime_slots"] = draw.count(3, 60)
    if draw.chance(0.03):
        values["observe_popularity"] = "exact"
    if draw.chance(0.05):
        values |= {"fast_slots": draw.wide(2, 10), "slow_slots": draw.wide(15, 100)}
    prices = _prices(draw, seconds, each * values["num_users"] / cells)
    return values | prices | {"requests_per_user": each}


def made_up_log(draw: Draw, requests: int, users: int, scale: float) -> MadeUpLog:
    """About `requests` of them, in which a content lives for about `scale` requests."""
    shares = {
        "steady": draw.chance(0.55) * draw.wide(0.1, 10),
        "loops": draw.chance(0.08) * draw.wide(0.05, 1),
        "scans": draw.chance(0.15) * draw.wide(0.05, 2),
    }
    return MadeUpLog(
        requests=max(int(requests / (1 + sum(shares.values()))), 100),
        **shares,
        **{"users": users, "tail": draw.wide(0.7, 3.5), "most": draw.count(30, 3000)},
        **{"life": scale * draw.wide(0.05, 20), "life_spread": draw.even(0.8, 3)},
        **{"locality": draw.even(0, 0.9), "catalogue": draw.count(500, 30_000)},
        **{"zipf": draw.even(0.5, 1.1), "run": draw.count(30, 5000), "passes": draw.count(1, 3)},
        echoes=draw.chance(0.4) * draw.wide(0.02, 0.5),
        session=draw.wide(3, 200) if draw.chance(0.2) else 1,
        size_spread=draw.chance(0.2) * draw.even(0.3, 1.5),
    )


def _logged(draw: Draw, seed: int) -> Values:
    cells, each = draw.count(1, 6), draw.wide(4, 64)
    values, slots = _network(draw, cells), draw.count(100, 300)
    total = max(round(cells * each), 4)
    log = made_up_log(draw, 4 * slots * total, values["num_users"], 30 * total)
    values |= _caches(draw, cells, 10**6, min(150, MOST_PAIRS / cells / 4))
    values |= _prices(draw, 600.0, each) | {"horizon": slots}
    if log.size_spread:
        values["size_column"] = "size"
    return values | {"trace": log.draw(seed), "requests_per_slot": total}


def draw_settings(seed: int, logs: float) -> Values:
    """Settings over those of `SmallCellCaching-v0`. With chance `logs`, they hold a made-up log."""
    draw = Draw(np.random.default_rng(seed))
    return _logged(draw, seed) if draw.chance(logs) else _drawn(draw)
