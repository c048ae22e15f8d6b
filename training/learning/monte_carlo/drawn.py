"""The made-up logs and networks on which it trains."""

from typing import Any

import numpy as np

from training.learning.draws import Draw, draw_demand, draw_network
from training.learning.made_up_log import Columns, MadeUpLog

PER_SLOT = 64


def _kind(draw: Draw, requests: int, users: int) -> MadeUpLog:
    shares = {
        "steady": draw.chance(0.55) * draw.wide(0.05, 20),
        "loops": draw.chance(0.12) * draw.wide(0.05, 5),
        "scans": draw.chance(0.25) * draw.wide(0.05, 6),
    }
    return MadeUpLog(
        requests=max(int(requests / (1 + sum(shares.values()))), 100),
        **shares,
        **{"users": users, "tail": draw.wide(0.6, 6), "most": draw.count(20, 5000)},
        **{"life": draw.wide(20, 50_000), "life_spread": draw.even(0.5, 3)},
        **{"locality": draw.even(0, 0.9), "catalogue": draw.count(100, 50_000)},
        **{"zipf": draw.even(0.4, 1.3), "run": draw.count(30, requests // 4)},
        **{"passes": draw.count(1, 4), "echoes": draw.chance(0.6) * draw.wide(0.02, 0.55)},
        echo_gap=draw.wide(0.5, 10) if draw.chance(0.35) else draw.wide(10, 2000),
        echo_spread=draw.even(0, 3),
        echo_rounds=draw.count(1, 6),
        session=draw.wide(3, 300) if draw.chance(0.15) else 1,
    )


def _log(draw: Draw, seed: int, users: int) -> Columns:
    """Mostly of one kind. Otherwise two kinds with contents of their own take turns."""
    requests, kinds = draw.count(5000, 100_000), 1 + draw.chance(0.2)
    logs = [_kind(draw, requests // kinds, users).draw(seed + k) for k in range(kinds)]
    turns = draw.count(1, 8)
    times = [np.linspace(0, turns, len(each["content"]), endpoint=False) for each in logs]
    order = np.concatenate([kinds * t.astype(int) + k for k, t in enumerate(times)])
    order = order.argsort(kind="stable")
    content = np.concatenate([kinds * each["content"] + k for k, each in enumerate(logs)])[order]
    columns = {"content": content, "user": np.concatenate([each["user"] for each in logs])[order]}
    if draw.chance(0.1):
        sizes = draw.rng.lognormal(10, draw.even(0.3, 1.5), content.max() + 1)
        columns["size"] = np.ceil(sizes).astype(np.int64)[content]
    return columns


def draw_settings(seed: int, logs: float) -> dict[str, Any]:
    """Settings over those of `RequestCaching-v0`. With chance `logs`, they hold a made-up log."""
    draw = Draw(np.random.default_rng(seed))
    logged = draw.chance(logs)
    cells = 1 if draw.chance(0.9 if logged else 0.2) else draw.count(2, 8)
    values = draw_network(draw, cells)
    values |= {"macro_cache_size": 0, "macro_control": "rule"}
    if draw.chance(0.1):
        values["candidates"] = draw.count(5, 19)
    if not logged:
        contents = draw.count(50, 1000)
        values |= draw_demand(draw, False, 1200.0, contents) | {"slot_seconds": 1200.0}
        values |= {"num_contents": contents, "cache_size": draw.count(3, contents // 5)}
        if values["demand"] == "restaurant":
            values |= {"concentration": draw.wide(5, 100), "history": draw.count(100, 2000)}
        return values | {"requests_per_user": draw.wide(2, 16), "horizon": draw.count(50, 200)}
    log = _log(draw, seed, values["num_users"])
    room = len(np.unique(log["content"])) * draw.wide(0.0004, 0.2) / cells
    values |= {"trace": log, "requests_per_slot": PER_SLOT, "cache_size": max(round(room), 1)}
    values |= {"split": "all", "horizon": len(log["content"]) // PER_SLOT}
    return values | ({"size_column": "size"} if "size" in log else {})
