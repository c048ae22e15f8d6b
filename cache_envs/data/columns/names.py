"""What the names of columns say of their roles."""

import re
from collections.abc import Mapping, Sequence

from cache_envs.errors import InputError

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
    "cell": (
        "cell",
        "basestation bs sbs station enb enodeb gnb",
        "site edge",
        "smallcell accesspoint rsu edgeserver edgenode mecserver cachenode fognode",
    ),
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
_UNITS = {
    "milliseconds": "ms|millis|milliseconds",
    "microseconds": "us|usec|micros|microseconds",
    "nanoseconds": "ns|nanos|nanoseconds",
    "seconds": "s|sec|secs|seconds",
}
_UNIT = re.compile(rf"(.+?)({'|'.join(_UNITS.values())}|utc|iso)")

# What servers and published traces call their columns, from the surest pattern to the least sure.
# Each is matched with the whole of `words(name)`, and a nested key's parents are its first words.
_COUNTED = "request|req|view|page ?view|play|download|hit|access"
_TOTAL = "((total|daily|hourly|weekly|monthly|num|number of|n|count|cumulative|cum) ?)?"
_NO_CLOCK = (
    r".*\b(taken|elapsed|duration|latency|response|upstream|first ?byte|ttl|expir\w*|zone|watch"
    r"|play|run|wait|service|processing|total|release\w*|birth|modified|publish\w*|upload\w*"
    r"|sign ?up|regist\w*|join\w*|id|seq|sequence|number)\b"
)
_BEHIND = r".*\b(refer+er|upstream|redirect|origin|back ?end|service|proxy|target|forward\w*)"
_STEP = r"(time ?)?(slot|step|tick|epoch|round|interval|period)( ?(id|idx|index|number|no|num))?"
THING = (
    r"(venue|poi|place|spot|location|loc|business|product|article|news|document|doc|book"
    r"|episode|programme|program|clip|photo|image|media|chunk) ?id|venue|poi|place|spot"
)
"""Names of the content, where a table has no other id of unknown meaning."""
_OTHER_NAMES = {
    "content": (
        rf"(?!{_BEHIND})(.* )?(request ?ur[il]|uri ?stem|path query)|cs ur[il]|url original",
        rf"(?!{_BEHIND})(.* )?ur[il]",
        rf"(?!{_BEHIND}|.*\blog)(.* |request)?path",
        r"(object|obj|cache|file|anonymized|anon|hashed) ?(key|name|hash)|page title|article",
        r"((byte|block|start) ?)?(offset|lba|lbn|sector)",
        THING,
    ),
    "host": (
        r"x host header",
        r"(?!.*\b(remote|upstream|origin|back ?end))((.* )?(request|http|url|virtual) ?(headers )?"
        r"(host|hostname|domain)|cs host|v ?host|server ?name|authority|domain)",
        r"host",
        r"host ?name|(web ?)?site",
    ),
    "cell": (r"(server|node|ap|mec|pop|cache|tower|bts|colo) ?(id|name)?",),
    "user": (r"c ip|(.* )?(remote|client) ?(ip|addr|address|host)|(client|source) ip",),
    "size": (r"sc bytes|(.* )?(response|value|body) ?(size|bytes)|(body )?bytes sent|length",),
    "count": (
        r"op ?count|repeats?|repeat count",
        rf"{_TOTAL}(request|req)(s| ?counts?)",
        rf"{_TOTAL}({_COUNTED})(e?s| ?counts?)( total)?",
        r"counts?|cnt|running total",
    ),
    "operation": (
        r"(.* )?(op|operation|op ?code|op ?type|cmd|command|rw|r w|rwbs|io ?type)( name| type)?",
        r"(.* )?(method|verb|type|action)",
    ),
    "status": (r"(.* )?(status|status ?code|response ?code)|code",),
    "query": (r"cs uri query",),
    "scope": (
        r"host ?(name)?|(disk|device|dev|volume|vol|lun|asu) ?(id|number|num|no|name)?",
        r"project|domain code|wiki|bucket",
    ),
    "time": (
        _STEP,
        rf"(?!{_NO_CLOCK})"
        r"(.*\b(\w*time|\w*stamp|date|ts|unix|epoch|msec)\b.*|.* at|day|dt|clock|hour|week|month)",
    ),
    "run": (r"(episode|run|trial|seed)( number| no| idx| index)?",),
    "no clock": (f"(?!{_STEP}$){_NO_CLOCK}.*",),
}


