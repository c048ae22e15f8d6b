"""The job of a comparison: one policy through a few episodes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.registry import entry
from cache_envs.model import Model
from cache_envs.views.vector import CachingVectorEnv
from training.contenders import Contender
from training.jobs.inputs import relocate
from training.jobs.job import Context, Files
from training.rollout import Rollout, rehearse, roll_out, roll_out_bound

MOST_EPISODES = 16
MOST_ACTION_ENTRIES = 2**18
MOST_BYTES = 2**28


@contextmanager
def without_notes() -> Iterator[None]:
    """Drop the warnings about input files, which were given when the run was checked."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module=r"cache_envs\.")
        yield


def chunk_size(model: Model[Any]) -> int:
    """Episodes in a job. The environment alone decides, since a network's sums vary by batch."""
    each = model.memory_bytes(model.config, 1)
    return max(min(MOST_EPISODES, MOST_ACTION_ENTRIES // model.action.size, MOST_BYTES // each), 1)


@dataclass(frozen=True)
class EpisodesJob:
    env_id: str
    settings: dict[str, Any]
    contender: Contender
    seeds: list[int]
    first: int
    """The place of its first episode in the comparison."""

    @property
    def label(self) -> str:
        return f"{self.contender.label}, episodes {self.first + 1}-{self.first + len(self.seeds)}"

    def identity(self) -> Any:
        return ["episodes", self.env_id, self.settings, self.contender.identity(), self.seeds]

    def _is_shipped(self) -> bool:
        if self.contender.policy is not None:
            return False
        learned = self.contender.kind == "learned"
        return learned or entry(self.contender.name, self.env_id).location.startswith("baselines.")

    def roll_out(self, context: Context) -> Rollout:
        # Jobs of one run differ only in their batch, and a trace is slow to read again.
        envs = context.shared.get("envs")
        if envs is None or envs.num_envs != len(self.seeds):
            envs = context.shared["envs"] = None
            config = relocate(self.settings, context.paths)
            with without_notes():
                envs = CachingVectorEnv(self.env_id, len(self.seeds), config=config)
            context.shared["envs"] = envs
        if self.contender.kind == "bound":
            bound = entry(self.contender.name, self.env_id).policy_type(envs.config)
            return roll_out_bound(envs, bound, *self.seeds)
        rehearsed = context.shared.setdefault("rehearsed", set())
        if self._is_shipped() and self.contender.name not in rehearsed:
            # The first decision loads or compiles kernels, which is no part of the decision time.
            rehearse(envs, self.contender.make(envs))
            rehearsed.add(self.contender.name)
        return roll_out(envs, self.contender.make(envs), self.seeds, context.advance)

    def run(self, context: Context) -> Files:
        rollout = self.roll_out(context)
        np.save(metrics := io.BytesIO(), rollout.metrics, allow_pickle=False)
        return {"metrics.npy": metrics.getvalue(), "seconds": b"%r" % rollout.decision_seconds}


def read_rollout(files: Files) -> Rollout:
    metrics = np.load(io.BytesIO(files["metrics.npy"]), allow_pickle=False)
    return Rollout(metrics, float(files["seconds"]))
