"""Reading files in a forked process. Polars' threads do not survive `fork`, and it would hang."""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

_polars_is_dead = False
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; import cache_envs.forking as f; f.serve()"


def _note_fork() -> None:
    global _polars_is_dead
    _polars_is_dead = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def serve() -> None:
    """Answer one call that comes on standard input, with its warnings and its error if any."""
    function, arguments = pickle.load(sys.stdin.buffer)
    with warnings.catch_warnings(record=True) as caught:
        try:
            outcome = function(*arguments)
        except Exception as error:
            outcome = error
    pickle.dump((outcome, [each.message for each in caught]), sys.stdout.buffer)


def safely(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a reader here, or in a new interpreter if this process was forked with polars loaded."""
    if not _polars_is_dead:
        return function(*arguments)
    command, call = [sys.executable, "-c", _CHILD, *sys.path], pickle.dumps((function, arguments))
    answer = subprocess.run(command, input=call, stdout=subprocess.PIPE, check=True).stdout
    outcome, messages = pickle.loads(answer)
    for message in messages:
        warnings.warn(message, stacklevel=2)
    if isinstance(outcome, Exception):
        raise outcome
    result: Result = outcome
    return result
