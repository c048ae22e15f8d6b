"""Every policy on the same episodes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from baselines.registry import entry
from cache_envs.errors import InputError, unknown
from cache_envs.settings import Settings
from cache_envs.views.vector import CachingVectorEnv
from training.contenders import Contender
from training.jobs.episodes import EpisodesJob, chunk_size, read_rollout
from training.jobs.inputs import check_unchanged, hash_files, named_files
from training.jobs.job import Advance, Context
from training.jobs.runner import Workers, run_jobs
from training.jobs.store import Store
from training.rollout import Rollout, join, rehearse
from training.seeds import Purpose, episode_seeds
from training.splits import for_evaluation
from training.summary import Comparison
from training.threads import fixed_threads

EPISODES = 32
STEP_SECONDS = 2e-4
"""Roughly one step of a policy on the default network, whose action has `STEP_ENTRIES`."""
STEP_ENTRIES = 400
BOUND_STEPS = 30
"""Roughly how many times longer a bound takes."""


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
    with fixed_threads():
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


def compare(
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
