"""Running one policy through given episodes."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numba.core.event import install_timer

from baselines.bounds.bound import Bound
from cache_envs.arrays import FloatArray
from cache_envs.model import COMMON_METRICS
from cache_envs.models.small_cell.recording import record
from cache_envs.predictor import Predictor
from cache_envs.views.episodes import check_actions
from cache_envs.views.vector import CachingVectorEnv

REPORTED = ("delay_seconds", "requested_bits", "byte_hit_ratio")
"""Figures that are kept besides the common ones, where a model has them."""

Advance = Callable[[float], Any]
"""Told the share of a task that has just been done."""


@dataclass(frozen=True)
class Rollout:
    metrics: FloatArray
    """(episodes, steps, len(COMMON_METRICS))"""
    decision_seconds: float
    """Time spent in `predict`, less any that Numba took to compile."""
    extras: dict[str, FloatArray] = field(default_factory=dict)
    """(episodes, steps) further figures by name."""
    seeds: Sequence["Rollout"] = ()
    """If it is the mean of several training seeds, each one's own."""

    @property
    def costs(self) -> FloatArray:
        """(episodes, steps) the negative of each reward."""
        costs: FloatArray = self.metrics[..., :3].sum(axis=-1)
        return sum((self.extras[name] for name in self.extra_terms), costs)

    @property
    def extra_terms(self) -> list[str]:
        return [name for name in self.extras if name.endswith("_cost")]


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
        {name: np.concatenate([r.extras[name] for r in rollouts]) for name in rollouts[0].extras},
    )


def over_seeds(rollouts: Sequence[Rollout]) -> Rollout:
    """The mean of agents' rollouts on the same episodes."""
    if len(rollouts) == 1:
        return rollouts[0]
    return Rollout(
        np.mean([rollout.metrics for rollout in rollouts], axis=0),
        float(np.mean([rollout.decision_seconds for rollout in rollouts])),
        {name: np.mean([r.extras[name] for r in rollouts], axis=0) for name in rollouts[0].extras},
        rollouts,
    )


def play(
    envs: CachingVectorEnv,
    policy: Predictor,
    seeds: Sequence[int],
    amend: Callable[[FloatArray, Any], Any] = lambda observations, actions: actions,
) -> Iterator[tuple[Any, FloatArray, float]]:
    """Each step's actions, figures and seconds in `predict`, with one episode for each seed.

    Args:
        amend: from the observations and the policy's actions to those that are taken.
    """
    episodes, model = envs.episodes, envs.episodes.model
    (observations, _), state = envs.reset(seed=seeds), None
    for step in range(model.horizon):
        starts, began = np.full(len(seeds), step == 0), time.perf_counter()
        compiling: list[float] = []
        with install_timer("numba:compiler_lock", compiling.append):
            actions, state = policy.predict(
                observations, state=state, episode_start=starts, deterministic=True
            )
            spent = time.perf_counter() - began
        spent = max(spent - sum(compiling), 0.0)
        actions = amend(observations, check_actions(model.action, actions, starts.shape))
        observations, _, figures = episodes.step(actions)
        yield actions, figures, spent


def rehearse(envs: CachingVectorEnv, policy: Predictor) -> None:
    """Take one step, which compiles the kernels of the environment and the policy."""
    next(play(envs, policy, range(envs.num_envs)))


def roll_out(
    envs: CachingVectorEnv, policy: Predictor, seeds: Sequence[int], advance: Advance | None = None
) -> Rollout:
    """One episode for each seed, all at once."""
    horizon, names, spent = envs.episodes.model.horizon, envs.episodes.metrics, 0.0
    kept = [name for name in names if name in (*REPORTED, *envs.episodes.model.extra_costs)]
    columns = [names.index(name) for name in (*COMMON_METRICS, *kept)]
    metrics = np.empty((len(seeds), horizon, len(columns)))
    for step, (_, figures, seconds) in enumerate(play(envs, policy, seeds)):
        metrics[:, step] = figures[:, columns]
        spent += seconds
        if advance:
            advance(1 / horizon)
    common, extras = np.split(metrics, [len(COMMON_METRICS)], axis=2)
    return Rollout(common.copy(), spent, {n: extras[..., i].copy() for i, n in enumerate(kept)})
