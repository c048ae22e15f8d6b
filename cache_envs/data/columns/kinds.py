"""Telling a request log from a file of sites or of friendships."""

import re
from enum import StrEnum
from pathlib import Path

from cache_envs.data.columns.looks import POSITION
from cache_envs.data.columns.names import THING, bare_name, other_ranks, role_of, words
from cache_envs.data.files.unpacking import first_text
from cache_envs.errors import InputError

GEOJSON = r'"type"\s*:\s*"(FeatureCollection|Feature|Point|MultiPoint)"'
_JOINED = (
    r"^(lat\w*(lon|lng)|(lon|lng)\w*lat|(geo)?(coord|location|point|position)|(the)?geom|wkt|gps)"
)


class Kind(StrEnum):
    TRACE = "trace"
    SITES = "sites"
    FRIENDSHIPS = "friendships"
    TRACKS = "tracks"


def guess_kind(path: Path) -> Kind:
    """A trace, unless it is a map, or its header names positions or friends and no requests."""
    try:
        text = first_text(path)[:4096] if path.is_file() else ""
    except (OSError, InputError):
        return Kind.TRACE
    if re.search(r"<(\w+:)?kml[\s>]", text) or _is_geojson(text):
        return Kind.SITES
    for line in reversed(text.splitlines()[:10]):
        fields = re.split("[,;|\t]" if re.search("[,;|\t]", line) else " +", line)
        names = set(map(bare_name, fields)) - {"id", ""}
        roles, asks = set(map(role_of, names)), other_ranks("content", fields)
        if roles & {"time", "content"} or (asks and other_ranks("time", fields)):
            break
        joined = any(re.match(_JOINED, name) for name in names) and re.search(POSITION, text)
        if joined and all(re.fullmatch(THING, words(fields[i])) for i in asks):
            return Kind.SITES
        if {"latitude", "longitude"} <= roles or {"x", "y"} <= names:
            return Kind.SITES
        if len(names) > 1 and (names & {"friend", "friendid"} or {"source", "target"} <= names):
            return Kind.FRIENDSHIPS
    return Kind.TRACE


def _is_geojson(text: str) -> bool:
    """A log in JSON Lines may hold a point in each request."""
    kind = re.search(GEOJSON, text)
    return bool(kind and re.match(r"\W*\{", text)) and "Feature" in text
