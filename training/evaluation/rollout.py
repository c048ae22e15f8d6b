"""Running one policy through given episodes."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.bounds.bound import Bound
from cache_envs.arrays import FloatArray
from cache_envs.model import COMMON_METRICS
from cache_envs.models.small_cell.recording import record
from cache_envs.predictor import Predictor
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


def roll_out_bound(envs: CachingVectorEnv, bound: Bound, seed: int) -> Rollout:
    """A bound's figures for the episode of one seed, in a batch of one."""
    envs.reset(seed=seed)
    model: Any = envs.episodes.model
    episode, began = record(model), time.perf_counter()
    return Rollout(bound.metrics(episode)[None], time.perf_counter() - began)


def join(rollouts: Sequence[Rollout]) -> Rollout:
    return Rollout(
        np.concatenate([rollout.metrics for rollout in rollouts]),
        sum(rollout.decision_seconds for rollout in rollouts),
    )


def play(
    envs: CachingVectorEnv, policy: Predictor, seeds: Sequence[int]
) -> Iterator[tuple[Any, FloatArray, float]]:
    """Each step's actions, figures and seconds in `predict`, with one episode for each seed."""
    episodes, model = envs.episodes, envs.episodes.model
    (observations, _), state = envs.reset(seed=seeds), None
    for step in range(model.horizon):
        starts, began = np.full(len(seeds), step == 0), time.perf_counter()
        actions, state = policy.predict(
            observations, state=state, episode_start=starts, deterministic=True
        )
        spent = time.perf_counter() - began
        actions = check_actions(model.action, actions, starts.shape)
        observations, _, figures = episodes.step(actions)
        yield actions, figures, spent


def rehearse(envs: CachingVectorEnv, policy: Predictor) -> None:
    """Take one step, which compiles the kernels of the environment and the policy."""
    next(play(envs, policy, range(envs.num_envs)))


def roll_out(
    envs: CachingVectorEnv, policy: Predictor, seeds: Sequence[int], advance: Advance | None = None
) -> Rollout:
    """One episode for each seed, all at once."""
    horizon, spent = envs.episodes.model.horizon, 0.0
    metrics = np.empty((len(seeds), horizon, len(COMMON_METRICS)))
    for step, (_, figures, seconds) in enumerate(play(envs, policy, seeds)):
        metrics[:, step] = figures[:, : len(COMMON_METRICS)]
        spent += seconds
        if advance:
            advance(1 / horizon)
    return Rollout(metrics, spent)
