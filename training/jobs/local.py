"""Workers on this machine, started afresh: torch's and polars' pools do not survive fork."""

import os
import signal
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from joblib.externals.loky.backend import get_context

from training.jobs.job import Job
from training.jobs.worker import ONE_THREAD, Outcome, Setup, run_in_worker


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _start_worker() -> Any:
    return ProcessPoolExecutor(
        1, context=get_context("loky"), initializer=_follow, initargs=(os.getpid(),), env=ONE_THREAD
    )


class LocalPool:
    """One executor a worker, since an executor that loses a worker kills its other ones."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.idle: list[Any] = []
        self.busy: dict[int, Any] = {}
        self.meters = TemporaryDirectory(prefix="cache-envs-")

    def submit(self, number: int, job: Job) -> Future[Outcome]:
        executor = self.busy[number] = self.idle.pop() if self.idle else _start_worker()
        meter, future = Path(self.meters.name, str(number)), Future[Outcome]()
        try:
            future = executor.submit(
                run_in_worker, job, self.setup, lambda share: meter.write_text(str(share)), {}
            )
        except BrokenProcessPool as error:
            future.set_exception(error)
        return future

    def collect(self, number: int, future: Future[Outcome]) -> Outcome | None:
        """The outcome of a future that is done, or None if its worker died."""
        if isinstance(future.exception(), BrokenProcessPool):
            self.busy.pop(number).shutdown(kill_workers=True)
            return None
        self.idle.append(self.busy.pop(number))
        return future.result()

    def news(self) -> dict[tuple[str, int], Any]:
        """For some running jobs by number, the `share` that is done."""
        shares = {}
        for number in self.busy:
            with suppress(OSError, ValueError):  # Not yet written, or being written.
                shares["share", number] = float(Path(self.meters.name, str(number)).read_text())
        return shares

    def close(self) -> None:
        for executor in self.busy.values():
            executor.shutdown(kill_workers=True)
        for executor in self.idle:
            executor.shutdown()
        self.meters.cleanup()
