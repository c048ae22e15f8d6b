"""Handing jobs to workers, keeping what finishes, and trying again what was lost."""

import secrets
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, redirect_stdout
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

from joblib import cpu_count

from cache_envs.errors import InputError
from cache_envs.limits import limit_gib
from training.evaluation.inputs import hash_files
from training.evaluation.rollout import Advance
from training.jobs.cluster import RayPool, check_cluster
from training.jobs.job import LIBRARIES, Context, Files, Job, JobLostError, code_digest, digest
from training.jobs.local import LocalPool
from training.jobs.registrations import Registrations
from training.jobs.store import Store
from training.jobs.worker import REPORT_SECONDS, Meter, Outcome, Setup, run_checked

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


class Run:
    """A list of jobs. Those that `store` holds are done at once, and `finish` does the rest.

    Args:
        files: the user's files that the jobs read, each through `Context.paths`.
    """

    def __init__(
        self,
        jobs: Sequence[Job],
        workers: Workers,
        files: Iterable[str],
        store: Store | None,
        advance: Advance | None,
    ) -> None:
        self.jobs, self.workers, self.store, self.advance = list(jobs), workers, store, advance
        code = code_digest() if store or workers.ray else None
        hashes, registrations = hash_files(files), Registrations()
        self.setup = Setup(secrets.token_hex(), hashes, registrations, limit_gib(), code)
        common = digest([code, list(map(version, LIBRARIES)), hashes, registrations.identity()])
        self.keys = [digest([common, job.identity()]) for job in jobs]
        self.shares = [0.0] * len(jobs)
        self.results: dict[int, Files] = {}
        for number, job in enumerate(jobs):
            if store and (kept := job.load(store, self.keys[number])) is not None:
                self.results[number] = kept
                self._reach(number, 1.0)

    @property
    def unfinished(self) -> list[int]:
        return [number for number in range(len(self.jobs)) if number not in self.results]

    def finish(
        self, warm_up: Callable[[], Any] | None = None, shared: dict[str, Any] | None = None
    ) -> list[Files]:
        """Each job's result, in order.

        Args:
            warm_up: called before local workers start, so that they find their kernels compiled.
            shared: the first `Context.shared` of jobs that run in this process.

        Raises:
            JobLostError: after all other jobs have finished, if one's worker died every time.
        """
        left, address = self.unfinished, self.workers.ray
        size = self.workers.count(self.jobs[number].seconds for number in left)
        if left and address:
            # Ray prints the death of a worker on standard output, which is for results.
            with redirect_stdout(sys.stderr), closing(RayPool(self.setup, address)) as cluster:
                # Ray queues tasks itself, and an autoscaler grows the cluster by that queue.
                self._spread(cluster, len(left))
        elif left and size > 1:
            if warm_up:
                warm_up()
            with closing(LocalPool(self.setup)) as pool:
                self._spread(pool, size)
        else:
            shared = shared or {}
            for number in left:
                context = Context({}, Meter(partial(self._reach, number)), shared)
                self._keep(number, run_checked(self.jobs[number], self.setup, context))
        return [self.results[number] for number in range(len(self.jobs))]

    def _reach(self, number: int, share: float) -> None:
        if (gain := min(share, 1.0) - self.shares[number]) > 0:
            self.shares[number] += gain
            if self.advance:
                self.advance(gain / len(self.jobs))

    def _keep(self, number: int, files: Files) -> None:
        if self.store:
            self.jobs[number].save(self.store, self.keys[number], files)
        self.results[number] = files
        self._reach(number, 1.0)

    def _spread(self, pool: LocalPool | RayPool, at_once: int) -> None:
        waiting, deaths = deque(self.unfinished), Counter[int]()
        running: dict[Future[Outcome], int] = {}
        while waiting or running:
            while waiting and len(running) < at_once:
                number = waiting.popleft()
                running[pool.submit(number, self.jobs[number])] = number
            done, _ = wait(running, REPORT_SECONDS, FIRST_COMPLETED)
            for (kind, number), value in pool.news().items():
                if kind == "share":
                    self._reach(number, value)
                elif number not in self.results:
                    self.jobs[number] = self.jobs[number].continued(value)
            for future in sorted(done, key=_failed):
                outcome = pool.collect(number := running.pop(future), future)
                if isinstance(outcome, InputError):
                    raise outcome
                if outcome is not None:
                    self._keep(number, outcome)
                    continue
                deaths[number] += 1
                if deaths[number] < ATTEMPTS:
                    waiting.append(number)
        if lost := self.unfinished:
            kept = "are kept" if self.store else "would be kept with --out"
            raise JobLostError(
                f"the worker for {self.jobs[lost[0]].label} died {ATTEMPTS} times, perhaps for "
                f"lack of memory; {len(self.results)} of {len(self.jobs)} jobs finished and "
                f"{kept}; run the command again with fewer jobs at once or more memory"
            )


def _failed(future: Future[Outcome]) -> bool:
    return future.exception() is not None or isinstance(future.result(), InputError)
