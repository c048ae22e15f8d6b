"""Readers of real data. Polars is loaded only when a file is read."""

from cache_envs.data.reader import read_trace
from cache_envs.data.trace import Skipped, Trace

__all__ = ["Skipped", "Trace", "read_trace"]
