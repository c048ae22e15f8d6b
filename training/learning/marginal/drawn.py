"""The wide distribution of settings on which the generalist trains.

Every number is drawn from a range, so no task and no variation of one is ever met as it stands.
"""

import numpy as np

from training.learning.draws import Draw, Values, draw_demand, draw_network
from training.learning.made_up_log import MadeUpLog

MOST_PAIRS = 2000


def _caches(draw: Draw, cells: int, contents: int, most: float) -> Values:
    coded, room = draw.chance(0.6), draw.wide(2, max(most, 2.5))
    rooms = [room * draw.wide(0.4, 2) for _ in range(cells)] if draw.chance(0.2) else [room] * cells
    rooms = [min(each, 0.6 * contents) for each in rooms]
    return {"coded": coded, "cache_size": [max(round(each), 1) for each in rooms]}


def _prices(draw: Draw, slot_seconds: float, requests: float) -> Values:
    """For a cell with so many requests per slot."""
    crossing = slot_seconds * min(draw.wide(0.03, 1.6) / requests, 0.9)
    bits, air = 1e7 * crossing, draw.wide(0.04, 0.2) if draw.chance(0.7) else draw.wide(0.2, 0.6)
    return {
        **{"slot_seconds": slot_seconds, "content_bits": bits, "backhaul_rate_bps": 1e7},
        **{"bandwidth_hz": 1e7 / air / 5, "cache_weight": draw.wide(0.015, 0.06)},
        **{"delay_weight": draw.even(0.35, 0.7), "backhaul_weight": draw.even(0.25, 0.65)},
    }


def _drawn(draw: Draw) -> Values:
    cells, daily = 1 if draw.chance(0.06) else draw.count(3, 14), draw.chance(0.36)
    large = draw.chance(0.2)
    contents = draw.count(100, 500) if large else draw.count(10 if cells == 1 else 30, 100)
    cells = min(cells, MOST_PAIRS // contents)
    values, seconds = draw_network(draw, cells), float(draw.rng.choice([1200, 1800, 3600, 3600]))
    values |= draw_demand(draw, daily, seconds, contents)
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


def _log(draw: Draw, requests: int, users: int, scale: float) -> MadeUpLog:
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
    values, slots = draw_network(draw, cells), draw.count(100, 300)
    total = max(round(cells * each), 4)
    log = _log(draw, 4 * slots * total, values["num_users"], 30 * total)
    values |= _caches(draw, cells, 10**6, min(150, MOST_PAIRS / cells / 4))
    values |= _prices(draw, 600.0, each) | {"horizon": slots}
    if log.size_spread:
        values["size_column"] = "size"
    return values | {"trace": log.draw(seed), "requests_per_slot": total}


def draw_settings(seed: int, logs: float) -> Values:
    """Settings over those of `SmallCellCaching-v0`. With chance `logs`, they hold a made-up log."""
    draw = Draw(np.random.default_rng(seed))
    return _logged(draw, seed) if draw.chance(logs) else _drawn(draw)
