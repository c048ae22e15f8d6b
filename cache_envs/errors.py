"""The error that stands for a user's mistake, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A bad setting, file or action. The message names the cause and the cure."""


class KeywordError(InputError, TypeError):
    """An unknown keyword argument. Libraries that probe for one expect Python's type and words."""


class RunError(InputError):
    """A fault of the cluster or of the output folder, and not of what a job was to do."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one or the whole list."""
    names = sorted(known)
    if close := get_close_matches(name, names, n=1):
        return InputError(f"unknown {kind} {name!r}; did you mean {close[0]!r}?")
    cure = f"choose from {', '.join(names)}" if names else "there are none to choose from"
    return InputError(f"unknown {kind} {name!r}; {cure}")


def other_format(path: object, found: object, known: int) -> InputError:
    """The error for a stored file whose format number this release does not know."""
    return InputError(
        f"{path} has format {found!r}, and this release reads format {known}; upgrade cache-envs"
    )
