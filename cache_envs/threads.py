"""Spreading a batch of environments over threads. Kernels release the GIL, so these are Python's.

Numba's own pools are not used, since they do not survive `fork` or calls from several threads.
"""

import os
import threading
from collections.abc import Callable
from itertools import pairwise
from queue import SimpleQueue

from cache_envs.errors import InputError

Task = Callable[[int, int], None]
VARIABLE = "CACHE_ENVS_THREADS"
LEAST_WORK = 6000
"""Action entries that a thread must get, since waking it takes about as long as 1,500 do."""


def thread_limit() -> int:
    """`CACHE_ENVS_THREADS`, or else the cores that this process may use, up to 8."""
    if not (given := os.environ.get(VARIABLE)):
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, 8)
    if not given.isdecimal() or int(given) < 1:
        raise InputError(f"{VARIABLE} cannot be {given!r}; give a whole number, 1 or more")
    return int(given)


def split(num_envs: int, work_each: int) -> list[tuple[int, int]]:
    """The (first, stop) range of environments for each thread."""
    threads = max(min(thread_limit(), num_envs, num_envs * work_each // LEAST_WORK), 1)
    return list(pairwise(num_envs * part // threads for part in range(threads + 1)))


Outcomes = SimpleQueue[BaseException | None]
_tasks: SimpleQueue[tuple[Task, tuple[int, int], Outcomes]] = SimpleQueue()
_workers: list[threading.Thread] = []


def _serve() -> None:
    while True:
        task, span, outcomes = _tasks.get()
        try:
            task(*span)
            outcomes.put(None)
        except BaseException as error:
            outcomes.put(error)
        del task


def _forget_workers() -> None:
    """A forked child has none of its parent's threads."""
    global _tasks
    _tasks = SimpleQueue()
    _workers.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)


def run(task: Task, spans: list[tuple[int, int]]) -> None:
    """Call `task(first, stop)` for every span at once, and wait for all."""
    if len(spans) == 1:
        return task(*spans[0])
    while len(_workers) < len(spans) - 1:
        _workers.append(worker := threading.Thread(target=_serve, daemon=True))
        worker.start()
    outcomes: Outcomes = SimpleQueue()
    for span in spans[1:]:
        _tasks.put((task, span, outcomes))
    try:
        task(*spans[0])
    finally:
        errors = [outcomes.get() for _ in spans[1:]]
    for error in filter(None, errors):
        raise error
