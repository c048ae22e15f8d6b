"""Running one policy through given episodes."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numba.core import event

from cache_envs.arrays import FloatArray
from cache_envs.model import COMMON_METRICS
from cache_envs.predictor import Predictor
from cache_envs.views.spaces import check_actions
from cache_envs.views.vector import SlotVectorEnv

REPORTED = ("delay_seconds", "requested_bits", "byte_hit_ratio", "wire_hit_ratio")
"""Metrics that are kept besides the common ones, where a model has them."""
OWN = "metric-"
"""In a rollout's `extras`, it stands before the name of one of a model's `extra_metrics`."""

Advance = Callable[[float], Any]
"""Told the share of a task that has just been done."""

event.register("numba:compiler_lock", _compiling := event.TimingListener())


@dataclass(frozen=True)
class Rollout:
    metrics: FloatArray
    """(episodes, steps, len(COMMON_METRICS))"""
    decision_seconds: float
    """Time spent in `predict`, less any that Numba took to compile."""
    extras: dict[str, FloatArray] = field(default_factory=dict)
    """(episodes, steps) further metrics by name."""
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

    @property
    def extra_metrics(self) -> list[str]:
        return [name.removeprefix(OWN) for name in self.extras if name.startswith(OWN)]


def _kept(envs: SlotVectorEnv, metrics: FloatArray, seconds: float) -> Rollout:
    """From (episodes, slots, metrics). A bound has none of the model's `extra_metrics`."""
    model, shape = envs.episodes.model, metrics.shape[:2]
    columns = dict(zip(model.metrics, np.moveaxis(metrics, 2, 0), strict=False))
    extras = {name: columns[name].copy() for name in REPORTED if name in columns}
    extras |= {OWN + name: columns[name].copy() for name in model.extra_metrics if name in columns}
    if not getattr(envs.config, "wire_shares", np.empty(0)).size:
        extras.pop("wire_hit_ratio", None)
    if model.extra_costs:
        padded = np.stack([columns.get(name, np.zeros(shape)).ravel() for name in model.metrics], 1)
        terms = model.extra_terms(padded).T.reshape(-1, *shape)
        extras |= dict(zip(model.extra_costs, terms, strict=True))
    return Rollout(metrics[..., : len(COMMON_METRICS)].copy(), seconds, extras)


def roll_out_bound(envs: SlotVectorEnv, replayer: Any, seed: int) -> Rollout:
    """A bound's or a rule's metrics for the episode of one seed, in a batch of one."""
    envs.reset(seed=seed)
    episode, began = envs.episodes.model.record(), _seconds()
    metrics, spent = replayer.metrics(episode)[None], _seconds() - began
    return _kept(envs, metrics, spent)


def _seconds() -> float:
    """A clock that stands still while Numba compiles."""
    return time.perf_counter() - (_compiling.duration if _compiling.done else 0.0)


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
    envs: SlotVectorEnv,
    policy: Predictor,
    seeds: Sequence[int],
    amend: Callable[[FloatArray, Any], Any] = lambda observations, actions: actions,
    redrawn: bool = False,
) -> Iterator[tuple[Any, FloatArray, float]]:
    """Each step's actions, metrics and seconds in `predict`, with one episode for each seed.

    Args:
        amend: from the observations and the policy's actions to those that are taken.
        redrawn: play other episodes on the networks of these seeds.
    """
    episodes, model = envs.episodes, envs.episodes.model
    (observations, _), state = envs.reset(seed=seeds), None
    if redrawn:
        episodes.redraw()
        observations = model.observe()
    for step in range(model.horizon):
        starts, began = np.full(len(seeds), step == 0), _seconds()
        actions, state = policy.predict(
            observations, state=state, episode_start=starts, deterministic=True
        )
        spent = _seconds() - began
        actions = amend(observations, check_actions(model.action, actions, starts.shape))
        observations, _, metrics = episodes.step(actions, model.ends_early)
        yield actions, metrics, spent
        if model.ends_early and model.ended().all():
            return


def warm_up(envs: SlotVectorEnv, policy: Predictor) -> None:
    """Take one step, which compiles the kernels of the environment and the policy."""
    next(play(envs, policy, range(envs.num_envs)))


def roll_out(
    envs: SlotVectorEnv, policy: Predictor, seeds: Sequence[int], advance: Advance | None = None
) -> Rollout:
    """One episode for each seed, all at once.

    A policy that seeks an equilibrium tells where it found none in its attribute `no_equilibrium`.
    """
    model, steps, unsolved, spent = envs.episodes.model, [], [], 0.0
    for _, metrics, seconds in play(envs, policy, seeds):
        spent += seconds
        if not model.ends_early:
            steps.append(metrics)
        if (flags := getattr(policy, "no_equilibrium", None)) is not None:
            unsolved.append(np.array(flags, float))
        if advance:
            advance(1 / model.horizon)
    if model.ends_early:
        return _kept(envs, model.slot_figures(), spent)
    rollout = _kept(envs, np.stack(steps[model.unscored :], axis=1), spent)
    if unsolved:
        rollout.extras["no_equilibrium"] = np.stack(unsolved[model.unscored :], axis=1)
    return rollout
