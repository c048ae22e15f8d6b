"""A comparison's batches as jobs, for workers to run and a folder to keep."""

import io
import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.batches import Batch, Outcome, left_by, run_here
from training.evaluation.inputs import named_files, relocate
from training.evaluation.rollout import Advance, Rollout, warm_up
from training.jobs.job import Context, Files, Job
from training.jobs.runner import Run, Workers
from training.jobs.store import Store

EXTRA = "extra-"
ERROR, WARNINGS = "error", "warnings.json"


class EpisodesJob(Batch, Job):
    @property
    def label(self) -> str:
        return f"{self.contender.label}, episodes {self.first + 1}-{self.first + len(self.seeds)}"

    def identity(self) -> Any:
        about = ["episodes", self.env_id, self.settings, self.contender.identity(), self.seeds]
        return about if self.contender.responder is None else [*about, self.contender.responder]

    def run(self, context: Context) -> Files:
        here = replace(self, settings=relocate(self.settings, context.paths))
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as said:
            rollout = here.play(context.shared, context.advance)
        if isinstance(rollout, str):
            return {ERROR: rollout.encode()}
        arrays = {"metrics": rollout.metrics} | {EXTRA + k: v for k, v in rollout.extras.items()}
        files = {"seconds": b"%r" % rollout.decision_seconds}
        files[WARNINGS] = json.dumps(list({str(each.message): 0 for each in said})).encode()
        for name, array in arrays.items():
            np.save(content := io.BytesIO(), array, allow_pickle=False)
            files[f"{name}.npy"] = content.getvalue()
        return files

    def save(self, store: Store, key: str, files: Files) -> None:
        """A failure is not kept: its cause, such as a limit on memory, may be gone next time."""
        if ERROR not in files:
            super().save(store, key, files)


def _read(files: Files) -> Outcome:
    if ERROR in files:
        return files[ERROR].decode()
    for message in json.loads(files.get(WARNINGS, b"[]")):
        warnings.warn(message, stacklevel=2)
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
        self, envs: SlotVectorEnv | None, batches: Sequence[Batch], advance: Advance
    ) -> list[Outcome]:
        def compile_once() -> None:
            if envs is None:
                return
            envs.reset(seed=0)
            for each in (batch.contender for batch in batches if batch.first == 0):
                if each.kind != "bound" and not each.in_hindsight:
                    warm_up(envs, each.make(envs))

        processes = self.workers.count(batch.seconds for batch in batches)
        if not (self.out or self.workers.ray or processes > 1):
            return run_here(envs, batches, advance)
        jobs = [EpisodesJob(**vars(batch)) for batch in batches]
        files = sorted({path for batch in batches for path in named_files(batch.settings)})
        store = Store(self.out / "jobs") if self.out else None
        run = Run(jobs, self.workers, files, store, advance)
        return list(map(_read, run.finish(compile_once, left_by(envs))))
