"""The entry point: from paths to a trace."""

from collections.abc import Sequence
from pathlib import Path

from cache_envs.data.trace import Trace
from cache_envs.errors import InputError


def read_trace(paths: Sequence[str | Path]) -> Trace:
    """Read request logs: delimited text with a header, or one content id a line.

    Several files are one cell each and share their ids. They are merged by time, or interleaved
    in proportion to their lengths if they have none. Ids are text: `007` is not `7`.

    Raises:
        InputError: a file cannot be read, is ambiguous or holds no request.
    """
    # These two load polars, which environments on synthetic demand never need.
    from cache_envs.data.log import read_log
    from cache_envs.data.merge import merge

    files = [paths] if isinstance(paths, str | Path) else list(paths)
    if not files:
        raise InputError("no trace file was given; name at least one request log")
    return merge([read_log(Path(file), with_cells=len(files) == 1) for file in files])
