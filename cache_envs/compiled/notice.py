"""Telling the user why a first run is slow."""

import atexit
import multiprocessing
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import gettempdir


@cache
def announce() -> None:
    """Say that kernels are being compiled, once for a program and all of its workers.

    They share a random key, and the first to create the empty file named after it speaks.
    """
    family = sha256(multiprocessing.current_process().authkey).hexdigest()[:16]
    is_worker = multiprocessing.parent_process() is not None
    try:
        marker = Path(gettempdir(), f"cache-envs-compiling-{family}")
        marker.touch(exist_ok=False)
        if not is_worker:
            atexit.register(marker.unlink, missing_ok=True)
    except OSError as error:
        if is_worker or isinstance(error, FileExistsError):
            return
    with suppress(OSError):
        print("cache-envs: compiling for first use, which can take a minute", file=sys.stderr)
