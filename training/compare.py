"""Every policy on the same episodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from baselines.registry import entry
from cache_envs.errors import InputError, unknown
from cache_envs.model import COST_TERMS
from cache_envs.settings import Settings
from cache_envs.views.vector import CachingVectorEnv
from training.contenders import Contender
from training.jobs.episodes import EpisodesJob, chunk_size, read_rollout
from training.jobs.inputs import check_unchanged, hash_files, named_files
from training.jobs.job import Advance, Context
from training.jobs.runner import Workers, run_jobs
from training.jobs.store import Store
from training.jobs.worker import one_thread
from training.rollout import Rollout, join, rehearse
from training.seeds import Purpose, episode_seeds
from training.splits import for_evaluation
from training.statistics import block_means, interval

FORMAT = 1
EPISODES = 32
DISTANCES = {"regret": "best-static", "gap": "clairvoyant"}
SCRIPTED = ("game", "planner", "classic")
STEP_SECONDS = 2e-4
"""Roughly one step of a policy on the default network, whose action has `STEP_ENTRIES`."""
STEP_ENTRIES = 400
BOUND_STEPS = 30
"""Roughly how many times longer a bound takes."""


def summarise(rollout: Rollout, by_blocks: bool) -> dict[str, Any]:
    """One policy's entry in the results."""
    costs = rollout.costs
    samples = block_means(costs.mean(axis=0)) if by_blocks else costs.mean(axis=1)
    *_, requests, misses = rollout.metrics.sum(axis=(0, 1)).tolist()
    return {
        "cost": float(costs.mean()),
        "ci": interval(samples),
        "episode_costs": samples.tolist(),
        **dict(zip(COST_TERMS, rollout.metrics.mean(axis=(0, 1)).tolist(), strict=False)),
        "hit_ratio": 1 - misses / requests if requests else 0.0,
        "requests": int(requests) if requests.is_integer() else requests,
        "misses": int(misses) if misses.is_integer() else misses,
    }


def add_distances(policies: dict[str, dict[str, Any]]) -> None:
    """Give each policy its paired difference from each bound that was run."""
    for key, bound in DISTANCES.items():
        for result in policies.values() if policies.get(bound, {}).get("kind") == "bound" else ():
            differences = np.subtract(result["episode_costs"], policies[bound]["episode_costs"])
            result |= {key: float(differences.mean()), f"{key}_ci": interval(differences)}


def cheapest_reference(costs: Mapping[str, float], kinds: Mapping[str, str]) -> str:
    """The cheapest scripted policy, or failing that the cheapest that is not a bound."""
    return min(costs, key=lambda n: (kinds[n] == "bound", kinds[n] not in SCRIPTED, costs[n]))


def paired(result: Mapping[str, Any], reference: Mapping[str, Any]) -> dict[str, Any]:
    """A policy's cost minus the reference's, on the same episodes."""
    differences = np.subtract(result["episode_costs"], reference["episode_costs"])
    mean, ci, scale = float(differences.mean()), interval(differences), abs(reference["cost"])
    return {
        "difference": mean,
        "ci": ci,
        "relative": mean / scale if scale else None,
        "significant": None if ci is None else not ci[0] <= 0 <= ci[1],
    }


@dataclass(frozen=True)
class Comparison:
    """Every policy's figures for each step of the same episodes."""

    env_id: str
    config: Settings
    """With the settings that a trace decides filled in."""
    seed: int
    episode_seeds: list[int]
    kinds: dict[str, str]
    rollouts: dict[str, Rollout]

    def costs(self) -> dict[str, float]:
        return {name: float(rollout.costs.mean()) for name, rollout in self.rollouts.items()}

    def results(self, against: str | None = None) -> dict[str, Any]:
        """The results as `--json` prints them, with paired differences from `against`."""
        config = self.config.model_dump(mode="json")
        by_blocks = bool(config.get("trace")) and config["split"] != "train"
        policies = {
            name: {"kind": self.kinds[name], **summarise(rollout, by_blocks)}
            for name, rollout in self.rollouts.items()
        }
        add_distances(policies)
        against = against or cheapest_reference(self.costs(), self.kinds)
        for result in policies.values():
            result["paired"] = paired(result, policies[against])
        return {
            "format": FORMAT,
            "env": self.env_id,
            "config": config,
            "seed": self.seed,
            "episode_seeds": self.episode_seeds,
            "samples": "blocks" if by_blocks else "episodes",
            "against": against,
            "policies": policies,
        }


def check_reference(against: str | None, contenders: Sequence[Contender]) -> None:
    labels = [contender.label for contender in contenders]
    if against is not None and against not in labels:
        raise unknown("policy in this comparison,", against, labels)


