"""Which column holds the time, the content, the user and the cell, going by their names."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Literal

from cache_envs.errors import InputError, unknown

TimeUnit = Literal["seconds", "milliseconds", "date"] | None

# For each role, groups of names from the surest to the least sure. Within a group, `video_id`
# goes before `video`.
_USUAL_NAMES = {
    "time": (
        "timestamp datetime",
        "time ts epoch unixtime epochtime unixtimestamp eventtime accesstime arrivaltime",
        "requesttime reqtime starttime createdat requestedat t",
        "date",
    ),
    "content": (
        "content",
        "object obj item video movie file asset resource key cachekey",
        "url uri path filename page track song block",
        "id",
    ),
    "user": ("user uid username", "client ue subscriber viewer", "clientip ip device"),
    "cell": ("cell", "basestation bs sbs station enb enodeb gnb", "site edge"),
}
_RANKS = {
    name + suffix: (role, 2 * place + (suffix == ""))
    for role, groups in _USUAL_NAMES.items()
    for place, group in enumerate(groups)
    for name in group.split()
    for suffix in (("",) if role == "time" else ("id", ""))
}
_UNIT = re.compile(r"(.+?)(ms|millis|milliseconds|s|sec|secs|seconds|utc|iso)")
_SIZE_NAMES = {"size", "bytes"}


def role_of(name: str) -> str | None:
    """`time`, `content`, `user` or `cell` if the name is a usual one for that, else None."""
    return _RANKS[key][0] if (key := _key(name)) in _RANKS else None


def time_unit(name: str) -> TimeUnit:
    """What a time column's name says of its values, as `time_ms` and `date` do."""
    unit = _squeeze(name).removeprefix(_key(name))
    if unit.startswith("m"):
        return "milliseconds"
    if unit.startswith("s"):
        return "seconds"
    return "date" if "date" in _key(name) else None


def find_columns(header: Sequence[str]) -> dict[str, int]:
    """The position of each role that the header has, and of a `date` kept apart from the time."""
    keys = [_key(name) for name in header]
    columns = {}
    for role in _USUAL_NAMES:
        ranks = {i: _RANKS[key][1] for i, key in enumerate(keys) if role_of(key) == role}
        best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
        if len(best) > 1:
            raise InputError(
                f"the columns {header[best[0]]!r} and {header[best[1]]!r} could both be the "
                f"{role}; rename the one that is not"
            )
        if best:
            columns[role] = best[0]

    others = [key for key in keys if key and key not in _RANKS and key not in _SIZE_NAMES]
    # Beside a column of unknown meaning, a bare `id` may well number the rows.
    if "content" not in columns or (keys[columns["content"]] == "id" and others):
        raise InputError(
            f"no column is named as the content among {', '.join(map(repr, header))}; "
            "name the column of requested ids 'content'"
        )
    if "time" not in columns:
        for key in others:
            if get_close_matches(key, ["timestamp"], cutoff=0.8):
                raise unknown("column", key, ["timestamp"])
    elif "date" in keys and keys[columns["time"]] != "date":
        columns["date"] = keys.index("date")
    return columns


def _squeeze(name: str) -> str:
    # A leading slash stays: `/video` is a requested path, not a column's name.
    return re.sub(r"(?!^/)[\W_]", "", name.casefold())


def _key(name: str) -> str:
    """The name without case, punctuation or a time's unit."""
    key = _squeeze(name)
    if key not in _RANKS and (unit := _UNIT.fullmatch(key)):
        role, _ = _RANKS.get(unit[1], (None, 0))
        if role == "time":
            return unit[1]
    return key
