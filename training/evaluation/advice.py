"""Settings under which caching pays on a log, chosen from its training part alone.

The estimate is that of LRU in cells that share no users, which one pass gives for every capacity.
Most policies save more, and so do cells that overlap.
"""

import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from baselines.eviction import ENV_ID as REQUEST_ENV
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.data import Trace
from cache_envs.data.order import head
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import SLACK
from cache_envs.models.small_cell.network.positions import read_files
from cache_envs.models.small_cell.observe.central import TRACE_CELL_REQUESTS
from cache_envs.models.small_cell.requests.schedule import (
    TRAINING_SHARE,
    TRAINING_SLOTS,
    schedule,
    training_requests,
)
from cache_envs.models.small_cell.requests.sizes import request_sizes
from cache_envs.registry import MAIN_ENV, model_type
from training.evaluation.inputs import without_notes
from training.policies.names import EMPTY

ALMOST_NOTHING, WORTHWHILE, AIM = 0.03, 0.05, 0.1
"""Shares of the cost of empty caches. Every stretch is to reach the aim, since logs drift."""
STRETCHES = 4
MOST_REQUESTS = 500_000
"""A longer log is judged by its start."""
CELL_REQUESTS = (256, 128, 64, 32, 16, 8, 4, 2, 1)
CAPACITIES = np.array([m * 10**e for e in range(7) for m in (1, 2, 5)])
CAPACITY_SHARES = 0.5, 2.5
"""The largest cache that is tried, over all the contents. One that holds most of them leaves a
policy little to decide, so it is the last resort, as for a loop."""
MOST_WORK, SLOT_WORK, SEARCHED_CAPACITY = 3e7, 800, 400
"""The time of the default policies on one layout, in entries of an action: about two minutes of one
core, what a slot takes besides its entries, and the capacity at which the games double those."""
FEWEST_SLOTS = 500
"""Of a replay that is cut short to save time."""


class Advice(NamedTuple):
    env_id: str
    settings: dict[str, Any]
    savings: list[float]
    """Over empty caches, in each stretch of the training part after the first."""
    repeats: float = 0.0
    """The share of the training part's requests that are for a content requested before."""

    @property
    def saving(self) -> float:
        return float(np.mean(self.savings))

    @property
    def flags(self) -> list[str]:
        values = {k: str(v).lower() for k, v in self.settings.items()}
        return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]

    def __str__(self) -> str:
        if self.saving >= WORTHWHILE:
            about = f"about {self.saving:.0%} on the training part"
            return f"with these settings LRU saves {about} in isolated cells"
        return (
            f"the log has too few repeats for caching to save {WORTHWHILE:.0%}: {self.repeats:.1%} "
            "of the training part's requests are for a content that was requested before"
            + ", and they lie too far apart for these caches"
            * (self.repeats > 2 * WORTHWHILE)
        )


def advise(config: SmallCellConfig, trace: Trace, fixed: frozenset[str] = frozenset()) -> Advice:
    """The most cells, then the capacity and slot nearest the defaults, that reach the aim.

    The whole log by slots goes first, then a part of it, and then the whole request by request.

    Args:
        fixed: the settings that are to stay as they are.
    """
    whole, trace = len(trace), head(trace, MOST_REQUESTS)
    cut = len(trace) if whole * TRAINING_SHARE > len(trace) else training_requests(trace)[0]
    fixed |= {"cache_size"} if fixed & set(config.ALTERNATIVES) else set()
    fixed |= {"warm_up", "warm_slots"} if "split" in fixed and config.split != "eval" else set()
    replay = schedule(config.replace(split="train"), trace).config
    for most in CAPACITY_SHARES:
        best = _best_of(_Search(replay, trace, cut, whole, fixed, most))
        if best.saving >= WORTHWHILE:
            break
    settings = {name: value for name, value in best.settings.items() if name not in fixed}
    repeats = 1 - (int(trace.content[:cut].max()) + 1) / cut
    return best._replace(settings=settings, repeats=repeats)


def _best_of(search: "_Search") -> Advice:
    whole, parts = [], []
    for each in search.by_slot():
        if "horizon" in each.settings:
            parts.append(each)
        elif min(each.savings) >= AIM:
            return each
        else:
            whole.append(each)
    firsts = [_first_good(each) for each in (whole, parts, list(search.by_request())) if each]
    return next((each for each in firsts if each.saving >= WORTHWHILE), firsts[0])


