"""What a job is, and the key under which its result is kept."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from training.evaluation.rollout import Advance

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
    remote: bool
    """Whether the user's disk is out of reach."""
    shared: dict[str, Any]
    """Left by this run's earlier jobs in this process. It may save time, never change a result."""
    save_draft: Callable[[Files], Any] = lambda files: None
    """Sends unfinished work home from a remote worker. Only a `Resumable` job may call it."""


class Job(Protocol):
    """A picklable description of some work."""

    @property
    def label(self) -> str:
        """Names the job in messages."""

    def identity(self) -> Any:
        """What decides the result, besides code and the input files' contents, as JSON values."""

    def run(self, context: Context) -> Files: ...


@runtime_checkable
class Resumable(Protocol):
    def continued(self, draft: Files) -> Job:
        """Keep a draft at home, and give the job that goes on from it."""


class Keeper(Protocol):
    """Where finished jobs are kept."""

    def load(self, job: Any, key: str) -> Files | None:
        """The kept result, or None if the job must run. Asked of all jobs before any starts."""

    def save(self, job: Any, key: str, files: Files) -> None: ...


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


@cache
def library_versions() -> list[str]:
    return [version(name) for name in LIBRARIES]
