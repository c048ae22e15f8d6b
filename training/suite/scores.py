"""From costs to scores and their summary, after Agarwal et al. (2021)."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import stats

from cache_envs.arrays import FloatArray
from training.evaluation.statistics import Interval, interval, linearised
from training.suite.playing import Outcome, Outcomes
from training.suite.protocol import Case

LEAST_SPAN = 0.2
"""The least share of `lfu`'s cost between the scores 0 and 1. A narrower scale magnifies noise."""
DRAWS = 20_000
TIE = 0.002
"""Nearer scores are equal: stored costs are rounded, and were played on another processor."""
THRESHOLDS = np.linspace(-0.5, 1.25, 36).round(2)

Costs = tuple[FloatArray, FloatArray, FloatArray]
"""On one task: a policy's (seeds, episodes), and the (episodes,) of the two anchors."""


def scores(costs: FloatArray, floor: FloatArray, best: FloatArray) -> FloatArray:
    """The share of the way from `floor` to `best`, by the means over the last axis."""
    return np.asarray((floor.mean(-1) - costs.mean(-1)) / (floor.mean(-1) - best.mean(-1)))


def interquartile_mean(by_task: Sequence[FloatArray]) -> FloatArray:
    """The mean of the middle half of each task's (..., seeds) scores. Tasks count equally."""
    seeds = math.lcm(*(each.shape[-1] for each in by_task))
    even = [each.repeat(seeds // each.shape[-1], axis=-1) for each in by_task]
    return np.asarray(stats.trim_mean(np.concatenate(even, axis=-1), 0.25, axis=-1))


def _errors(samples: FloatArray, stream: tuple[int, ...]) -> FloatArray:
    """(DRAWS,) errors of the mean of these samples, which follow Student's t.

    Samples that share a `stream` get errors that are as correlated as they are.
    """
    count = len(samples)
    if count < 2:
        return np.zeros(DRAWS)
    return np.asarray(_multipliers(count, stream) @ (samples - samples.mean()))


@lru_cache(maxsize=16)
def _multipliers(count: int, stream: tuple[int, ...]) -> FloatArray:
    rng = np.random.default_rng([count, *stream])
    return rng.normal(size=(DRAWS, count)) / np.sqrt(count * rng.chisquare(count - 1, (DRAWS, 1)))


def iqm_interval(by_task: Sequence[Costs]) -> Interval:
    """The middle 95% of the summary, if each task's scores are moved by errors of Student's t.

    One error stands for the episodes, whose seeds all tasks share, and one for the training seeds.
    A task with a single episode adds no error, and if all have one there is no interval.
    """
    if all(len(floor) < 2 for _, floor, _ in by_task):
        return None
    moved = []
    for task, (costs, floor, best) in enumerate(by_task):
        by_seed = scores(costs, floor, best)
        by_episode = linearised(floor - costs.mean(axis=0), floor - best)
        errors = _errors(by_episode, ()) + _errors(by_seed, (1, task))
        moved.append(by_seed + errors[:, None])
    low, high = np.quantile(interquartile_mean(moved), (0.025, 0.975))
    return float(low), float(high)


def profile(by_task: Sequence[FloatArray]) -> FloatArray:
    """For each of `THRESHOLDS`, the share of runs that score above it."""
    return np.asarray(np.mean([(each > THRESHOLDS[:, None]).mean(axis=1) for each in by_task], 0))


def improvement(one: Sequence[FloatArray], other: Sequence[FloatArray]) -> float:
    """The chance that a run of one beats a run of the other on a random task. A tie is a half."""
    gaps = (a[:, None] - b for a, b in zip(one, other, strict=True))
    signs = [(np.sign(gap) * (np.abs(gap) > TIE)).mean() for gap in gaps]
    return float(1 + np.mean(signs)) / 2


def _anchors(case: Case, outcomes: Outcomes) -> tuple[FloatArray, FloatArray]:
    """The (episodes,) costs that score 0 and 1."""
    floor, best = (np.asarray(outcomes[case.key][anchor][0]) for anchor in case.anchors)
    least = (1 - LEAST_SPAN) * floor
    return floor, least if least.mean() < best.mean() else best


def entry(costs: Outcome, *anchors: Any) -> dict[str, Any]:
    """One policy's results in one case. The `anchors` are the costs that score 0 and 1."""
    if isinstance(costs, str):
        return {"cost": None, "ci": None, "score": None, "cannot_run": costs}
    by_seed = scores(costs, *anchors)
    return {
        "cost": float(costs.mean()),
        "ci": interval(costs.mean(axis=0), costs.mean(axis=1)),
        "score": float(by_seed.mean()),
        "seed_scores": by_seed.tolist(),
    }


def summarise(chosen: Sequence[Case], outcomes: Outcomes) -> dict[str, Any]:
    """`tasks` and `overall`. A policy has an overall score if it ran on every task."""
    tasks: dict[str, Any] = {}
    for case in chosen:
        anchors = _anchors(case, outcomes)
        policies = {name: entry(costs, *anchors) for name, costs in outcomes[case.key].items()}
        found = {"episodes": case.episodes, "policies": policies}
        if case.variation:
            tasks[case.env_id]["variations"][case.variation] = {"settings": case.settings} | found
        else:
            tasks[case.env_id] = found | {"anchors": case.anchors, "variations": {}}

    def everywhere(some: Sequence[Case], name: str) -> list[Costs]:
        found = [
            (costs, *_anchors(case, outcomes))
            for case in some
            if isinstance(costs := outcomes[case.key].get(name), np.ndarray)
        ]
        return found if len(found) == len(some) else []

    plain, varied = ([c for c in chosen if bool(c.variation) == kind] for kind in (False, True))
    names = list(dict.fromkeys(name for case in plain for name in outcomes[case.key]))
    ranked = {name: [scores(*costs) for costs in everywhere(plain, name)] for name in names}
    overall: dict[str, Any] = {name: {"iqm": None, "mean": None, "ci": None} for name in names}
    for name in filter(ranked.get, names):
        held_out = [scores(*costs) for costs in everywhere(varied, name)]
        overall[name] = {
            "iqm": float(interquartile_mean(ranked[name])),
            "mean": float(np.mean([each.mean() for each in ranked[name]])),
            "ci": iqm_interval(everywhere(plain, name)),
            "held_out_iqm": float(interquartile_mean(held_out)) if held_out else None,
            "profile": profile(ranked[name]).tolist(),
            "improvement": {k: improvement(ranked[name], v) for k, v in ranked.items() if v},
        }
    return {"tasks": tasks, "overall": overall, "thresholds": THRESHOLDS.tolist()}
