"""Spreading a batch of environments over threads. Kernels release the GIL, so these are Python's.

Numba's own pools are not used, since they do not survive `fork` or calls from several threads.
A worker spins for a moment before it sleeps, and keeps off its caller's core. A step is so short
that with the standard library's pools, which do neither, two threads are slower than one.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from numba import config, types
from numba.extending import intrinsic

from cache_envs.arrays import IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.errors import InputError

Task = Callable[[int, int], None]
Span = tuple[int, int]
Outcome = SimpleQueue[BaseException | None]

VARIABLE = "CACHE_ENVS_THREADS"
WAKING = 1500
"""Action entries that take about as long as waking a thread does."""
LEAST_WORK = 4 * WAKING
"""Action entries that a thread must get to be worth waking."""
PATIENCE = 2000
"""Spins, about half a millisecond, before a thread sleeps. Waking it again is slow."""
GRACE = 20_000
"""Further reads, some microseconds, in which the other thread lets go of the GIL."""


@cache
def _cores() -> int:
    """joblib's count respects both the affinity mask and a container's CPU quota."""
    from joblib import cpu_count

    return int(cpu_count())


def split(num_envs: int, work_each: int) -> list[Span]:
    """The (first, stop) range of environments for each thread. The caller's starts soonest."""
    if (given := os.environ.get(VARIABLE)) and not (given.isdecimal() and int(given) >= 1):
        raise InputError(f"{VARIABLE} cannot be {given!r}; give a whole number, 1 or more")
    threads = min(num_envs, num_envs * work_each // LEAST_WORK)
    if threads <= 1 or config.DISABLE_JIT:  # Kernels that are not compiled hold the GIL.
        return [(0, num_envs)]
    threads = min(threads, int(given) if given else min(_cores(), 8))
    lead = round(WAKING / work_each)
    stops = (lead + (num_envs - lead) * part // threads for part in range(1, threads + 1))
    return list(pairwise([0, *stops]))


@intrinsic  # type: ignore[untyped-decorator]
def _peek(context: Any, counter: Any) -> Any:
    """`counter[0]`, read afresh each time, since another thread changes it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(counter)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "acquire", 8)

    return counter.dtype(counter), generate


_current_core = ctypes.PyDLL(None).sched_getcpu if sys.platform == "linux" else None
_give_way = types.ExternalFunction(
    "SwitchToThread" if os.name == "nt" else "sched_yield", types.int32()
)


@kernel
def _stay_awake(busy: IntArray, state: int) -> None:
    """Spin, without the GIL, until `busy[0]` is `state` or `PATIENCE` runs out."""
    for _ in range(PATIENCE):
        if _peek(busy) == state:
            break
        _give_way()
    for _ in range(GRACE):
        _peek(busy)


Job = tuple[Task, Span, Outcome]


def _attempt(task: Task, span: Span, outcome: Outcome) -> None:
    try:
        task(*span)
        outcome.put(None)
    except BaseException as error:
        outcome.put(error)


class _Worker:
    """A thread that runs jobs. Queues carry them; the flag only spares both sides a sleep."""

    def __init__(self) -> None:
        self.jobs: SimpleQueue[Job] = SimpleQueue()
        self.busy = np.zeros(16, np.int64)
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.thread.start()
        self.avoided = -1

    def _keep_off_this_core(self) -> None:
        """Linux tends to wake a thread on its waker's core, where the two would take turns."""
        if _current_core and (core := _current_core()) != self.avoided:
            self.avoided = core
            with suppress(OSError):
                os.sched_setaffinity(self.thread.native_id or 0, os.sched_getaffinity(0) - {core})

    def give(self, task: Task, span: Span) -> Outcome:
        self._keep_off_this_core()
        outcome: Outcome = SimpleQueue()
        self.jobs.put((task, span, outcome))
        self.busy[0] = 1
        return outcome

    def wait(self, outcome: Outcome) -> BaseException | None:
        """The job's error, if any. On a crowded machine, a job not yet begun is taken back."""
        if outcome.empty():
            try:
                _attempt(*self.jobs.get_nowait())
                self.busy[0] = 0
            except Empty:
                _stay_awake(self.busy, 0)
        return outcome.get()

    def _serve(self) -> None:
        while True:
            _attempt(*self.jobs.get())
            self.busy[0] = 0
            _stay_awake(self.busy, 1)


_workers: list[_Worker] = []
if hasattr(os, "register_at_fork"):
    # A forked child has none of its parent's threads.
    os.register_at_fork(after_in_child=_workers.clear)


def run(task: Task, spans: list[Span]) -> None:
    """Call `task(first, stop)` for every span at once, and wait for all."""
    if len(spans) == 1:
        return task(*spans[0])
    while len(_workers) < len(spans) - 1:
        _workers.append(_Worker())
    given = [(w, w.give(task, span)) for w, span in zip(_workers, spans[1:], strict=False)]
    try:
        task(*spans[0])
    finally:
        errors = [worker.wait(outcome) for worker, outcome in given]
    for error in filter(None, errors):
        raise error
