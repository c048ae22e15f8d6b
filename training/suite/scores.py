"""From costs to scores and their summary, after Agarwal et al. (2021)."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from cache_envs.arrays import FloatArray
from training.evaluation.statistics import interval_over_seeds
from training.suite.playing import Outcome, Outcomes
from training.suite.protocol import Case

RESAMPLES = 2000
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


def iqm_interval(by_task: Sequence[Costs]) -> tuple[float, float]:
    """A bootstrap that keeps the tasks, and within each resamples seeds and paired episodes."""
    rng, resampled = np.random.default_rng(0), []
    for costs, floor, best in by_task:
        seeds = rng.integers(len(costs), size=(RESAMPLES, len(costs), 1))
        episodes = rng.integers(len(floor), size=(RESAMPLES, 1, len(floor)))
        resampled.append(scores(costs[seeds, episodes], floor[episodes], best[episodes]))
    low, high = np.quantile(interquartile_mean(resampled), (0.025, 0.975))
    return float(low), float(high)


def profile(by_task: Sequence[FloatArray]) -> FloatArray:
    """For each of `THRESHOLDS`, the share of runs that score above it."""
    return np.asarray(np.mean([(each > THRESHOLDS[:, None]).mean(axis=1) for each in by_task], 0))


def improvement(one: Sequence[FloatArray], other: Sequence[FloatArray]) -> float:
    """The chance that a run of one beats a run of the other on a random task. A tie is a half."""
    signs = [np.sign(a[:, None] - b).mean() for a, b in zip(one, other, strict=True)]
    return float(1 + np.mean(signs)) / 2


def _costs(case: Case, outcomes: Mapping[str, Any], name: str) -> Costs:
    floor, best = (outcomes[anchor][0] for anchor in case.anchors)
    return outcomes[name], floor, best


def _entry(case: Case, outcomes: Mapping[str, Outcome], name: str) -> dict[str, Any]:
    if isinstance(costs := outcomes[name], str):
        return {"cost": None, "ci": None, "score": None, "cannot_run": costs}
    by_seed = scores(*_costs(case, outcomes, name))
    return {
        "cost": float(costs.mean()),
        "ci": interval_over_seeds(costs.mean(axis=0), costs.mean(axis=1)),
        "score": float(by_seed.mean()),
        "seed_scores": by_seed.tolist(),
    }


def summarise(chosen: Sequence[Case], outcomes: Outcomes) -> dict[str, Any]:
    """`tasks` and `overall`. A policy has an overall score if it ran on every task."""
    tasks: dict[str, Any] = {}
    for case in chosen:
        policies = {name: _entry(case, outcomes[case.key], name) for name in outcomes[case.key]}
        found = {"episodes": case.episodes, "policies": policies}
        if case.variation:
            tasks[case.env_id]["variations"][case.variation] = {"settings": case.settings} | found
        else:
            tasks[case.env_id] = found | {"anchors": case.anchors, "variations": {}}

    def everywhere(some: Sequence[Case], name: str) -> list[Costs]:
        ran = all(isinstance(outcomes[case.key].get(name), np.ndarray) for case in some)
        return [_costs(case, outcomes[case.key], name) for case in some] if ran else []

    plain, varied = ([c for c in chosen if bool(c.variation) == kind] for kind in (False, True))
    names = list(dict.fromkeys(name for case in plain for name in outcomes[case.key]))
    ranked = {name: [scores(*costs) for costs in everywhere(plain, name)] for name in names}
    overall: dict[str, Any] = {name: {"iqm": None, "ci": None} for name in names}
    for name in filter(ranked.get, names):
        held_out = [scores(*costs) for costs in everywhere(varied, name)]
        overall[name] = {
            "iqm": float(interquartile_mean(ranked[name])),
            "ci": iqm_interval(everywhere(plain, name)),
            "held_out_iqm": float(interquartile_mean(held_out)) if held_out else None,
            "profile": profile(ranked[name]).tolist(),
            "improvement": {k: improvement(ranked[name], v) for k, v in ranked.items() if v},
        }
    return {"tasks": tasks, "overall": overall, "thresholds": THRESHOLDS.tolist()}
