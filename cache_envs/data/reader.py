"""The entry point: from files or arrays to a trace."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from cache_envs.data.files.listing import version_of
from cache_envs.data.notes import describe, doubts, warn
from cache_envs.data.options import TraceOptions
from cache_envs.data.published import located
from cache_envs.data.trace import Trace
from cache_envs.errors import InputError
from cache_envs.settings import Settings

_KEPT_DESCRIPTIONS = 16
_descriptions: dict[str, str] = {}


def is_in_memory(source: object) -> bool:
    """Whether `source` holds requests itself, rather than naming files."""
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(each, int) for each in source)
    return isinstance(source, Trace | Mapping) or hasattr(source, "__array__")


def read_trace(source: Any, options: TraceOptions | None = None) -> Trace:
    """Read requests, in any of the formats of docs/reference/logs.md.

    A folder, a pattern or an archive is one log. Several paths are one cell each and share
    their ids. They are merged by time, or interleaved in proportion to their lengths if they have
    none. Ids are text: `007` is not `7`. What the file leaves in doubt is an error.

    Args:
        source: a path or a fetched log's name, a list of those, a polars or pandas data frame, a
            dict of arrays, an array of ids, or a `Trace`, which is returned as it is.
        options: what the file's layout or header does not say.

    Raises:
        InputError: the source cannot be read, is ambiguous or holds no request.
    """
    if isinstance(source, Trace):
        return source
    # These two load polars, which environments on synthetic demand never need.
    from cache_envs.data.log import read_logs
    from cache_envs.data.merge import merge

    options = options or TraceOptions()
    paths = [] if is_in_memory(source) else _paths(source)
    key = _identity(paths, options)
    trace = merge(read_logs(paths or [source], options), options)
    trace = trace.noting((*trace.notes, *doubts(trace)))
    warn(trace.notes)
    if paths:
        if len(_descriptions) >= _KEPT_DESCRIPTIONS:
            _descriptions.clear()
        _descriptions[key] = describe(trace, options.uses_sizes)
    return trace


def describe_reading(config: Settings) -> str:
    """One line on the trace of a config: the columns taken, the time span and what was left out.

    It is empty if the config has no trace. Files that this process has just read with the same
    settings are not read again.
    """
    source = getattr(config, "trace", None)
    if not source or not isinstance(config, TraceOptions):
        return ""
    if isinstance(source, Trace):
        return describe(source, config.uses_sizes)
    known = _descriptions.get(_identity(_paths(source), config))
    return known or describe(read_trace(source, config), config.uses_sizes)


def _paths(source: Any) -> list[Path]:
    files = [source] if isinstance(source, str | PathLike) else source
    if not isinstance(files, list | tuple) or not all(isinstance(f, str | PathLike) for f in files):
        raise InputError("a trace is a file, a list of files, a data frame or arrays; give one")
    if not files:
        raise InputError("no trace file was given; name at least one request log")
    return [located(file) for file in files]


def _identity(paths: list[Path], options: TraceOptions) -> str:
    """Text that changes when the files or the settings for reading them do."""
    settings = [getattr(options, name) for name in TraceOptions.model_fields]
    return repr([settings, options.uses_sizes, *map(version_of, paths)])
