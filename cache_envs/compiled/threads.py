"""Spreading a batch of environments over threads. Kernels release the GIL, so these are Python's.

Numba's own pools are not used, since they do not survive `fork` or calls from several threads.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise

from cache_envs.errors import InputError

Span = tuple[int, int]

VARIABLE = "CACHE_ENVS_THREADS"
WAKING = 1500
"""Action entries that take about as long as waking a thread does."""
LEAST_WORK = 4 * WAKING
"""Action entries that a thread must get to be worth waking."""


@cache
def _cores() -> int:
    """joblib's count respects both the affinity mask and a container's CPU quota."""
    from joblib import cpu_count

    return int(cpu_count())


def split(num_envs: int, work_each: int) -> list[Span]:
    """The (first, stop) range of environments for each thread. The caller's starts soonest.

    There are at most `CACHE_ENVS_THREADS`, or else the cores that this process may use, up to 8.
    """
    given = os.environ.get(VARIABLE)
    if given and not (given.isdecimal() and int(given) >= 1):
        raise InputError(f"{VARIABLE} cannot be {given!r}; give a whole number, 1 or more")
    if (threads := min(num_envs, num_envs * work_each // LEAST_WORK)) <= 1:
        return [(0, num_envs)]
    threads, lead = min(threads, int(given) if given else min(_cores(), 8)), WAKING // work_each
    stops = (lead + (num_envs - lead) * part // threads for part in range(1, threads + 1))
    return list(pairwise([0, *stops]))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(1024)


def run(task: Callable[[int, int], None], spans: list[Span]) -> None:
    """Call `task(first, stop)` for every span at once, and wait for all."""
    if len(spans) == 1:
        return task(*spans[0])
    others = [_pool(os.getpid()).submit(task, *span) for span in spans[1:]]
    try:
        task(*spans[0])
    finally:
        wait(others)
    for other in others:
        other.result()
