"""From a trace to slots, cells and users, and the settings that the trace decides."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import generator, subkeys, uniforms
from cache_envs.data import Trace
from cache_envs.data.notes import skipped_notes, warn
from cache_envs.demand.shot_noise import DAY_SECONDS
from cache_envs.errors import InputError
from cache_envs.models.small_cell.clock import FIRST_HOUR, PARTS
from cache_envs.models.small_cell.config import MOST_CONTENTS, SmallCellConfig
from cache_envs.models.small_cell.keys import WINDOW
from cache_envs.models.small_cell.network.positions import USERS_PER_CELL
from cache_envs.models.small_cell.observe.central import TRACE_CELL_REQUESTS
from cache_envs.models.small_cell.requests.features import FeatureHistory, feature_history
from cache_envs.models.small_cell.requests.sizes import request_sizes, size_settings

TRAINING_SHARE = 0.6
TRAINING_SLOTS = 60
"""About the fewest slots that the default length leaves in the training part."""
SECONDS_PER_REQUEST = 2.5
"""Where slots are cut by count, the time that a cell gets for each request, as by default."""
ROUND_SECONDS = np.array(
    [m * 10.0**e for e in range(-6, 1) for m in (1, 2, 5)]
    + [10, 20, 30]
    + [60 * minutes for minutes in (1, 2, 5, 10, 20, 30, 60, 120, 240, 360, 720)]
    + [86_400 * days for days in (1, 2, 7, 14, 30, 90, 365)]
)


class Log(NamedTuple):
    """A trace cut into slots. All copies share it."""

    starts: IntArray
    """(slots + 1,) index of each slot's first request."""
    phase: IntArray
    """(slots + 1,) the slot of the day that each is, or 0 if the time of day does not matter."""
    content: IntArray
    """(requests,) like the arrays below."""
    user: IntArray
    size: FloatArray
    """In mean contents. It never falls for one content."""


class Schedule(NamedTuple):
    """How a trace is cut. `config` and `slots` are as in `Replay`."""

    config: SmallCellConfig
    starts: IntArray
    """(slots + 1,) index of each slot's first request, over the whole trace."""
    slots: range


@dataclass(frozen=True)
class Replay:
    """A trace made ready for the model."""

    config: SmallCellConfig
    """The config, with what the trace decides filled in."""
    log: Log
    slots: range
    """The slots of the chosen split, with those of a warm-up."""
    pinned: bool
    """Whether the trace names each request's cell, so that users must live in their own."""
    library: IntArray
    """Where misses are not observed, a request for each content of the fixed catalogue."""
    features: FeatureHistory | None

    def first_slots(self, keys: IntArray) -> IntArray:
        """Where the episodes of these keys begin. In training, that is at a random place."""
        config = self.config
        places = len(self.slots) - config.horizon + 1 if config.split == "train" else 1
        return self.slots.start + (uniforms(subkeys(keys, WINDOW)) * places).astype(np.int64)


def active_time(time: FloatArray) -> FloatArray:
    """Seconds since the first request, with long silences cut out.

    A silence is long if it exceeds a tenth of the span of the middle 90% of the requests, once the
    longer ones are gone. Neither a pause nor a stray timestamp then moves the split.
    """
    gaps = np.zeros(len(time))
    np.subtract(time[1:], time[:-1], out=gaps[1:])
    margin, usual = len(time) // 20, np.median(gaps[:: len(time) // 100_000 + 1])
    middle = gaps[margin + 1 : len(time) - margin]
    # Where most requests share their time, one step of the clock is no silence. Months vary.
    step = 1.2 * middle[middle > 0].min() if usual == 0 and middle.any() else usual
    while (long := gaps > max(middle.sum() / 10, step)).any():
        gaps[long] = usual
    return np.cumsum(gaps, out=gaps)


def _has_no_silence(time: FloatArray) -> bool:
    """A quick test for most logs: no hundred requests take as long as a silence would."""
    margin, marks = len(time) // 20, np.append(time[::100], time[-1])
    return bool(np.diff(marks).max() < (time[-1 - margin] - time[margin]) / 10)