def role_of(name: str) -> str | None:
    """The role for which this is a usual name, if any."""
    return _RANKS[key][0] if (key := _key(name)) in _RANKS else None


def usual_ranks(role: str, header: Sequence[str]) -> dict[int, int]:
    """The positions with a usual name for the role, each with its rank. The lowest is surest."""
    usual = {i: name for i, name in enumerate(header) if role_of(name) == role}
    return {i: 2 * _RANKS[_key(name)][1] + ("." in name) for i, name in usual.items()}


def other_ranks(role: str, header: Sequence[str]) -> dict[int, int]:
    """The same for the names that servers use, and then for usual ones nested as `request.url`."""
    patterns = _OTHER_NAMES.get(role, ())
    leaves = [name.rpartition(".")[2] if "." in name else "" for name in header]
    ranks = {i: len(patterns) + rank for i, rank in usual_ranks(role, leaves).items()}
    ranks = {i: rank for i, rank in ranks.items() if bare_name(leaves[i]) != "id"}
    for rank, pattern in reversed(list(enumerate(patterns))):
        ranks |= {i: rank for i, name in enumerate(header) if re.fullmatch(pattern, words(name))}
    return ranks


def only_one(role: str, ranks: Mapping[int, int], header: Sequence[str]) -> int:
    """The position with the lowest rank. A tie is a doubt."""
    best = sorted(i for i, rank in ranks.items() if rank == min(ranks.values()))
    if len(best) > 1:
        raise InputError(
            f"the columns {header[best[0]]!r} and {header[best[1]]!r} could both be the "
            f"{role}; set {role}_column to the name or number of one"
        )
    return best[0]


def time_unit(name: str) -> str | None:
    """What a time column's name says: a unit as in `time_ms`, or `hour`, `date` or `step`."""
    if re.fullmatch(_STEP, words(name)):
        return "step"
    *first, last = words(name).split() or [""]
    suffix = _squeeze(name).removeprefix(_key(name)) or (last if first else "")
    for unit, pattern in _UNITS.items():
        if re.fullmatch(pattern, suffix):
            return unit
    if last in ("hour", "hr"):
        return "hour"
    return "date" if re.search(r"\b(date|day\b)", words(name)) else None


def position_of(column: int | str, header: Sequence[str], setting: str) -> int:
    """Where the column is that `setting` gives by name, or by number from 1."""
    found = [i for i, name in enumerate(header) if name == column]
    if not found and str(column).isdecimal():
        found = [int(column) - 1] if 1 <= int(column) <= len(header) else []
    found = found or [i for i, name in enumerate(header) if same_name(name, str(column))]
    if len(found) != 1:
        raise InputError(
            f"{setting}={column!r} matches {len(found)} of the columns {listed(header)}; "
            f"give one name, or a number from 1 to {len(header)}"
        )
    return found[0]


def parts_of(column: int | str) -> list[str]:
    """The columns in a setting such as `device,offset` or `1+3`."""
    return [part.strip() for part in re.split("[,+]", str(column))]


def words(name: str) -> str:
    """`ClientRequestURI` and `client_request.uri` are both `client request uri`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def bare_name(name: str) -> str:
    """A column's name without case or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def same_name(first: str, second: str) -> bool:
    """Whether two names differ only in case and punctuation."""
    return _squeeze(first) == _squeeze(second) != ""


def listed(header: Sequence[str]) -> str:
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
