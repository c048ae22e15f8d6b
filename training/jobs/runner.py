"""Handing jobs to workers, keeping what finishes, and trying again what was lost."""

import secrets
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, redirect_stdout
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from joblib import cpu_count

from cache_envs.errors import InputError
from cache_envs.limits import limit_gib
from training.evaluation.inputs import hash_files
from training.evaluation.rollout import Advance
from training.jobs.cluster import RayPool, check_cluster
from training.jobs.job import (
    Context,
    Files,
    Job,
    JobLostError,
    Keeper,
    Resumable,
    code_digest,
    digest,
    library_versions,
)
from training.jobs.local import LocalPool
from training.jobs.registrations import Registrations
from training.jobs.worker import REPORT_SECONDS, Outcome, Setup, run_checked

ATTEMPTS = 3
WORTH_WORKERS_SECONDS = 20.0
"""Less work than this is done before workers would have started and made up for it."""


@dataclass(frozen=True)
class Workers:
    """Where jobs run. By default that is every local core, unless there is little to do."""

    jobs: int | None = None
    """Local processes. With 1, jobs run in this one."""
    ray: str | None = None
    """The address of a Ray cluster."""

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs cannot be {self.jobs}; give 1 or more, or leave it out")
        if self.ray is not None:
            if self.jobs is not None:
                raise InputError("--jobs is for local cores and --ray for a cluster; give one")
            check_cluster(self.ray)

    def count(self, seconds: Iterable[float]) -> int:
        """The local processes for jobs of about these lengths."""
        lengths = list(seconds)
        little = len(lengths) == 1 or sum(lengths) < WORTH_WORKERS_SECONDS
        return self.jobs or (1 if little else int(cpu_count()))


class Pool(Protocol):
    def has_room(self) -> bool: ...

    def submit(self, number: int, job: Job) -> Future[Outcome]: ...

    def collect(self, number: int, future: Future[Outcome]) -> Outcome | None:
        """The outcome of a future that is done, or None if its worker died."""

    def news(self) -> dict[tuple[str, int], Any]:
        """For some running jobs by number, the `share` that is done, or a `draft`."""

    def close(self) -> None: ...


class _Run:
    """The results and the progress of a list of jobs."""

    def __init__(
        self, jobs: Sequence[Job], keys: list[str], keeper: Keeper | None, advance: Advance | None
    ) -> None:
        self.jobs, self.keys, self.keeper, self.advance = list(jobs), keys, keeper, advance
        self.shares = [0.0] * len(jobs)
        self.results: dict[int, Files] = {}
        for number, job in enumerate(jobs):
            if keeper and (files := keeper.load(job, keys[number])) is not None:
                self.results[number] = files
                self.reach(number, 1.0)

    def reach(self, number: int, share: float) -> None:
        if (gain := min(share, 1.0) - self.shares[number]) > 0:
            self.shares[number] += gain
            if self.advance:
                self.advance(gain / len(self.jobs))

    def add(self, number: int, share: float) -> None:
        self.reach(number, self.shares[number] + share)

    def finish(self, number: int, files: Files) -> None:
        if self.keeper:
            self.keeper.save(self.jobs[number], self.keys[number], files)
        self.results[number] = files
        self.reach(number, 1.0)

    def spread(self, pool: Pool, numbers: list[int]) -> None:
        waiting, deaths = deque(numbers), Counter[int]()
        running: dict[Future[Outcome], int] = {}
        while waiting or running:
            while waiting and pool.has_room():
                number = waiting.popleft()
                running[pool.submit(number, self.jobs[number])] = number
            done, _ = wait(running, REPORT_SECONDS, FIRST_COMPLETED)
            for (kind, number), value in pool.news().items():
                if kind == "share":
                    self.reach(number, value)
                elif number not in self.results and isinstance(job := self.jobs[number], Resumable):
                    self.jobs[number] = job.continued(value)
            for future in sorted(done, key=_failed):
                outcome = pool.collect(number := running.pop(future), future)
                if isinstance(outcome, InputError):
                    raise outcome
                if outcome is not None:
                    self.finish(number, outcome)
                    continue
                deaths[number] += 1
                if deaths[number] < ATTEMPTS:
                    waiting.append(number)
        if lost := [number for number in numbers if number not in self.results]:
            kept = "are kept" if self.keeper else "would be kept with --out"
            raise JobLostError(
                f"the worker for {self.jobs[lost[0]].label} died {ATTEMPTS} times, perhaps for "
                f"lack of memory; {len(self.results)} of {len(self.jobs)} jobs finished and "
                f"{kept}; run the command again with fewer jobs at once or more memory"
            )


def _failed(future: Future[Outcome]) -> bool:
    return future.exception() is not None or isinstance(future.result(), InputError)


def run_jobs(
    jobs: Sequence[Job],
    workers: Workers,
    *,
    files: Iterable[str] = (),
    keeper: Keeper | None = None,
    advance: Advance | None = None,
    seconds: Callable[[Any], float] = lambda _: WORTH_WORKERS_SECONDS,
    warm_up: Callable[[], Any] | None = None,
    shared: dict[str, Any] | None = None,
) -> list[Files]:
    """Each job's result, in order.

    Args:
        files: the user's files that the jobs read, each through `Context.paths`.
        seconds: a rough guess at a job's length. It decides only whether workers are started.
        warm_up: called before local workers start, so that they find their kernels compiled.
        shared: the first `Context.shared` of jobs that run in this process.

    Raises:
        JobLostError: after all other jobs have finished, if one's worker died every time.
    """
    code = code_digest() if keeper or workers.ray else None
    setup = Setup(
        secrets.token_hex(), hash_files(files), Registrations.collect(), limit_gib(), code
    )
    common = digest([code, library_versions(), setup.files, setup.registrations.identity()])
    run = _Run(jobs, [digest([common, job.identity()]) for job in jobs], keeper, advance)
    left = [number for number in range(len(jobs)) if number not in run.results]
    size = workers.count(seconds(jobs[number]) for number in left)
    if left and workers.ray:
        # Ray prints the death of a worker on standard output, which is for results.
        with redirect_stdout(sys.stderr), closing(RayPool(setup, workers.ray)) as cluster:
            run.spread(cluster, left)
    elif left and size > 1:
        if warm_up:
            warm_up()
        with closing(LocalPool(setup, size)) as pool:
            run.spread(pool, left)
    else:
        shared = {} if shared is None else shared
        for number in left:
            context = Context({}, partial(run.add, number), False, shared)
            run.finish(number, run_checked(jobs[number], setup, context))
    return [run.results[number] for number in range(len(jobs))]