def training_requests(trace: Trace) -> tuple[int, bool]:
    """The requests in the training share, and whether times tell it, rather than their count."""
    if (time := trace.time) is not None and _has_no_silence(time):
        share = TRAINING_SHARE * (time[-1] - time[0])
        return max(bisect_left(time, share, key=lambda each: each - time[0]), 1), True
    if trace.time is not None and (elapsed := active_time(trace.time))[-1] > 0:
        return max(int(np.searchsorted(elapsed, TRAINING_SHARE * elapsed[-1])), 1), True
    return max(math.ceil(TRAINING_SHARE * (len(trace) - 1)), 1), False


def _round_slot(time: FloatArray, aim: int) -> float:
    """The round length nearest to that at which a slot that is not empty has `aim` requests.

    It is never finer than the clock's step, since requests with one time cannot be told apart.
    """
    gaps = np.empty(len(time) - 1, np.float32)
    np.subtract(time[1:], time[:-1], out=gaps, casting="same_kind")

    def long_enough(seconds: float) -> bool:
        # A gap crosses into a new slot with a chance in proportion to its length, up to 1.
        return aim * float(np.minimum(gaps, seconds).sum()) < len(gaps) * seconds

    halfway = np.sqrt(ROUND_SECONDS[:-1] * ROUND_SECONDS[1:]).tolist()
    seconds = float(ROUND_SECONDS[bisect_left(halfway, True, key=long_enough)])
    step = float(gaps.min(where=gaps > 0, initial=ROUND_SECONDS[-1])) if gaps.any() else 0.0
    # A float holds an epoch time to a quarter of a microsecond.
    return max(seconds, round(step, 6))


def _slot_starts(time: FloatArray, seconds: float) -> IntArray:
    """The first request of each slot that has any, so that silence takes no room."""
    slot = time // seconds
    return np.append(0, np.flatnonzero(slot[1:] != slot[:-1]) + 1)


def _on_the_clock(config: SmallCellConfig, time: FloatArray) -> FloatArray:
    """Times as they are, or if the time of day matters, counted from the start of a day."""
    if config.day_slots == 1:
        return time
    return time + 3600 * (config.trace_offset_hours - FIRST_HOUR)


