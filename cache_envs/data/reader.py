"""The entry point: from files or arrays to a trace."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from cache_envs.data.options import TraceOptions
from cache_envs.data.trace import Trace
from cache_envs.errors import InputError


def is_in_memory(source: object) -> bool:
    """Whether `source` holds requests itself, rather than naming files."""
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(each, int) for each in source)
    return isinstance(source, Trace | Mapping) or hasattr(source, "__array__")


def read_trace(source: Any, options: TraceOptions | None = None) -> Trace:
    """Read requests, in any of the formats of docs/data.md.

    Several files are one cell each and share their ids. They are merged by time, or interleaved
    in proportion to their lengths if they have none. Ids are text: `007` is not `7`.

    Args:
        source: a path, a list of paths, a polars or pandas data frame, a dict of arrays, an array
            of ids, or a `Trace`, which is returned as it is.
        options: what to take in place of the guesses from the content.

    Raises:
        InputError: the source cannot be read, is ambiguous or holds no request.
    """
    if isinstance(source, Trace):
        return source
    # These two load polars, which environments on synthetic demand never need.
    from cache_envs.data.log import read_logs
    from cache_envs.data.merge import merge

    options = options or TraceOptions()
    if is_in_memory(source):
        return merge(read_logs([source], options))
    files = [source] if isinstance(source, str | PathLike) else source
    if not isinstance(files, list | tuple) or not all(isinstance(f, str | PathLike) for f in files):
        raise InputError("a trace is a file, a list of files, a data frame or arrays; give one")
    if not files:
        raise InputError("no trace file was given; name at least one request log")
    return merge(read_logs([Path(file) for file in files], options))
