"""The one limit on size: what would need too much memory is refused before it is allocated."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError

VARIABLE = "CACHE_ENVS_MEMORY_GIB"
DEFAULT_GIB = 8.0
GIB = 2**30
SLOT_BYTES = 256
"""About what scoring keeps of each slot: its metrics, and their copies."""


class OutOfMemoryError(InputError, MemoryError):
    """A size that is within the limit, but more than the system gives this process."""


def limit_gib() -> float:
    """`CACHE_ENVS_MEMORY_GIB`, or else 8."""
    given = os.environ.get(VARIABLE) or DEFAULT_GIB
    try:
        limit = float(given)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise InputError(f"{VARIABLE} cannot be {given!r}; give a number of GiB above 0, like 32")
    return limit


def _in_words(size: float) -> str:
    return f"{size / GIB:,.1f} GiB" if size >= GIB else f"{size / 2**20:,.1f} MiB"


@cache
def container_bytes(root: Path = Path("/")) -> float:
    """The lowest cap on this process's control groups. Past it, Linux kills without an error."""
    caps = [math.inf]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controller else "memory.max"
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):
                    file = root / "sys/fs/cgroup" / controller / folder / name
                    caps.append(int(file.read_text()))
    return min(caps)


@dataclass(frozen=True)
class Need:
    """The memory that a `subject` needs. A `with` block of it explains a `MemoryError`."""

    size: int
    subject: str
    cure: str

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, MemoryError) and not isinstance(error, OutOfMemoryError):
            raise OutOfMemoryError(
                f"{self.subject} would need about {_in_words(self.size)} of memory, and the system "
                f"gave less ({str(error) or 'an allocation failed'}); {self.cure}, or give the "
                "process more (see `ulimit -v`)"
            ) from error


@contextmanager
def explaining_memory(subject: str) -> Iterator[None]:
    """As a `Need` does, for a `subject` whose size is not known beforehand, such as a policy."""
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        # torch reports it as a RuntimeError.
        ran_out = isinstance(error, MemoryError) or "can't allocate memory" in str(error)
        if not ran_out or isinstance(error, OutOfMemoryError):
            raise
        raise OutOfMemoryError(
            f"{subject} needed more memory, and the system gave less "
            f"({' '.join(str(error).split()) or 'an allocation failed'}); lower the environment's "
            "sizes, or give the process more (see `ulimit -v`)"
        ) from error


def check_memory(needed: int, subject: str, cure: str) -> Need:
    """Refuse a `subject` that needs more bytes than the limit. `cure` says how to shrink it."""
    limit, whose, first, error = limit_gib() * GIB, "the", "", InputError
    if not os.environ.get(VARIABLE) and container_bytes() < limit:
        limit, error = container_bytes(), OutOfMemoryError
        whose, first = "the container's", "raise that and "
    if needed > limit:
        # A count of copies can be too large for a float.
        needed = min(needed, 10**100)
        raise error(
            f"{subject} would need about {_in_words(needed)} of memory, above {whose} limit of "
            f"{_in_words(limit)}; {cure}, or {first}set {VARIABLE}={-(-needed // GIB)} to allow it"
        )
    return Need(needed, subject, cure)


def check_episodes(model: Any, episodes: int) -> None:
    """Refuse to score episodes whose metrics would not fit. Stepping them has no such limit."""
    slots = getattr(model.config, "horizon", model.horizon)
    subject = f"scoring {episodes:,} × {slots:,} slots"
    check_memory(SLOT_BYTES * episodes * slots, subject, "lower horizon or the number of episodes")


def view_bytes(observation_size: int, action_size: int, num_envs: int) -> int:
    """What a view adds to a model: spaces, actions, two observations, and each copy's metrics.

    A `Box` takes 10 bytes an entry for its bounds. A batch has one for a copy and one for all.
    """
    spaces = 10 * (observation_size + action_size) * (num_envs + (num_envs > 1))
    return spaces + num_envs * (8 * observation_size + 4 * action_size + 300)
