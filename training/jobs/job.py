"""What a job is, and the key under which its result is kept."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from training.evaluation.rollout import Advance
from training.jobs.store import Store

Files = dict[str, bytes]
"""A job's result: contents by relative name."""

PACKAGES = ("cache_envs", "baselines", "zoo", "training")
LIBRARIES = ("numba", "numpy", "polars", "scipy", "stable-baselines3", "torch")


class JobLostError(RuntimeError):
    """A job's worker died on every attempt."""


@dataclass(frozen=True)
class Context:
    """What a job is given where it runs."""

    paths: Mapping[str, str]
    """Where each of the user's input files is on this machine."""
    advance: Advance
    shared: dict[str, Any]
    """Left by this run's earlier jobs in this process. It may save time, never change a result."""
    send_draft: Callable[[Files], Any] | None = None
    """Sends unfinished work to `Job.continued`. None where the user's own disk is in reach."""


class Job(ABC):
    """A picklable description of some work."""

    seconds: float
    """A rough guess at its length. It decides only whether workers are started."""

    @property
    @abstractmethod
    def label(self) -> str:
        """Names the job in messages."""

    @abstractmethod
    def identity(self) -> Any:
        """What decides the result, besides code and the input files' contents, as JSON values."""

    @abstractmethod
    def run(self, context: Context) -> Files: ...

    def load(self, store: Store, key: str) -> Files | None:
        """The kept result, or None if the job must run. Asked of all jobs before any starts."""
        return store.load(key)

    def save(self, store: Store, key: str, files: Files) -> None:
        store.save(key, self.label, files)

    def continued(self, draft: Files) -> Self:
        """Keep a draft at home, and give the job that goes on from it."""
        return self


def digest(value: Any) -> str:
    """The hash of JSON values. NumPy's arrays and scalars count as their plain values."""
    text = json.dumps(value, sort_keys=True, default=_plain)
    return sha256(text.encode()).hexdigest()


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


@cache
def code_digest() -> str:
    """The hash of the project's source, tuned settings and recipes."""
    root = Path(__file__).parents[2]
    files = [
        path
        for package in PACKAGES
        for pattern in ("[!.]*.py", "[!.]*.toml")
        for path in (root / package).rglob(pattern)
    ]
    return digest(
        {p.relative_to(root).as_posix(): sha256(p.read_bytes()).hexdigest() for p in files}
    )
