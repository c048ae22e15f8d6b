"""The one table of published layouts. Supporting another data set is one more entry."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import NamedTuple

from cache_envs.data.columns.names import same_name
from cache_envs.data.files.listing import PACKED

Rows = Sequence[Sequence[str]]
FILE, FOLDER = "file", "folder"
"""In place of a column: the name of a row's file, or its folder."""
MISSING = r"(?i:|-|n/?a|nan|null|none|#[\w/]+[!?]?)"


class Between(NamedTuple):
    """Numbers in any spelling, which are multiples of `step` if there is one."""

    low: float
    high: float = math.inf
    step: float = 0

    def holds(self, text: str) -> bool:
        is_grouped = (self.step == 1 or self.low > 999) and re.fullmatch(
            r"[1-9]\d{0,2}([,.\s]\d{3})+", text
        )
        try:
            number = float(re.sub(r"\D", "", text) if is_grouped else text.replace(",", "."))
        except ValueError:
            return False
        return self.low <= number <= self.high and not (self.step and number % self.step)


Columns = tuple[tuple[str, str | Between], ...]


@dataclass(frozen=True)
class Layout:
    """What a data set's columns mean, and how its files are known."""

    name: str
    kind: str
    source: str = ""
    fields: Columns = ()
    """Without a header: each column's role or nothing, and its values. A role may have several."""
    optional: int = 0
    """How many of the last of those a row may leave off."""
    open_ended: bool = False
    """Whether more columns may follow."""
    names: Mapping[str, str] = field(default_factory=dict)
    """With a header: the names that it must have, each with its role or nothing."""
    files: str = ""
    """The pattern of its files' names."""
    by_name: bool = False
    """Whether its rows could be anything, so that only such a name tells it."""
    beside: str = ""
    """The pattern of the data set's other files, which are passed over."""
    title: str = ""
    """The pattern of the lines above its rows, which tell it as a file's name does."""
    user: str | None = None
    """`FILE` or `FOLDER`, if no column has the user."""
    time_unit: str | None = None
    units: str | None = None
    """Of x and y: a value of `site_units`, or a coordinate system."""
    size_bytes: int = 1
    id_suffix: str | None = None
    """The pattern of an ending that is no part of an id."""
    operations: Mapping[str, str] = field(default_factory=dict)
    """What the codes in the column of operations mean."""
    delimiter: str = ""
    """Its own, if that is unusual or its fields may hold the usual ones."""
    quote: str | None = '"'

    def roles(self, header: Sequence[str]) -> dict[int, str]:
        """The role, or nothing, of each position that it declares."""
        if not self.names:
            return {i: role for i, (role, _) in enumerate(self.fields)}
        places = ((i, name) for i in range(len(header)) for name in self.names)
        return {i: self.names[name] for i, name in places if same_name(name, header[i])}

    def is_file(self, path: str, start: str = "") -> bool:
        return _is_called(path, self.files) or bool(self.title and re.match(self.title, start))

    def fits(self, rows: Rows) -> bool:
        """Whether the first rows are in it, but for missing values and the odd damaged row."""
        forms, whole, damaged = [form for _, form in self.fields], 0, 0
        most = math.inf if self.open_ended else len(forms)
        for row in (row for row in rows if len(forms) - self.optional <= len(row) <= most):
            wrong = [value for value, form in zip(row, forms, strict=False) if not _is(value, form)]
            whole += not wrong
            damaged += not all(re.fullmatch(rf"{MISSING}|0(\.0+)?", value) for value in wrong)
        return 2 * whole > len(rows) and damaged <= (len(rows) + 40) // 50


def _is(value: str, form: str | Between) -> bool:
    return form.holds(value) if isinstance(form, Between) else bool(re.fullmatch(form, value))


def _is_called(path: str, pattern: str) -> bool:
    name = PACKED.sub("", PurePath(path).name)
    return bool(pattern and re.fullmatch(pattern, name, re.IGNORECASE))


def without_companions(names: list[str]) -> list[str]:
    """The files of a folder or an archive, less those that a data set has beside its rows."""
    for layout in (each for each in LAYOUTS if each.beside):
        if any(map(layout.is_file, names)):
            names = [n for n in names if layout.is_file(n) or not _is_called(n, layout.beside)]
    return names


ANY, WHOLE, NUMBER = r"\S+", Between(0, step=1), Between(-math.inf)
EPOCH, LATITUDE, LONGITUDE = Between(6e8, 2e9), Between(-90, 90), Between(-180, 180)
DAY = r"\[?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ,]+\d{4})"
CLOCK = r"\d\d?:\d\d.*"
MOMENT = rf"({DAY}[T ,:]+|[A-Z][a-z]+,? .*){CLOCK}"
REQUEST_LINE = r"[A-Z_-]+ +(\S.* +[A-Za-z]+/\d[\d.]*|(/|\w+://)\S*)"
_ID = r"((?!::)[^\s,;|<>{}\"])+"
_RATING, _STATUS, _REQUEST = Between(0.5, 5, 0.5), r"\d{3}|-", f"{REQUEST_LINE}|[- ]+"
_MEMCACHED = "(?i)gets?|set|add|replace|cas|append|prepend|delete|incr|decr"
_BALANCER: Columns = (
    *(("time", MOMENT), ("", ANY), ("user", ANY), *[("", ANY)] * 4, ("status", _STATUS)),
    *(("", _STATUS), ("", ANY), ("size", WHOLE), ("content", _REQUEST)),
)
_NGSIM = "NGSIM's vehicles, from the US Federal Highway Administration"

