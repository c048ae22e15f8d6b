"""Workers on a Ray cluster. They need the same release of cache-envs, and no shared disk."""

import logging
import socket
import time
from concurrent.futures import Future
from functools import partial
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from cache_envs.errors import RunError
from training.evaluation import inputs
from training.jobs.job import Job
from training.jobs.worker import Outcome, Setup, run_in_worker

CONNECT_SECONDS, CONNECT_TRIES = 5, 5


def _import_ray() -> Any:
    try:
        return import_module("ray")
    except ImportError:
        raise RunError("--ray needs Ray; run pip install '.[ray]' in your clone") from None


def _no_answer(address: str, reason: object) -> RunError:
    return RunError(
        f"no Ray cluster answers at {address} ({' '.join(str(reason).split())}); "
        "start one with `ray start --head`, or check the address"
    )


def check_cluster(address: str) -> None:
    """Fail at once where Ray itself would try for minutes."""
    _import_ray()
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port or parts.scheme not in ("", "ray"):
        raise RunError(f"--ray cannot be {address!r}; give HOST:PORT, ray://HOST:PORT or auto")
    try:
        socket.create_connection((host, port), CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise _no_answer(address, getattr(error, "strerror", None) or error) from None


def _connect(ray: Any, address: str) -> None:
    """For `ray://` the head forks a server for each client, which a busy gRPC thread can kill.

    A try straight after a failed one finds those threads still busy, so the waits grow.
    """
    for attempt in range(1, CONNECT_TRIES + 1):
        try:
            ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
            return
        except ConnectionAbortedError:
            ray.shutdown()
            time.sleep(attempt * (attempt < CONNECT_TRIES))
        except (ConnectionError, RuntimeError, ray.exceptions.RayError) as error:
            raise _no_answer(address, error) from None
    raise RunError(
        f"the Ray head at {address} could not start a server for this client in {CONNECT_TRIES} "
        "tries; start the head with GRPC_ENABLE_FORK_SUPPORT=0 in its environment, or read its "
        "ray_client_server logs"
    )


class _Board:
    """An actor that holds each job's progress and latest draft, until they are read."""

    def __init__(self) -> None:
        self.news: dict[tuple[str, int], Any] = {}

    def write(self, kind: str, number: int, value: Any) -> None:
        self.news[kind, number] = value

    def read(self) -> dict[tuple[str, int], Any]:
        news, self.news = self.news, {}
        return news


def _work(number: int, job: Job, setup: Setup, contents: dict[str, bytes], board: Any) -> Outcome:
    report, send = (partial(board.write.remote, kind, number) for kind in ("share", "draft"))
    return run_in_worker(job, setup, report, contents, send)


class RayPool:
    """One task a job. A connection that the caller has already made is used, and left open."""

    def __init__(self, setup: Setup, address: str) -> None:
        contents = inputs.pack(setup.files)
        self.ray = ray = _import_ray()
        self.owns_connection = not ray.is_initialized()
        if self.owns_connection:
            _connect(ray, address)
        self.common = ray.put(setup), ray.put(contents)
        self.task = ray.remote(num_cpus=1, max_retries=0)(_work)
        self.board = ray.remote(num_cpus=0, max_restarts=-1)(_Board).remote()
        self.reading = self.board.read.remote().future()
        self.running: dict[int, Any] = {}

    def submit(self, number: int, job: Job) -> Future[Outcome]:
        self.running[number] = self.task.remote(number, job, *self.common, self.board)
        future: Future[Outcome] = self.running[number].future()
        return future

    def collect(self, number: int, future: Future[Outcome]) -> Outcome | None:
        del self.running[number]
        error, errors = future.exception(), self.ray.exceptions
        if isinstance(error, errors.RayError) and not isinstance(error, errors.RayTaskError):
            return None
        return future.result()

    def news(self) -> dict[tuple[str, int], Any]:
        """For some running jobs by number, the `share` that is done, or a `draft`."""
        if not self.reading.done():
            return {}
        answer, self.reading = self.reading, self.board.read.remote().future()
        return {} if answer.exception() else dict(answer.result())

    def close(self) -> None:
        if self.owns_connection:
            self.ray.shutdown()
            return
        for task in self.running.values():
            self.ray.cancel(task, force=True)
        self.ray.kill(self.board)