def _check(contenders: Sequence[Contender], envs: CachingVectorEnv) -> None:
    """Make each policy once, so that a mistake shows before the work starts."""
    names = [contender.label for contender in contenders]
    if not names:
        raise InputError("no policy to compare; name some, such as --policies lfu,greedy")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two policies are called {twice[0]!r}; give each its own name")
    for contender in contenders:
        if contender.kind == "bound":
            entry(contender.name, envs.env_id).policy_type(envs.config)
        else:
            contender.make(envs)


def set_up(
    env_id: str, config: Settings, contenders: Sequence[Contender]
) -> tuple[CachingVectorEnv, dict[str, Any]]:
    """An environment that every contender has been made for, and the settings that make it."""
    config = for_evaluation(config)
    files = hash_files(named_files(config.given()))
    envs = CachingVectorEnv(env_id, 1, config=config)
    check_unchanged(files)
    _check(contenders, envs)
    return envs, config.given()


def _roll_out_all(
    envs: CachingVectorEnv,
    settings: dict[str, Any],
    contenders: Sequence[Contender],
    seeds: list[int],
    advance: Advance,
    workers: Workers,
    out: Path | None,
) -> dict[str, Rollout]:
    model, jobs = envs.episodes.model, []
    for contender in contenders:
        size = 1 if contender.one_at_a_time else chunk_size(model)
        jobs += [
            EpisodesJob(envs.env_id, settings, contender, seeds[first : first + size], first)
            for first in range(0, len(seeds), size)
        ]
    # Bounds are the longest jobs, so they start first.
    jobs.sort(key=lambda job: (job.contender.kind != "bound", -len(job.seeds)))
    sent = [job for job in jobs if job.contender.policy is None]
    held = [job for job in jobs if job.contender.policy is not None]

    def seconds(job: EpisodesJob) -> float:
        steps = len(job.seeds) * model.horizon * max(model.action.size / STEP_ENTRIES, 1)
        return steps * STEP_SECONDS * (BOUND_STEPS if job.contender.kind == "bound" else 1)

    def warm_up() -> None:
        envs.reset(seed=0)
        for contender in contenders:
            if contender.kind != "bound" and contender.policy is None:
                rehearse(envs, contender.make(envs))

    shared = {"envs": envs}
    context = Context({}, lambda share: advance(share / len(jobs)), False, shared)
    with one_thread():
        parts = [job.roll_out(context) for job in held]
    results = run_jobs(
        sent,
        workers,
        files=named_files(settings),
        keeper=Store(out / "jobs") if out else None,
        advance=lambda share: advance(share * len(sent) / len(jobs)),
        seconds=seconds,
        warm_up=warm_up,
        shared=shared,
    )
    rollouts: dict[str, list[Rollout]] = {contender.label: [] for contender in contenders}
    for job, part in zip(held + sent, [*parts, *map(read_rollout, results)], strict=True):
        rollouts[job.contender.label].append(part)
    return {name: join(parts) for name, parts in rollouts.items()}


def run_comparison(
    env_id: str,
    config: Settings,
    contenders: Sequence[Contender],
    episodes: int | None = None,
    seed: int = 0,
    advance: Advance | None = None,
    workers: Workers | None = None,
    out: Path | None = None,
) -> Comparison:
    """Run every contender on the same episodes. Finished jobs are kept in `out`, if it is given.

    A trace is replayed once, its later part unless `split` says otherwise, and its intervals come
    from blocks of time. More episodes replay it on more layouts, and average each block over them.
    """
    usual = 1 if getattr(config, "trace", None) else EPISODES
    seeds = episode_seeds(Purpose.EVALUATION, seed, usual if episodes is None else episodes)
    contenders = [contender.packed(env_id) for contender in contenders]
    envs, settings = set_up(env_id, config, contenders)
    rollouts = _roll_out_all(
        envs, settings, contenders, seeds, advance or (lambda _: None), workers or Workers(), out
    )
    kinds = {contender.label: contender.kind for contender in contenders}
    return Comparison(env_id, envs.config, seed, seeds, kinds, rollouts)


def compare(
    env_id: str,
    config: Settings,
    contenders: Sequence[Contender],
    episodes: int | None = None,
    seed: int = 0,
    advance: Advance | None = None,
    workers: Workers | None = None,
    out: Path | None = None,
) -> dict[str, Any]:
    """The results of `run_comparison`, as `--json` prints them."""
    return run_comparison(
        env_id, config, contenders, episodes, seed, advance, workers, out
    ).results()
