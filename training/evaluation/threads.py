"""Fixing the number of torch and BLAS threads, since the order of their sums depends on it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]


@contextmanager
def fixed_threads(count: int = 1) -> Iterator[None]:
    """`count` threads for torch, if it is loaded, and one for BLAS."""
    torch = sys.modules.get("torch")
    before = torch.get_num_threads() if torch else 1
    try:
        with threadpool_limits(1):
            if torch:
                torch.set_num_threads(count)
            yield
    finally:
        if torch:
            torch.set_num_threads(before)
