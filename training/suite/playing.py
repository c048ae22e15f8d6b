"""Playing policies on the suite's cases, as jobs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.registry import make_config
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.compare import check_contenders, cut_into_batches
from training.evaluation.contenders import Contender, as_name, from_folder, gather
from training.evaluation.rollout import Advance
from training.jobs.episodes import EpisodesJob, guess_seconds, read_rollout
from training.jobs.job import Context, Files, Job
from training.jobs.runner import Workers, run_jobs
from training.jobs.store import Store
from training.suite.protocol import Case

TASK = "{task}"
"""In a policy's name, it stands for the task's id."""
ERROR = "error"

Outcome = FloatArray | str
"""(training seeds, episodes) costs, or why the policy cannot run."""
Outcomes = dict[str, dict[str, Outcome]]
"""By a case's key, and then by policy."""


class _Job(EpisodesJob):
    """A policy that fails on one task does not end the run."""

    def run(self, context: Context) -> Files:
        try:
            return super().run(context)
        except InputError as error:
            return {ERROR: str(error).encode()}


class _Results(Store):
    """A failure is no result: its cause, such as a limit on memory, may be gone the next time."""

    def save(self, job: Job, key: str, files: Files) -> None:
        if ERROR not in files:
            super().save(job, key, files)


class Trained(NamedTuple):
    """The agents that one `--train` asked for. Their folder may hold other seeds too."""

    folder: Path
    seeds: Sequence[int]


def contender_for(label: str, policy: Any, env_id: str) -> Contender:
    """A folder with a folder for each task, as `--train` writes, gives that task's agent."""
    if isinstance(policy, Trained):
        found = from_folder(str(policy.folder / env_id), policy.seeds)
        return replace(found, alias=label).packed(env_id)
    if isinstance(policy, str | Path):
        policy = as_name(policy).replace(TASK, env_id)
        if (Path(policy) / env_id).is_dir():
            policy = Path(policy) / env_id
    return gather({label: policy}, env_id)[0].packed(env_id)


def play(
    chosen: Sequence[Case],
    policies: Callable[[Case], Mapping[str, Any]],
    workers: Workers,
    out: Path | None,
    advance: Advance,
) -> Outcomes:
    outcomes: Outcomes = {case.key: {} for case in chosen}
    jobs: list[tuple[Case, str, _Job]] = []
    seconds = {}
    for case in chosen:
        config = make_config(case.env_id, case.settings)
        envs = CachingVectorEnv(case.env_id, config=config)
        for label, policy in policies(case).items():
            try:
                found = contender_for(label, policy, case.env_id)
                check_contenders(members := found.members or [found], envs)
            except InputError as error:
                outcomes[case.key][label] = str(error)
                continue
            for batch in cut_into_batches(envs, config, members, case.seeds):
                jobs.append((case, label, job := _Job(**vars(batch))))
                seconds[id(job)] = guess_seconds(envs.episodes.model, batch)

    # A policy that is an object stays in this process, and is never kept.
    results: dict[int, Files] = {}
    for held in (True, False):
        some = [job for *_, job in jobs if (job.contender.policy is not None) == held]
        files = run_jobs(
            some,
            Workers(1) if held else workers,
            keeper=_Results(out / "jobs") if out and not held else None,
            advance=partial(_advance_by, advance, len(some) / max(len(jobs), 1)),
            seconds=lambda job: seconds[id(job)],
        )
        results |= zip(map(id, some), files, strict=True)
    for (case, label), group in groupby(jobs, lambda each: each[:2]):
        parts = [results[id(job)] for *_, job in group]
        if errors := [each[ERROR].decode() for each in parts if ERROR in each]:
            outcomes[case.key][label] = errors[0]
        else:
            costs = np.concatenate([read_rollout(each).costs.mean(axis=1) for each in parts])
            outcomes[case.key][label] = costs.reshape(-1, case.episodes)
    return outcomes


def _advance_by(advance: Advance, weight: float, share: float) -> None:
    advance(weight * share)
