"""Each mechanism of docs/guides/setup.md beside the default environment, and its growth."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cache_envs.registry import MAIN_ENV
from tests.benchmarks.tasks import steps
from tests.benchmarks.timing import interleaved

MECHANISMS = {
    "wires": {"wire_neighbours": 3},
    "macro cache": {"macro_cache_size": 10},
    "road": {"cell_layout": "road", "speed_mps": 5},
    "tracks": {"tracks": True},
    "users": {"observe_users": True},
    "expiry": {"lifetime_slots": 10},
    "hits only": {"observe_misses": False},
}


def sized(changes, cells, folder):
    """Four users a cell, at the default density. Tracks wander for a whole episode."""
    users, side = 4 * cells, 200 * (cells / 8) ** 0.5
    if "tracks" not in changes:
        side = 25 * cells if "cell_layout" in changes else side
        return {"num_cells": cells, "num_users": users, "area_m": side} | changes
    user, time = np.indices((users, 41)).reshape(2, -1)
    rows = np.c_[user, 100 * time, side * np.random.default_rng(0).random((len(user), 2))]
    path = Path(folder, f"{cells}.csv")
    np.savetxt(path, rows, "%d,%d,%.2f,%.2f", header="user,time,x_m,y_m", comments="")
    return {"num_cells": cells, "tracks": path}


def rows():
    with TemporaryDirectory() as folder:
        for name, changes in MECHANISMS.items():
            works = {"off": steps(MAIN_ENV), "on": steps(MAIN_ENV, **sized(changes, 8, folder))}
            works |= {n: steps(MAIN_ENV, 1, **sized(changes, n, folder)) for n in (100, 1000)}
            seconds = interleaved(works, repeats=3)
            yield (
                f"{name}: rate over the default's; time from 100 to 1,000 cells",
                f"{seconds['off'] / seconds['on']:.2f} ×; {seconds[1000] / seconds[100]:.1f} ×",
                "0.5 ×; within 13 ×",
            )
