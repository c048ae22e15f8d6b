"""What a run has warned of, for its results to keep."""

import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_said: ContextVar[tuple[list[str], ...]] = ContextVar("said", default=())


def warned() -> list[str]:
    """The warnings so far of the run that is going on."""
    return list(_said.get()[0]) if _said.get() else []


def _module_in(file: str) -> str:
    """The name of the running module with this file, since a filter may name one."""
    for frame, _ in traceback.walk_stack(None):
        if frame.f_code.co_filename == file:
            return str(frame.f_globals.get("__name__"))
    return file


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Note each warning, also one that the caller's filters hide, and pass it on to them once."""
    said: list[str] = []
    filters, show = list(warnings.filters), warnings.showwarning

    def note(message: Warning | str, category: Any, file: str, line: int, *_: Any) -> None:
        if (text := " ".join(str(message).splitlines())) not in said:
            said.append(text)
            with warnings.catch_warnings():
                warnings.filters, warnings.showwarning = filters, show
                warnings.warn_explicit(message, category, file, line, _module_in(file))

    token = _said.set((*_said.get(), said))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = note  # type: ignore[assignment]
            yield said
    finally:
        _said.reset(token)
