"""Running one job, wherever that is."""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cache_envs import limits
from cache_envs.compiled import threads
from cache_envs.errors import InputError, RunError
from training.evaluation import inputs
from training.evaluation.threads import fixed_threads
from training.jobs.job import Context, Files, Job, code_digest
from training.jobs.registrations import Registrations

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", threads.VARIABLE), "1"
)
REPORT_SECONDS = 0.25

Outcome = Files | InputError
"""A user's mistake comes back as a value, so that no pool wraps it in a traceback."""

_shared: dict[str, dict[str, Any]] = {}


@dataclass(frozen=True)
class Setup:
    """What all the jobs of a run have in common."""

    run_id: str
    files: Mapping[str, str]
    """The hash of each input file."""
    registrations: Registrations
    memory_gib: float
    code: str | None
    """The `code_digest` that workers must have, if any."""


def run_checked(job: Job, setup: Setup, context: Context) -> Files:
    with fixed_threads():
        files = job.run(context)
    if context.send_draft is None:
        inputs.check_unchanged(setup.files)
    return files


class Meter:
    """Adds up a job's progress, and reports the total now and then."""

    def __init__(self, report: Callable[[float], Any]) -> None:
        self.report, self.share, self.due = report, 0.0, 0.0

    def __call__(self, share: float) -> None:
        self.share += share
        if time.monotonic() >= self.due:
            self.report(self.share)
            self.due = time.monotonic() + REPORT_SECONDS


def run_in_worker(
    job: Job,
    setup: Setup,
    report: Callable[[float], Any],
    contents: Mapping[str, bytes],
    send_draft: Callable[[Files], Any] | None = None,
) -> Outcome:
    """Run a job in another process. `contents` are the input files, if the disk is not shared."""
    if setup.code not in (None, code_digest()):
        return RunError(
            "a worker's cache-envs code differs from this run's; install the same release on "
            "every node, and do not edit it during a run"
        )
    os.environ.update(ONE_THREAD | {limits.VARIABLE: str(setup.memory_gib)})
    if setup.run_id not in _shared:
        setup.registrations.install()
        _shared.clear()
    shared = _shared.setdefault(setup.run_id, {})
    with TemporaryDirectory(prefix="cache-envs-") as folder:
        paths = inputs.unpack(contents, Path(folder))
        try:
            return run_checked(job, setup, Context(paths, Meter(report), shared, send_draft))
        except InputError as error:
            message = str(error)
            for path, copy in paths.items():
                message = message.replace(copy, path)
            return RunError(message) if isinstance(error, RunError) else InputError(message)