# fmt: off
LAYOUTS = (
    Layout("ids", "trace", "One id a line, with no spaces in it", (("content", _ID),)),
    Layout("cdn", "trace", "CDN traces for webcachesim and LRB, named `*.tr`",
           (("time", NUMBER), ("content", ANY), ("size", WHOLE)),
           open_ended=True, files=r".*\.tr", by_name=True, time_unit="seconds"),
    Layout("movielens", "trace", "MovieLens, from GroupLens: a zip, a folder or its ratings",
           (("user", WHOLE), ("content", WHOLE), ("", _RATING), ("time", EPOCH)),
           delimiter="::", files=r"ratings\.(csv|dat)|u\.data",
           beside=r"(links|movies|tags|users|genome-\w+)\.(csv|dat)|u\w?\.\w+|.*\.(sh|pl)"),
    Layout("netflix", "trace", "The Netflix Prize",
           (("content", r"\d+:"), ("user", WHOLE), ("", _RATING), ("time", DAY)),
           files=r"(mv|combined_data)_\d+\.txt", beside=r"(movie_titles|probe|qualifying)\.\w+"),
    Layout("recbole", "trace", "RecBole's atomic files",
           names={"user_id:token": "user", "item_id:token": "content"},
           files=r".*\.inter", beside=r".*\.(item|user|kg|link|net)"),
    Layout("umass", "trace", "YouTube on a campus, by Zink, Suh, Gu and Kurose",
           (("time", NUMBER), ("", ANY), ("user", ANY), ("", "GETVIDEO"), ("content", ANY),
            ("", ANY)), id_suffix="&.*"),
    Layout("twitter", "trace", "Twitter's in-memory caches",
           (("time", NUMBER), ("content", ".+"), ("", WHOLE), ("size", WHOLE), ("user", ANY),
            ("operation", _MEMCACHED), ("", WHOLE))),
    Layout("ibm", "trace", "IBM's object store, at SNIA",
           (("time", WHOLE), ("operation", r"REST\.[A-Z_.]+"), ("content", ANY), ("size", WHOLE),
            ("", ANY), ("", ANY)), optional=3, time_unit="milliseconds"),
    Layout("alibaba", "trace", "Alibaba's block storage",
           (("content", WHOLE), ("operation", "[RWrw]"), ("content", WHOLE), ("size", WHOLE),
            ("time", WHOLE)), time_unit="microseconds"),
    Layout("msr", "trace", "MSR Cambridge's block traces, by Narayanan, Donnelly and Rowstron",
           (("time", WHOLE), ("content", ANY), ("content", WHOLE), ("operation", "(?i)read|write"),
            ("content", WHOLE), ("size", WHOLE), ("", WHOLE)), time_unit="filetime"),
    Layout("spc", "trace", "Block traces of the Storage Performance Council",
           (("content", WHOLE), ("content", WHOLE), ("size", WHOLE), ("operation", "[RWrw]"),
            ("time", NUMBER)), time_unit="seconds"),
    Layout("tencent", "trace", "Tencent's block storage, by Zhang et al.",
           (("time", EPOCH), ("content", WHOLE), ("size", Between(8, 2048, 8)),
            ("operation", "[01]"), ("content", WHOLE)),
           operations={"0": "read", "1": "write"}, size_bytes=512),
    Layout("pageviews", "trace", "Wikimedia's hourly page views",
           (("content", r"([a-z]{2,3}|simple|commons|meta|www|\"*)(-[a-z]+)*(\.[a-z]+)*"),
            ("content", ANY), ("count", Between(1, 1e8, 1)), ("", "0")),
           delimiter=" ", quote=None),
    Layout("gowalla", "trace", "Check-ins of Gowalla and Brightkite, by Cho, Myers and Leskovec",
           (("user", WHOLE), ("time", r"[\d-]{10}[T ][\d:]{8}Z"), ("latitude", LATITUDE),
            ("longitude", LONGITUDE), ("content", r"\d{4,7}|[0-9a-f]{32,40}"))),
    Layout("foursquare", "trace", "Foursquare's check-ins, by Yang, Zhang, Zheng and Yu",
           (("user", WHOLE), ("content", ANY), ("", ANY), ("", ".*"), ("latitude", LATITUDE),
            ("longitude", LONGITUDE), ("", NUMBER), ("time", r"\w{3} \w{3} .* \d{4}"))),
    Layout("squid", "trace", "Squid's access log",
           (("time", EPOCH), ("", WHOLE), ("user", ANY), ("", r"\w+/\d{3}"), ("size", WHOLE),
            ("method", ANY), ("content", ANY)), open_ended=True, delimiter=" "),
    Layout("elb", "trace", "Amazon's Classic Load Balancer", _BALANCER, open_ended=True,
           delimiter=" "),
    Layout("alb", "trace", "Amazon's Application Load Balancer", (("", ANY), *_BALANCER),
           open_ended=True, delimiter=" "),
    Layout("s3", "trace", "Amazon S3's server access log",
           (("", ANY), ("host", ANY), ("time", MOMENT), ("time", r"[+-]\d{4}\]"), ("user", ANY),
            ("", ANY), ("", ANY), ("operation", r"\w+\.[\w.]+"), ("", ANY), ("content", _REQUEST),
            ("status", _STATUS), ("", ANY), ("size", ANY)), open_ended=True, delimiter=" "),
    Layout("envoy", "trace", "Envoy's default access log",
           (("time", rf"{MOMENT}\]"), ("content", _REQUEST), ("status", WHOLE), ("", ANY),
            ("", WHOLE), ("size", WHOLE), ("", ANY), ("", ANY), ("user", ".+"), ("", ".*"),
            ("", ANY), ("host", ANY), ("", ANY)), delimiter=" "),
    Layout("traefik", "trace", "Traefik's JSON log, whose `RequestCount` numbers the rows",
           names={"RequestPath": "content", "RequestCount": ""}),
    Layout("movielens-movies", "features", "MovieLens' `movies.dat`, from GroupLens",
           (("content", WHOLE), ("title", ".+"), ("genres", ".+")),
           delimiter="::", quote=None, files=r"movies\.dat", by_name=True),
    Layout("t-drive", "tracks", "T-Drive's taxis in Beijing, by Yuan et al.",
           (("user", WHOLE), ("time", MOMENT), ("longitude", Between(110, 120)),
            ("latitude", Between(35, 45)))),
    Layout("cabspotting", "tracks", "San Francisco's cabs, by Piorkowski et al.",
           (("latitude", Between(32, 42)), ("longitude", Between(-128, -115)),
            ("", Between(0, 1, 1)), ("time", EPOCH)),
           files=r"new_\w+\.txt", beside=r"_cabs\.txt", user=FILE),
    Layout("geolife", "tracks", "Geolife, by Zheng et al. A user is a folder",
           (("latitude", LATITUDE), ("longitude", LONGITUDE), ("", Between(0, 1, 1)), ("", NUMBER),
            ("", Between(3e4, 6e4)), ("time", DAY), ("time", CLOCK)),
           files=r".*\.plt", beside=r"labels\.txt", user=FOLDER,
           title=r"(?i)\W*geolife trajectory(.*\n){6}"),
    Layout("ncsu", "tracks", "Walks at five sites, by Rhee et al., named as `KAIST_30sec_001.txt`",
           (("time", NUMBER), ("x", NUMBER), ("y", NUMBER)), files=r"\w+_30sec_\d+\.\w+",
           by_name=True, user=FILE, time_unit="seconds", units="metres"),
    Layout("rome", "tracks", "Rome's taxis, by Bracciale et al.",
           (("user", WHOLE), ("time", MOMENT),
            ("latitude first", r"POINT ?\((39|4\d)\.\d+ 1\d\.\d+\)"))),
    Layout("ngsim", "tracks", _NGSIM,
           (("user", WHOLE), ("", WHOLE), ("user", WHOLE), ("time", Between(1.1e9, 1.2e12, 100)),
            ("", NUMBER), ("", NUMBER), ("x", NUMBER), ("y", NUMBER), *[("", NUMBER)] * 10),
           open_ended=True, time_unit="milliseconds", units="feet"),
    # NGSIM uses a vehicle's id again, with another number of frames.
    Layout("ngsim", "tracks", _NGSIM, time_unit="milliseconds", units="feet",
           names={"Vehicle_ID": "user", "Total_Frames": "user", "Global_Time": "time",
                  "Global_X": "x", "Global_Y": "y"}),
    Layout("edges", "friendships", "Two ids a line, where the kind is given",
           (("end", ".+"), ("end", ".+"), ("", r"\{.*")), optional=1, by_name=True),
    Layout("konect", "friendships", "KONECT's networks, named `out.*`",
           (("end", WHOLE), ("end", WHOLE), ("", NUMBER), ("", NUMBER)), optional=2,
           files=r"out\..*", by_name=True, beside=r"(meta|ent|rel)\..*", title=r"% a?sym\b.*\n"),
    Layout("snap-signed", "friendships", "SNAP's signed networks, named `soc-sign-*`",
           (("end", WHOLE), ("end", WHOLE), ("", Between(-10, 10, 1)), ("", EPOCH)), optional=1,
           files="soc-sign-.*", by_name=True),
)
# fmt: on
