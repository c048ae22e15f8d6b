"""Networks and demand drawn at random, on which the generalists train."""

import math
from typing import Any

import numpy as np

Values = dict[str, Any]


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


def draw_network(draw: Draw, cells: int) -> Values:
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


def draw_demand(draw: Draw, daily: bool, slot_seconds: float, contents: int) -> Values:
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
