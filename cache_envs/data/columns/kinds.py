"""Telling a request log from a file of sites or of friendships."""

import re
from enum import StrEnum
from pathlib import Path

from cache_envs.data.columns.looks import POSITION
from cache_envs.data.columns.names import bare_name, other_ranks, role_of

_JOINED = (
    r"^(lat\w*(lon|lng)|(lon|lng)\w*lat|coord|(geo)?(location|point|position)|(the)?geom|wkt|gps)"
)


class Kind(StrEnum):
    TRACE = "trace"
    SITES = "sites"
    FRIENDSHIPS = "friendships"
    TRACKS = "tracks"


def guess_kind(path: Path) -> Kind:
    """A trace, unless a header names positions or friends, and neither times nor contents."""
    try:
        if not path.is_file():
            return Kind.TRACE
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError:
        return Kind.TRACE
    # Without its zeros, the ASCII of UTF-16 reads like that of any other encoding.
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    for line in reversed(text.splitlines()[:10]):
        fields = re.split("[,;|\t]" if re.search("[,;|\t]", line) else " +", line.casefold())
        names = set(map(bare_name, fields)) - {"id", ""}
        roles = set(map(role_of, names))
        if roles & {"time", "content"}:
            break
        joined = any(re.match(_JOINED, name) for name in names) and re.search(POSITION, text)
        if joined and not other_ranks("content", fields):
            return Kind.SITES
        if {"latitude", "longitude"} <= roles or {"x", "y"} <= names:
            return Kind.SITES
        if len(names) > 1 and (names & {"friend", "friendid"} or {"source", "target"} <= names):
            return Kind.FRIENDSHIPS
    return Kind.TRACE
