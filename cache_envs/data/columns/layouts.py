"""The layouts of published traces that have no header."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from cache_envs.data.columns.looks import DAY, EPOCH, NUMBER, Rows, mostly, rises

_ANY, _WHOLE, _RATING = r"\S+", r"\d+(\.0)?", r"[0-5]([.,][05])?|10|[6-9]"
_DEGREES, _SECTORS = r"-?\d{1,3}\.\d+", "|".join(map(str, range(8, 2049, 8)))
_MEMCACHED = "gets?|set|add|replace|cas|append|prepend|delete|incr|decr"


@dataclass(frozen=True)
class Layout:
    """One published layout.

    Attributes:
        source: who publishes traces in it.
        fields: for each column, its role (or nothing) and the pattern of its values. Several
            columns of `content` make one id.
        optional: how many of the last columns a row may leave off.
        delimiters: those with which it is recognised; None for any.
        unit: that of times which are too small to be epoch times.
        id_suffix: the pattern of an ending that is no part of an id.
        quoted: as in `Shape`.
        operations: what the codes in the column of operations mean.
        size_bytes: the unit of sizes.
    """

    source: str
    fields: tuple[tuple[str, str], ...]
    optional: int = 0
    delimiters: str | None = None
    unit: str | None = None
    id_suffix: str | None = None
    quoted: bool = True
    operations: Mapping[str, str] | None = None
    size_bytes: int = 1

    @property
    def columns(self) -> dict[str, tuple[int, ...]]:
        """The positions of each role."""
        roles = [role for role, _ in self.fields]
        return {role: tuple(i for i, r in enumerate(roles) if r == role) for role in roles if role}

    def fits(self, rows: Rows) -> bool:
        patterns = [pattern for _, pattern in self.fields]
        widths = range(len(patterns) - self.optional, len(patterns) + 1)
        fitting = sum(len(row) in widths and all(map(re.fullmatch, patterns, row)) for row in rows)
        return 2 * fitting > len(rows)


# fmt: off
LAYOUTS: Mapping[str, Layout] = {
    "umass": Layout(
        "YouTube requests on a campus: Zink, Suh, Gu and Kurose, UMass Trace Repository",
        (("time", NUMBER), ("", _ANY), ("user", _ANY), ("", "GETVIDEO"), ("content", _ANY),
         ("", _ANY)),
        id_suffix="&.*",
    ),
    "movielens": Layout(
        "MovieLens, u.data and ratings.dat: GroupLens",
        (("user", _WHOLE), ("content", _WHOLE), ("", _RATING), ("time", EPOCH)),
    ),
    "twitter": Layout(
        "Twitter's in-memory caches: github.com/twitter/cache-trace",
        (("time", NUMBER), ("content", ".+"), ("", _WHOLE), ("size", _WHOLE), ("user", _ANY),
         ("operation", f"(?i:{_MEMCACHED})"), ("", _WHOLE)),
    ),
    "alibaba": Layout(
        "Alibaba's block storage: github.com/alibaba/block-traces",
        (("content", _WHOLE), ("operation", "[RWrw]"), ("content", _WHOLE), ("size", _WHOLE),
         ("time", _WHOLE)),
        unit="microseconds",
    ),
    "msr": Layout(
        "MSR Cambridge block traces: Narayanan, Donnelly and Rowstron, FAST 2008; SNIA IOTTA",
        (("time", _WHOLE), ("content", _ANY), ("content", _WHOLE), ("operation", "(?i:read|write)"),
         ("content", _WHOLE), ("size", _WHOLE), ("", _WHOLE)),
    ),
    "spc": Layout(
        "Block traces in the format of the Storage Performance Council",
        (("content", _WHOLE), ("content", _WHOLE), ("size", _WHOLE), ("operation", "[RWrw]"),
         ("time", NUMBER)),
        unit="seconds",
    ),
    "tencent": Layout(
        "Tencent's cloud block storage: Zhang et al., ATC 2020; SNIA IOTTA",
        (("time", EPOCH), ("content", _WHOLE), ("size", _SECTORS), ("operation", "[01]"),
         ("content", _WHOLE)),
        operations={"0": "read", "1": "write"}, size_bytes=512,
    ),
    "gowalla": Layout(
        "Check-ins of Gowalla and Brightkite: Cho, Myers and Leskovec, KDD 2011; SNAP",
        (("user", _WHOLE), ("time", r"[\d-]{10}T[\d:]{8}Z"), ("latitude", _DEGREES),
         ("longitude", _DEGREES), ("content", "[0-9a-f]+")),
        delimiters="\t",
    ),
    "foursquare": Layout(
        "Foursquare's check-ins in New York and Tokyo: Yang, Zhang, Zheng and Yu, 2015",
        (("user", _WHOLE), ("content", _ANY), ("", _ANY), ("", ".*"), ("latitude", _DEGREES),
         ("longitude", _DEGREES), ("", r"-?\d+"), ("time", r"\w{3} \w{3} .* \d{4}")),
    ),
    "ibm": Layout(
        "IBM's object store traces: SNIA IOTTA",
        (("time", _WHOLE), ("operation", r"REST\.[A-Z_.]+"), ("content", _ANY), ("size", _WHOLE),
         ("", _ANY), ("", _ANY)),
        optional=3, unit="milliseconds",
    ),
    "pageviews": Layout(
        "Wikimedia's hourly page views: dumps.wikimedia.org/other/pageviews",
        (("content", r"([a-z]{2,3}|simple|commons|meta|www|)(-[a-z]+)*(\.[a-z]+)*"),
         ("content", _ANY), ("count", r"\d{1,8}"), ("", "0")),
        delimiters=" ", quoted=False,
    ),
    # With commas, three bare columns follow no convention and could be anything.
    "cdn": Layout(
        "CDN traces for the simulators webcachesim and LRB",
        (("time", NUMBER), ("content", _ANY), ("size", _WHOLE)),
        delimiters=" \t",
    ),
    # The first column is the heading of the row's block, so no delimiter shows this layout.
    "netflix": Layout(
        "The Netflix Prize's ratings",
        (("content", _ANY), ("user", _WHOLE), ("", _RATING), ("time", DAY)),
        delimiters="",
    ),
}
# fmt: on


def recognise(rows: Rows, delimiter: str) -> str | None:
    """The name of the layout that the first rows of a table are in, if any."""
    for name, layout in LAYOUTS.items():
        allowed = layout.delimiters is None or delimiter in layout.delimiters
        if allowed and layout.fits(rows) and _has_its_clock(layout, rows):
            return name
    return None


def _has_its_clock(layout: Layout, rows: Rows) -> bool:
    """Where no word marks a layout, its times must be epoch times, or rise and have no rival."""
    if any(pattern not in (NUMBER, _ANY, _WHOLE) for _, pattern in layout.fields):
        return True
    columns = list(zip(*(row for row in rows if len(row) == len(layout.fields)), strict=True))
    time, size = (columns[layout.columns[role][0]] for role in ("time", "size"))
    return mostly(time, EPOCH) or (rises(time) and not mostly(size, EPOCH))
