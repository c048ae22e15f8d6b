"""From a trace to slots, cells and users, and the settings that the trace decides."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data import Trace
from cache_envs.errors import InputError
from cache_envs.jit import compiled
from cache_envs.models.small_cell.candidates import Log
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observation import TRACE_CELL_REQUESTS

TRAINING_SHARE = 0.6
USERS_PER_CELL = 4
SECONDS_PER_REQUEST = 2.5
"""Where slots are cut by count, the time that a cell gets for each request, as by default."""
ROUND_SECONDS = np.array(
    [m * 10.0**e for e in range(-6, 1) for m in (1, 2, 5)]
    + [10, 20, 30]
    + [60 * minutes for minutes in (1, 2, 5, 10, 20, 30, 60, 120, 240, 360, 720)]
    + [86_400 * days for days in (1, 2, 7, 14, 30, 90, 365)]
)


@dataclass(frozen=True)
class Replay:
    """A trace made ready for the model."""

    config: SmallCellConfig
    """The config, with what the trace decides filled in."""
    log: Log
    slots: range
    """The slots of the chosen split."""
    pinned: bool
    """Whether the trace names each request's cell, so that users must live in their own."""


def active_time(time: FloatArray) -> FloatArray:
    """Seconds since the first request, with long silences cut out.

    A silence is long if it exceeds a tenth of the span of the middle 90% of the requests. One stray
    timestamp then moves neither the split nor the default slot.
    """
    gaps = np.diff(time, prepend=time[0])
    margin = len(time) // 20
    gaps[gaps > (time[-1 - margin] - time[margin]) / 10] = np.median(gaps)
    return np.cumsum(gaps)


def prepare(config: SmallCellConfig, trace: Trace) -> Replay:
    """Cut a trace into slots and spread it over the network."""
    settings = _network_settings(config, trace) | config.given()
    cells = settings["num_cells"]
    elapsed = np.arange(len(trace), dtype=float) if trace.time is None else active_time(trace.time)
    timed = trace.time is not None and elapsed[-1] > 0
    if elapsed[-1] == 0:
        elapsed = np.arange(len(trace), dtype=float)
    cut = max(int(np.searchsorted(elapsed, TRAINING_SHARE * elapsed[-1])), 1)
    # A short trace gets smaller slots, so that both splits have some.
    aim = min(TRACE_CELL_REQUESTS * cells, max(len(trace) // 100, 1))

    if trace.time is not None and timed and config.requests_per_slot is None:
        ideal = max(aim * elapsed[min(cut, len(trace) - 1)] / cut, ROUND_SECONDS[0])
        nearest = ROUND_SECONDS[np.abs(np.log(ROUND_SECONDS / ideal)).argmin()]
        seconds = settings.setdefault("slot_seconds", float(nearest))
        starts = np.flatnonzero(np.diff(trace.time // seconds, prepend=-np.inf))
    else:
        count = settings["requests_per_slot"] = config.requests_per_slot or aim
        settings.setdefault("slot_seconds", max(20.0, SECONDS_PER_REQUEST * count / cells))
        starts = np.arange(0, len(trace), count)

    first_eval, starts = int(np.searchsorted(starts, cut)), np.append(starts, len(trace))
    slots = {
        "train": range(first_eval),
        "eval": range(first_eval, len(starts) - 1),
        "all": range(len(starts) - 1),
    }[config.split]
    if not slots:
        raise InputError(
            f"the trace's {len(trace):,} requests leave no slot for split={config.split}; "
            "shorten slot_seconds or requests_per_slot, or set split=all"
        )
    if config.slot_requests is None:
        settings["slot_requests"] = float(starts[first_eval] / first_eval)
    if config.split == "train" or "horizon" in settings:
        settings["horizon"] = min(config.horizon, len(slots))
    else:
        settings["horizon"] = len(slots)
    config = _with_rows(SmallCellConfig(**settings))
    slot = np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))
    previous, closing = _link_requests(trace.content, slot)
    sizes = np.ones(len(trace), np.float32)
    content = trace.content.astype(np.int32)
    log = Log(starts, slot, content, _users(config, trace), sizes, previous, closing)
    return Replay(config, log, slots, trace.cell is not None)


def _network_settings(config: SmallCellConfig, trace: Trace) -> dict[str, Any]:
    given = config.model_fields_set
    cells = config.num_cells
    if trace.cell is not None:
        cells = trace.num_cells
        if "num_cells" in given and config.num_cells != cells:
            raise InputError(f"the trace has {cells} cells of its own; leave num_cells out")
        if "num_users" in given and config.num_users < cells:
            raise InputError(f"each of the trace's {cells} cells needs a user; raise num_users")
        if config.speed_mps:
            raise InputError("the trace says which cell got each request; leave speed_mps at 0")
    elif trace.user is None and "num_cells" not in given:
        cells = 1
    return {"num_cells": cells, "num_users": USERS_PER_CELL * cells}


def _with_rows(config: SmallCellConfig) -> SmallCellConfig:
    """By default: rows for all that cells hold, as many rivals, and two slots' newcomers."""
    room = math.ceil(config.capacities.sum())
    if "num_contents" not in config.model_fields_set:
        arriving = min(config.requests_per_slot or math.inf, TRACE_CELL_REQUESTS * config.num_cells)
        return config.replace(num_contents=max(50, 2 * room + 2 * min(int(arriving), 256)))
    if config.num_contents <= config.capacities.max():
        raise InputError(
            f"one cache can fill all {config.num_contents} candidate rows, which leaves none for "
            f"new contents; raise num_contents above {room}, or leave it out"
        )
    return config


def _users(config: SmallCellConfig, trace: Trace) -> IntArray:
    """(requests,) the simulated user behind each. Without a user column, users take turns."""
    who = np.arange(len(trace), dtype=np.int32) if trace.user is None else trace.user
    if trace.cell is None:
        return (who % config.num_users).astype(np.int32)
    cells = config.num_cells
    living = (config.num_users - 1 - trace.cell) // cells + 1
    return np.asarray(trace.cell + cells * (who % living), np.int32)


@compiled
def _link_requests(content: IntArray, slot: IntArray) -> tuple[IntArray, Any]:
    """`Log.previous` and `Log.closing`."""
    latest = np.full(content.max() + 1, -1, np.int32)
    previous, closing = np.empty(len(content), np.int32), np.ones(len(content), np.bool_)
    for i in range(len(content)):
        previous[i], latest[content[i]] = latest[content[i]], i
        if previous[i] >= 0 and slot[previous[i]] == slot[i]:
            closing[previous[i]] = False
    return previous, closing
