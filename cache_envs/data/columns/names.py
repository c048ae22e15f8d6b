"""The one table of what columns are called."""

import re
from collections.abc import Sequence
from functools import lru_cache

from cache_envs.errors import InputError

_UNITS = {
    "time": {
        "milliseconds": "ms|millis|milliseconds",
        "microseconds": "us|μs|usec|micros|microseconds",
        "nanoseconds": "ns|nanos|nanoseconds",
        "seconds": "s|sec|secs|seconds",
        "minutes": "min|minutes",
        "hours": "h|hours?|hr",
        "days": "days",
    },
    "length": {"metres": "m|metres|meters|easting", "feet": "ft|feet", "kilometres": "km"},
}
_UNIT = f"( ({'|'.join(_UNITS['time'].values())}|utc|iso))?"
_STEP = r"(time )?(slot|step|tick|epoch|round|interval|period)( (id|idx|index|number|no|num))?"
_ADDRESS = "((byte|block|start) )?(offset|lba|lbn|sector)"
_THING = (
    "(venue|poi|place|spot|location|loc|business|product|article|news|document|doc|book|episode"
    "|artist|album|programme|program|clip|photo|image|media|chunk) id|venue|poi|place|spot"
)
_SUMMARY = "(grand |row )?(totals?|sum|mean|average)"
SUMMARY = f"(?i)^{_SUMMARY}:?$"
"""The label of a row or column that a spreadsheet adds."""
_TOTAL = "((total|daily|hourly|weekly|monthly|num|number of|n|count|cumulative|cum) )?"
_MOVER = "user|ue|vehicle|veh|car|taxi|cab|bus|driver|person|ped|pedestrian|node|device|agent"
_END = "source|target|src|dst|destination|from|to|node|vertex|cell|site|station|s?bs|neighbou?r|end"
_PERSON = "user|friend|follow(er|ee|ed)|person|member|name|ego|alter"
_OWNER = "((site|cell|bs|station|user|gps|geo|pos|position|coord|location|decimal|vehicle) )?"
_LENGTH = "( (pos|coord|coordinate))?( (m|metres|meters|ft|feet|km))?"
_DEGREES = "( (deg|degrees?|dd|wgs84))?"


def _ids(pattern: str) -> tuple[str, str]:
    """`video_id` goes before `video`."""
    return f"({pattern}) id", pattern