def schedule(config: SmallCellConfig, trace: Trace) -> Schedule:
    """Cut a trace into slots, and fill in the settings that it decides."""
    settings = _network_settings(config, trace) | config.given()
    cells = settings["num_cells"]
    cut, timed = training_requests(trace)
    # A short trace gets smaller slots, so that both splits have some.
    aim = min(TRACE_CELL_REQUESTS * cells, max(cut // TRAINING_SLOTS, 1))

    by_time = config.requests_per_slot is None and (timed or "slot_seconds" in settings)
    if trace.time is not None and by_time:
        if "slot_seconds" in settings:
            arriving = TRACE_CELL_REQUESTS * cells
        else:
            # No slot holds less than one request, so an aim of one would never be passed.
            arriving = max(aim, 2)
            seconds = _round_slot(trace.time[: cut + 1], arriving)
            within_a_part = min(max(seconds, 1.0), DAY_SECONDS / PARTS)
            settings["slot_seconds"] = within_a_part if config.day_slots > 1 else seconds
        starts = _slot_starts(_on_the_clock(config, trace.time), settings["slot_seconds"])
    elif config.day_slots > 1:
        raise InputError(
            "peak_backhaul follows the time of day, which these slots do not have; give a trace "
            "with times, and leave requests_per_slot out"
        )
    else:
        count = settings["requests_per_slot"] = config.requests_per_slot or aim
        settings.setdefault("slot_seconds", max(20.0, SECONDS_PER_REQUEST * count / cells))
        starts, arriving = np.arange(0, len(trace), count), min(count, TRACE_CELL_REQUESTS * cells)
    settings |= size_settings(config, trace, cut)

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
    if config.warm_up and config.split == "eval":
        settings["warm_slots"] = min(config.warm_slots or first_eval, first_eval)
        slots = range(first_eval - settings["warm_slots"], slots.stop)
    return Schedule(_with_rows(type(config)(**settings), arriving, trace), starts, slots)


def prepare(config: SmallCellConfig, trace: Trace) -> Replay:
    """Cut a trace into slots and spread it over the network. Warns if rows were skipped."""
    warn(skipped_notes(trace.skipped))
    config, starts, slots = schedule(config, trace)
    # To a kernel, a read-only or strided array is of another type.
    content = np.require(trace.content, np.int32, ["C", "A", "W", "E"])
    phase = np.zeros(len(starts), np.int64)
    if trace.time is not None and config.day_slots > 1:
        numbers = _on_the_clock(config, trace.time[starts[:-1]]) // config.slot_seconds
        phase[:] = np.append(numbers, numbers[-1] + 1) % config.day_slots
    log = Log(starts, phase, content, _users(config, trace), request_sizes(config, trace))
    library = np.empty(0, np.int64) if config.observe_misses else _library(config, trace)
    if config.tracks and (trace.user is not None or trace.position is not None):
        warn(["the trace's users, times and positions are not matched to those of the tracks"])
    names: list[str] = []
    features = None
    if config.feature_columns:
        names, features = feature_history(config, trace, training_requests(trace)[0])
    if config.feature_names != tuple(names):
        if config.feature_names:
            warn(["the trace gives other feature_names than those that are set, and its own hold"])
        config = config.model_copy(update={"feature_names": tuple(names)})
    return Replay(config, log, slots, trace.cell is not None, library, features)


def _library(config: SmallCellConfig, trace: Trace) -> IntArray:
    """The training part's most requested contents, in an order that hides their counts."""
    known = trace.content[: training_requests(trace)[0]]
    _, from_end, counts = np.unique(known[::-1], return_index=True, return_counts=True)
    chosen = np.sort(np.argsort(-counts, kind="stable")[: config.num_contents])
    return np.asarray(generator(0).permutation(len(known) - 1 - from_end[chosen]))


def _network_settings(config: SmallCellConfig, trace: Trace) -> dict[str, Any]:
    given = config.model_fields_set
    cells = config.num_cells
    if trace.cell is not None:
        cells = trace.num_cells
        if "num_cells" in given and config.num_cells != cells:
            raise InputError(f"the trace has {cells} cells of its own; leave num_cells out")
        if "num_users" in given and config.num_users < cells:
            raise InputError(f"each of the trace's {cells} cells needs a user; raise num_users")
        if config.users_change:
            raise InputError(
                "the trace says which cell got each request, so its users cannot follow a road or "
                "tracks; set cell_column=none, or leave the movement out"
            )
        if config.speed_mps:
            raise InputError("the trace says which cell got each request; leave speed_mps at 0")
    elif trace.user is None and "num_cells" not in given:
        cells = cells if config.users_change or config.most_wires else 1
    return {"num_cells": cells, "num_users": USERS_PER_CELL * cells}


def _with_rows(config: SmallCellConfig, arriving: int, trace: Trace) -> SmallCellConfig:
    """By default: rows for all that cells hold, as many rivals, and two slots' newcomers."""
    room = math.ceil(config.cache_capacities.sum())
    if "num_contents" not in config.model_fields_set:
        rows = max(50, 2 * room + 2 * min(arriving, 256))
        is_idle = "num_contents" in config.idle()
        sized = config.cache_share or config.cache_bytes or room <= trace.num_contents
        if rows > MOST_CONTENTS and not (is_idle and sized):
            raise InputError(
                f"cache_size={config.capacities.max():,.0f} counts mean contents, and the trace "
                f"has {trace.num_contents:,}; give bytes as cache_bytes, or lower it. Caches above "
                f"{MOST_CONTENTS // 2:,} in all need RequestCaching-v0, and a trace to fill them"
            )
        return config.replace(num_contents=min(rows, MOST_CONTENTS))
    if config.num_contents <= config.capacities.max():
        raise InputError(
            f"one cache can fill all {config.num_contents} candidate rows, which leaves none for "
            f"new contents; raise num_contents above {room}, or leave it out"
        )
    return config


def _users(config: SmallCellConfig, trace: Trace) -> IntArray:
    """(requests,) the simulated user behind each. Without a user column, users take turns."""
    if trace.user is None and trace.cell is None:
        turn = np.arange(config.num_users, dtype=np.int32)
        return np.tile(turn, len(trace) // len(turn) + 1)[: len(trace)]
    who = np.arange(len(trace), dtype=np.int32) if trace.user is None else trace.user
    if trace.cell is None:
        return (who % config.num_users).astype(np.int32, copy=False)
    cells = config.num_cells
    living = (config.num_users - 1 - trace.cell) // cells + 1
    return np.asarray(trace.cell + cells * (who % living), np.int32)