def _first_good(options: list[Advice]) -> Advice:
    good = (each for each in options if min(each.savings) >= AIM)
    return next(good, None) or max(options, key=lambda each: round(each.saving, 2))


class _Search:
    def __init__(
        self,
        replay: SmallCellConfig,
        trace: Trace,
        cut: int,
        whole: int,
        fixed: frozenset[str],
        most: float,
    ) -> None:
        self.replay, self.trace, self.cut, self.whole, self.fixed = replay, trace, cut, whole, fixed
        self.content = trace.content[:cut].astype(np.int64)
        self.sizes = request_sizes(replay, trace)[:cut].astype(np.float64)
        largest = np.zeros(self.content.max() + 1)
        np.maximum.at(largest, self.content, self.sizes)
        roomy = max(most * largest.sum(), 1) >= CAPACITIES
        usual = CAPACITIES[roomy & (CAPACITIES >= 5)]
        self.capacities = (usual if len(usual) else CAPACITIES[roomy]).tolist()
        if "num_contents" in fixed:
            self.capacities = [room for room in self.capacities if room < replay.num_contents]
        if "cache_size" in fixed or not self.capacities:
            self.capacities = [float(replay.capacities.mean())]

    def networks(self) -> Iterator[tuple[dict[str, Any], int, IntArray]]:
        """Settings, their cells, and each request's cell. Cells that share users do better."""
        replay, trace, cells = self.replay, self.trace, self.replay.num_cells
        is_fixed = "num_cells" in self.fixed or replay.sites or replay.wired or replay.users_change
        is_fixed = is_fixed or isinstance(replay.cache_size, tuple)
        if trace.cell is not None:
            yield {}, cells, trace.cell[: self.cut].astype(np.int64)
            if not is_fixed and trace.cell_ids and "cell_column" not in self.fixed:
                yield {"cell_column": "none", "num_cells": 1}, 1, np.zeros(self.cut, np.int64)
            return
        who = np.arange(self.cut) if trace.user is None else trace.user[: self.cut].astype(np.int64)
        for count in [cells] if is_fixed else [n for n in (8, 4, 2, 1) if n <= cells]:
            yield {} if is_fixed else {"num_cells": count}, count, who % count

    def savings(self, cell: IntArray, per_slot: int) -> list[list[float]]:
        """`Advice.savings` at each capacity."""
        place, order = np.arange(self.cut), np.argsort(cell, kind="stable")
        key = np.unique(cell * (self.content.max() + 1) + self.content, return_inverse=True)[1]
        group, depths = cell * self.cut + place // per_slot, np.empty(self.cut)
        depths[order] = _depths(key[order], group[order], self.sizes[order])
        stretch = place * min(STRETCHES, self.cut) // self.cut
        asked = np.bincount(stretch, self.sizes)
        hits = [np.bincount(stretch, self.sizes * (depths <= r * SLACK)) for r in self.capacities]
        weights = self.replay.delay_weight + self.replay.backhaul_weight
        shares = np.array(hits) / asked - self.replay.cache_weight / max(weights, 1e-9)
        return list(shares[:, int(len(asked) > 1) :].tolist())

    def by_slot(self) -> Iterator[Advice]:
        """Those within `MOST_WORK`, the most usual first."""
        replay = self.replay
        is_cut = self.fixed & {"slot_seconds", "requests_per_slot"} or replay.day_slots > 1
        for network, cells, cell in self.networks():
            counts = [n * cells for n in CELL_REQUESTS if n * cells * TRAINING_SLOTS <= self.cut]
            counts = [max(round(replay.mean_requests), 1)] if is_cut else counts or [1]
            found = []
            for count in counts:
                slots = {} if is_cut else {"requests_per_slot": count}
                ratio = count / cells / TRACE_CELL_REQUESTS
                for room, saving in zip(self.capacities, self.savings(cell, count), strict=True):
                    if (length := self.length(cells, room, count)) is not None:
                        settings = network | {"cache_size": room} | slots | length
                        oddness = room * max(ratio, 1 / ratio) ** 2
                        found.append((oddness, Advice(MAIN_ENV, settings, saving)))
            yield from (advice for _, advice in sorted(found, key=lambda each: each[0]))

    def length(self, cells: int, room: float, count: int) -> dict[str, Any] | None:
        """The settings for as much of the log as there is time for, if that is enough."""
        rows = 2 * cells * room + 2 * min(count, TRACE_CELL_REQUESTS * cells, 256)
        slots = int(MOST_WORK / (SLOT_WORK + cells * rows * (1 + room / SEARCHED_CAPACITY)))
        if slots * count >= self.whole:
            return {"warm_up": True}
        if slots < FEWEST_SLOTS or slots * count < 20 * cells * room:
            return None
        return {"warm_up": True, "warm_slots": slots // 2, "horizon": slots // 2}

    def by_request(self) -> Iterator[Advice]:
        for network, _, cell in self.networks():
            for room, saving in zip(self.capacities, self.savings(cell, 1), strict=True):
                yield Advice(REQUEST_ENV, network | {"cache_size": room, "warm_up": True}, saving)


@compiled
def _depths(content: IntArray, group: IntArray, size: FloatArray) -> FloatArray:
    """(requests,) the least LRU cache that holds each one's content as its group begins.

    A Fenwick tree holds each content's size at the place of its latest request.
    """
    count = len(content)
    tree, latest = np.zeros(count + 1), np.full(content.max() + 1, -1)
    depths, total, first = np.full(count, np.inf), 0.0, 0
    for i in range(count + 1):
        if i == count or group[i] != group[first]:
            for j in range(first, i):
                before, latest[content[j]] = latest[content[j]], j
                for at, change in ((j + 1, size[j]), (before + 1, -size[before] * (before >= 0))):
                    total += change
                    while 0 < at <= count:
                        tree[at] += change
                        at += at & -at
            first = i
        if i < count and latest[content[i]] >= 0:
            at = latest[content[i]]
            depths[i] = total + size[i] - size[at]
            while at > 0:
                depths[i] -= tree[at]
                at -= at & -at
    return depths


def warn_if_caching_saves_little(
    env_id: str, configs: Sequence[Any], results: Mapping[str, Any]
) -> None:
    """For a comparison on a log that has `none` in it, or a sweep at the value that does best."""
    runs = results.get("runs", [results])
    savings = [
        (result["saving"], place)
        for place, run in enumerate(runs)
        for name, result in run["policies"].items()
        if "saving" in result and result["kind"] != "bound" and name != EMPTY
    ]
    if savings and (best := max(savings))[0] < ALMOST_NOTHING:
        with without_notes():
            config, _, trace = read_files(configs[best[1]])
            assert trace
            why = _why_so_little(env_id, config, trace, runs[best[1]]["config"])
        found = f"the best policy saves {best[0]:.1%} over empty caches"
        warnings.warn(f"{found}, so the ranking says little: {why}", stacklevel=2)


def _why_so_little(
    env_id: str, config: SmallCellConfig, trace: Trace, used: Mapping[str, Any]
) -> str:
    """The likely causes, and what to set. `used` has what the trace decided."""
    advice = advise(config, trace)
    if advice.saving < WORTHWHILE:
        return str(advice)
    if model_type(env_id).extra_costs:
        return "the log has repeats, so your own terms may make caching dear, or hold a constant"
    room, wanted = float(np.mean(used["cache_size"])), advice.settings
    is_coarse = used["slot_requests"] > wanted.get("requests_per_slot", 1) * 1.5
    causes = {
        f"a cache holds {room:,.6g} of {trace.num_contents:,} contents": room
        < wanted["cache_size"],
        f"{used['num_cells']} cells divide the repeats among them": used["num_cells"]
        > wanted.get("num_cells", used["num_cells"]),
        "a repeat within one slot cannot hit": is_coarse and env_id != REQUEST_ENV,
        "caches start empty": not used["warm_up"],
    }
    if not (why := "; ".join(cause for cause, holds in causes.items() if holds)):
        return "the scored part repeats less than the training part. Try a larger cache_size"
    where = f"{REQUEST_ENV} with " * (advice.env_id == REQUEST_ENV != env_id)
    instead = "".join(f" in place of {name}" for name in config.ALTERNATIVES[1:] if used[name])
    return f"{why}. Try {where}{shlex.join(advice.flags)}{instead}: {advice}"