# For each role, patterns from the surest to the least sure. Each is matched with the whole of
# `words(name)`, and its spaces may be absent. The roles in brackets say more of another's column.
NAMES: dict[str, tuple[str, ...]] = {
    "content": (
        *_ids("content"),
        *_ids("object|obj|item|video|movie|file|asset|resource|key|cache key"),
        "request uri",
        *_ids("url|uri|request path|path|file name|page|track|song|block"),
        r".*\b(request ur[il]|uri stem|path query)|cs ur[il]|url original",
        r".*\brequest path",
        r".*\bur[il]",
        r".*\bpath",
        "(object|obj|cache|file|anonymized|anon|hashed) (key|name|hash)|page title|article",
        "(content|video|movie|item|file) (name|title|index)|requested (content|video|item|file)",
        _ADDRESS,
        _THING,
        "request( line)?",
    ),
    "(path)": (r".*(\b|request)(ur[il]|path)\b.*|request( line)?",),
    "(thing)": (_THING,),
    "(address)": (_ADDRESS,),
    "device": ("host( name)?|(disk|device|dev|volume|vol|lun|asu)( (id|number|num|no|name))?",),
    "project": ("project|domain code|wiki|bucket",),
    "query": ("cs uri query",),
    "host": (
        "x host header",
        r"(.*\b)?(request|http|url|virtual) (headers )?(host( name)?|domain)"
        "|cs host|v host|server name|authority|domain",
    ),
    "host or client": ("host", "host name|(web )?site"),
    "time": (
        f"(time stamp|date time){_UNIT}",
        f"(time|ts|epoch|unix time( stamp)?|(epoch|event|access|arrival|sim|time step) time){_UNIT}"
        "|relative unix",
        f"(start time|created at|requested at|t|seconds){_UNIT}",
        r".*\b(\w*stamp|date time)\b.*|time iso 8601|start utc",
        r".*\b(unix|epoch|msec)\b.*",
        "time local",
        "date|day|dt",
        r"(?!req(uest)? time$)(.*\b(\w*time|date|ts)\b.*|.*\bat|when|clock|hour|week|month)",
        _STEP,
        "req(uest)? time",
    ),
    "(day)": (r".*\b(date|day)\b.*|dt",),
    "(part of a time)": ("year|month|minute|min|second|sec",),
    "(hour)": (r".*\b(hour|hr)",),
    "(step)": (_STEP,),
    "(counts from 0)": (
        rf"(?!req)(\w+ )?(time( stamp)?|ts|t|unix){_UNIT}|seconds|day|date|hour|week|.* at|{_STEP}",
    ),
    "(no clock)": (
        f"(?!{_STEP}$)"
        r".*\b(taken|elapsed|duration|latency|response|upstream|first byte|ttl|expir\w*|zone|watch"
        r"|play|run|wait|dwell|service|processing|total|release\w*|premiere|birth|modified|end"
        r"|publish\w*|upload\w*|sign up|regist\w*|join\w*|id|seq|sequence|number|headway)\b.*",
    ),
    "(back end)": (
        r".*\b(refer+er|upstream|redirect|origin|back end|service|proxy|target|forward\w*|log)\b.*",
    ),
    "frame": ("frame( (id|no|number))?",),
    "run": ("(episode|run|trial|seed)( (number|no|idx|index))?",),
    "user": (
        *_ids("user|uid|user name"),
        *_ids("client|ue|subscriber|viewer"),
        "client ip|ip|remote addr",
        r"c ip|source ip|.*\bclient (ip|addr|address)",
        r".*\b(remote (ip|addr|address|host)|client host)",
        *_ids("device"),
    ),
    "cell": (
        *_ids("cell"),
        *_ids("base station|bs|sbs|station|enb|enodeb|gnb"),
        *_ids("site|edge"),
        *_ids("small cell|access point|rsu|(edge|mec) server|(edge|cache|fog) node"),
    ),
    "cell area": ("mcc|mnc|lac|tac|(location |tracking )?area code",),
    "maybe cell": ("(server|node|ap|mec|pop|cache|tower|bts|colo)( (id|name))?",),
    "size": (
        "size( bytes)?|(object|obj|content|file) size",
        "bytes|content length",
        r"sc bytes|(.*\b)?(response|value|body) (size|bytes)|body bytes sent",
        "bytes sent",
    ),
    "count": (
        "op count|repeats?|repeat count",
        f"{_TOTAL}(request|req)(s| counts?)",
        f"{_TOTAL}(view|page view|play|download|hit|access)(e?s| counts?)( total)?",
        "counts?|cnt|running total",
    ),
    "maybe count": (r"(.*\b)?(\w*counts?|clicks|visits|freq|frequency|quantity|qty|weight|times)",),
    "operation": (r"(.*\b)?(op|operation|op code|op type|cmd|command|r w|rwbs|io type)( name)?",),
    "method": (r"(.*\b)?(method|verb)",),
    "maybe operation": (r"(.*\b)?(type|action)",),
    "status": (r"(.*\b)?(status( code)?|response code)|code",),
    "latitude": (f"{_OWNER}(lat|latitude|lattitude){_DEGREES}",),
    "longitude": (f"{_OWNER}(lon|lng|long|longitude|longtitude){_DEGREES}",),
    "x": (f"{_OWNER}(x|easting){_LENGTH}",),
    "y": (f"{_OWNER}(y|northing){_LENGTH}",),
    "point": (
        r"lat\w* (lon|lng)\w*|(lon|lng)\w* lat\w*|x y",
        r"(geo )?(coord\w*|location|point|position)|(the )?geom(etry)?|wkt|gps",
    ),
    "mover": (
        f"({_MOVER})( (id|no|number|name))?|uid|vid",
        r"(track|trip|traj\w*|object|obj)( id)?",
        "id|name",
    ),
    "end": (f"(({_END}|{_PERSON}|u?id) ){{1,3}}[12ab]? (id)?|[abijuv]",),
}
_UNLESS = {"content": "(back end)", "host": "(back end)", "time": "(no clock)"}
_PATTERNS = {role: [re.compile(p.replace(" ", " ?")) for p in NAMES[role]] for role in NAMES}


@lru_cache(maxsize=2**16)
def rank(role: str, name: str) -> int | None:
    """How surely a name tells this role, from 0, or None if it does not."""
    if re.search(r"^/|[,;|\t]", name.strip()) and role != "point":
        return None  # It is a value, or several names.
    if role in _UNLESS and is_named(_UNLESS[role], name):
        return None
    leaf, patterns = name.rpartition(".")[2], _PATTERNS[role]
    found = (i for i, each in enumerate(patterns) if each.fullmatch(words(name)))
    if (place := next(found, None)) is not None or leaf == name:
        return place
    # A nested key, such as `request.size`, comes after all plain ones.
    return None if (place := rank(role, leaf)) is None else len(patterns) + place


def is_named(role: str, name: str) -> bool:
    return rank(role, name) is not None


def is_known(name: str) -> bool:
    """Whether a field is a column's usual name."""
    is_word = len(name) > 1 or name.lower() in "txy"
    return is_word and any(is_named(role, name) for role in NAMES if role[0] != "(")


def unit_of(name: str, quantity: str) -> str | None:
    """The unit of `time` or `length` that ends a name, as in `time_ms`."""
    endings = {unit: rf"(\b|time|stamp|^x)({each})$" for unit, each in _UNITS[quantity].items()}
    return next((unit for unit, each in endings.items() if re.search(each, words(name))), None)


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
    """`ClientRequestURI`, `client_request.uri` and RecBole's `client_request_uri:token` alike."""
    name = re.sub(r":(token|float)(_seq)?$", "", name[:200], flags=re.IGNORECASE)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def same_name(first: str, second: str) -> bool:
    """Whether two names differ only in case and punctuation."""
    one, other = (re.sub(r"[\W_]", "", each.casefold()) for each in (first, second))
    return one == other != ""


def listed(header: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in header[:20])
