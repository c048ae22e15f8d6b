"""Importing a user's code, and saying where it failed."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from cache_envs.errors import InputError
from cache_envs.limits import OutOfMemoryError, explaining_memory

PACKAGE = Path(__file__).parent


@contextmanager
def blame(what: str, cure: str) -> Iterator[None]:
    """Turn a failure in the user's code into one line that says where it was."""
    try:
        with explaining_memory("it"):
            yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if Path(f.filename).is_relative_to(Path.cwd())]
        theirs = [f for f in theirs if "-packages" not in f.filename]
        theirs = [f for f in theirs if Path(f.filename).parent != PACKAGE]
        place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
        reason = " ".join(str(error).split())
        if not isinstance(error, InputError):
            reason = f"{type(error).__name__}: {reason}{place}; {cure}"
        kind = OutOfMemoryError if isinstance(error, OutOfMemoryError) else InputError
        raise kind(f"{what}: {reason}") from error


def import_policy(location: str) -> Any:
    """What `module:name` or `module` names. The working folder is searched first."""
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    cure = "write module:name, such as mine:Policy for a class in mine.py in the working folder"
    what = "policy"
    if ":" not in location:
        what, cure = "module", "give its name, such as mine for mine.py in the working folder"
    with blame(f"cannot import {what} {location!r}", cure):
        return resolve_name(location) if ":" in location else import_module(location)
