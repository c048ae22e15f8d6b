"""A comparison's batches as jobs, for workers to run and a folder to keep."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cache_envs.model import Model
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.batches import Batch, left_by, run_here
from training.evaluation.inputs import named_files, relocate
from training.evaluation.rollout import Advance, Rollout, rehearse
from training.jobs.job import Context, Files
from training.jobs.runner import Workers, run_jobs
from training.jobs.store import Store

EXTRA = "extra-"
STEP_SECONDS = 2e-4
"""Roughly one step of a policy on the default network, whose action has `STEP_ENTRIES`."""
STEP_ENTRIES = 400
BOUND_STEPS = 30
"""Roughly how many times longer a bound takes."""


class EpisodesJob(Batch):
    @property
    def label(self) -> str:
        return f"{self.contender.label}, episodes {self.first + 1}-{self.first + len(self.seeds)}"

    def identity(self) -> Any:
        about = ["episodes", self.env_id, self.settings, self.contender.identity(), self.seeds]
        return about if self.contender.responder is None else [*about, self.contender.responder]

    def run(self, context: Context) -> Files:
        here = replace(self, settings=relocate(self.settings, context.paths))
        rollout = here.roll_out(context.shared, context.advance)
        arrays = {"metrics": rollout.metrics} | {EXTRA + k: v for k, v in rollout.extras.items()}
        files = {"seconds": b"%r" % rollout.decision_seconds}
        for name, array in arrays.items():
            np.save(content := io.BytesIO(), array, allow_pickle=False)
            files[f"{name}.npy"] = content.getvalue()
        return files


def guess_seconds(model: Model[Any], batch: Batch) -> float:
    if model.ends_early:  # Rules are compiled, and a step is a small one.
        return 0.0 if batch.contender.in_hindsight else model.horizon * STEP_SECONDS / 4
    steps = len(batch.seeds) * model.horizon * max(model.action.size / STEP_ENTRIES, 1)
    return steps * STEP_SECONDS * (BOUND_STEPS if batch.contender.in_hindsight else 1)


def read_rollout(files: Files) -> Rollout:
    arrays = {
        name.removesuffix(".npy").removeprefix(EXTRA): np.load(io.BytesIO(each), allow_pickle=False)
        for name, each in files.items()
        if name.endswith(".npy")
    }
    return Rollout(arrays.pop("metrics"), float(files["seconds"]), arrays)


@dataclass(frozen=True)
class Spread:
    """A comparison's `Runner`. With no workers to use and nothing to keep, it makes no jobs."""

    workers: Workers
    out: Path | None = None

    def __call__(
        self, envs: CachingVectorEnv, batches: Sequence[Batch], advance: Advance
    ) -> list[Rollout]:
        seconds = partial(guess_seconds, envs.episodes.model)

        def warm_up() -> None:
            envs.reset(seed=0)
            for batch in batches:
                if (
                    batch.first == 0
                    and batch.contender.kind != "bound"
                    and not batch.contender.in_hindsight
                ):
                    rehearse(envs, batch.contender.make(envs))

        if not (self.out or self.workers.ray or self.workers.count(map(seconds, batches)) > 1):
            return run_here(envs, batches, advance)
        results = run_jobs(
            [EpisodesJob(**vars(batch)) for batch in batches],
            self.workers,
            files=named_files(batches[0].settings) if batches else (),
            keeper=Store(self.out / "jobs") if self.out else None,
            advance=advance,
            seconds=seconds,
            warm_up=warm_up,
            shared=left_by(envs),
        )
        return list(map(read_rollout, results))
