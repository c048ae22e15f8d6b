"""Running one policy through given episodes."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.policy import Predictor
from cache_envs.arrays import FloatArray
from cache_envs.model import COMMON_METRICS
from cache_envs.views.episodes import check_actions
from cache_envs.views.vector import CachingVectorEnv

Advance = Callable[[float], Any]
"""Told the share of a task that has just been done."""


@dataclass(frozen=True)
class Rollout:
    metrics: FloatArray
    """(episodes, steps, len(COMMON_METRICS))"""
    decision_seconds: float
    """Time spent in `predict`."""

    @property
    def costs(self) -> FloatArray:
        """(episodes, steps) the negative of each reward."""
        costs: FloatArray = self.metrics[..., :3].sum(axis=-1)
        return costs


def roll_out(
    envs: CachingVectorEnv, policy: Predictor, seeds: Sequence[int], advance: Advance | None = None
) -> Rollout:
    """One episode for each seed, all at once."""
    episodes, model = envs.episodes, envs.episodes.model
    observations, _ = envs.reset(seed=seeds)
    metrics = np.empty((len(seeds), model.horizon, len(COMMON_METRICS)))
    state, spent = None, 0.0
    for step in range(model.horizon):
        starts, began = np.full(len(seeds), step == 0), time.perf_counter()
        actions, state = policy.predict(
            observations, state=state, episode_start=starts, deterministic=True
        )
        spent += time.perf_counter() - began
        observations, _, figures = episodes.step(check_actions(model.action, actions, starts.shape))
        metrics[:, step] = figures[:, : len(COMMON_METRICS)]
        if advance:
            advance(1 / model.horizon)
    return Rollout(metrics, spent)
