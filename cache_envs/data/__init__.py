"""Readers of real data. Polars is loaded only when a file is read."""

from cache_envs.data.options import TraceOptions
from cache_envs.data.reader import describe_reading, read_trace
from cache_envs.data.trace import Skipped, Trace

__all__ = ["Skipped", "Trace", "TraceOptions", "describe_reading", "read_trace"]
