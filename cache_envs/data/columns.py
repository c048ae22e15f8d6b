"""Which column holds which role, going by their names and the user's settings."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Literal

from cache_envs.data.options import IGNORED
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
        "url uri requesturi path filename page track song block",
        "id",
    ),
    "user": ("user uid username", "client ue subscriber viewer", "clientip ip remoteaddr device"),
    "cell": ("cell", "basestation bs sbs station enb enodeb gnb", "site edge"),
    "size": ("size sizebytes objectsize objsize contentsize filesize", "bytes contentlength"),
    "latitude": ("latitude lat",),
    "longitude": ("longitude lon lng long",),
}
_RANKS = {
    name + suffix: (role, 2 * place + (suffix == ""))
    for role, groups in _USUAL_NAMES.items()
    for place, group in enumerate(groups)
    for name in group.split()
    for suffix in (("",) if role not in ("content", "user", "cell") else ("id", ""))
}
_UNIT = re.compile(r"(.+?)(ms|millis|milliseconds|s|sec|secs|seconds|utc|iso)")


def role_of(name: str) -> str | None:
    """The role for which this is a usual name, if any."""
    return _RANKS[key][0] if (key := _key(name)) in _RANKS else None


def time_unit(name: str) -> TimeUnit:
    """What a time column's name says of its values, as `time_ms` and `date` do."""
    unit = _squeeze(name).removeprefix(_key(name))
    if unit.startswith("m"):
        return "milliseconds"
    if unit.startswith("s"):
        return "seconds"
    return "date" if "date" in _key(name) else None


def named_positions(header: Sequence[str], named: Mapping[str, int | str]) -> dict[str, int]:
    """The position of each column that the user has named or numbered."""
    positions: dict[str, int] = {}
    for role, column in named.items():
        if column == IGNORED:
            continue
        if isinstance(column, int):
            found = [column - 1] if column <= len(header) else []
        else:
            found = [i for i, name in enumerate(header) if name == column]
            found = found or [i for i, name in enumerate(header) if same_name(name, column)]
        if len(found) != 1:
            raise InputError(
                f"{role}_column={column!r} matches {len(found)} of the columns {_listed(header)}; "
                f"give one name, or a number from 1 to {len(header)}"
            )
        if found[0] in positions.values():
            raise InputError(f"{role}_column={column!r} is set for another role too; change one")
        positions[role] = found[0]
    return positions


def find_columns(
    header: Sequence[str],
    named: Mapping[str, int | str] | None = None,
    known: Mapping[str, int] | None = None,
) -> dict[str, int]:
    """The position of each role that the header has, and of a `date` kept apart from the time.

    Args:
        named: the user's settings, which go first.
        known: the positions that the format fixes, in place of the usual names.
    """
    named = named or {}
    columns = named_positions(header, named)
    keys = ["" if i in columns.values() else _key(name) for i, name in enumerate(header)]
    for role in [role for role in _USUAL_NAMES if role not in named]:
        if known is None:
            columns |= _by_usual_name(role, keys, header)
        elif role in known and known[role] >= len(header):
            raise InputError(f"{len(header)} columns are too few for this trace_format; change it")
        elif role in known and known[role] not in columns.values():
            columns[role] = known[role]

    others = [key for key in keys if key and key not in _RANKS]
    # Beside a column of unknown meaning, a bare `id` may well number the rows.
    if "content" not in columns or (keys[columns["content"]] == "id" and others and not known):
        raise InputError(
            f"no column is named as the content among {_listed(header)}; "
            "set content_column to the name or number of the column of requested ids"
        )
    if "time" in columns:
        if "date" in keys and keys[columns["time"]] != "date":
            columns["date"] = keys.index("date")
    elif "time" not in named:
        for key in others:
            if get_close_matches(key, ["timestamp"], cutoff=0.8):
                raise InputError(f"{unknown('column', key, ['timestamp'])} If so, set time_column")
    return columns


def _by_usual_name(role: str, keys: Sequence[str], header: Sequence[str]) -> dict[str, int]:
    ranks = {i: _RANKS[key][1] for i, key in enumerate(keys) if role_of(key) == role}
    best = [i for i, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise InputError(
            f"the columns {header[best[0]]!r} and {header[best[1]]!r} could both be the "
            f"{role}; set {role}_column to the name or number of one"
        )
    return {role: best[0]} if best else {}


def bare_name(name: str) -> str:
    """A column's name without case or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def same_name(first: str, second: str) -> bool:
    """Whether two names differ only in case and punctuation."""
    return _squeeze(first) == _squeeze(second) != ""


def _listed(header: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in header[:20])


def _squeeze(name: str) -> str:
    # A leading slash stays: `/video` is a requested path, not a column's name.
    return "/" * name.startswith("/") + bare_name(name)


def _key(name: str) -> str:
    """The name without case, punctuation or a time's unit."""
    key = _squeeze(name)
    if key not in _RANKS and (unit := _UNIT.fullmatch(key)):
        role, _ = _RANKS.get(unit[1], (None, 0))
        if role == "time":
            return unit[1]
    return key
