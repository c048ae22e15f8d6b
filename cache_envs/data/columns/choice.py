"""Which column holds which role, going by the user's settings, the names and the first values."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from cache_envs.data.columns import looks
from cache_envs.data.columns.advice import unknown_layout, unused_column_notes
from cache_envs.data.columns.clocks import find_clock, find_unnamed_clock, with_its_day
from cache_envs.data.columns.hosts import SERVER_ALONE, are_back_ends, find_host
from cache_envs.data.columns.names import (
    THING,
    bare_name,
    only_one,
    other_ranks,
    parts_of,
    position_of,
    role_of,
    time_unit,
    usual_ranks,
    words,
)
from cache_envs.data.columns.source import Source
from cache_envs.data.options import IGNORED, TraceOptions
from cache_envs.errors import InputError, unknown

Columns = dict[str, tuple[int, ...]]
_OPTIONAL = ("user", "cell", "size", "latitude", "longitude")
_ADDRESS = r"(.* )?(offset|lba|lbn|sector)|\w+offset"


@dataclass(frozen=True)
class Choice:
    """The columns of one source.

    Attributes:
        columns: the positions of each role. Beside those with a setting, there are `method`,
            `status`, and a URL's `host` and `query`. An id may have several, and a time has its
            day first.
        unit: what the layout or the header says of the times.
        request_line: the content's field that is a line such as `GET /a HTTP/1.1`, if any.
        ports: whether users are addresses with a port, which changes with each connection.
    """

    columns: Columns
    names: dict[str, str]
    unit: str | None
    request_line: str | None
    ports: bool
    notes: list[str]

    @property
    def fields(self) -> dict[str, int]:
        """A name for each position, for `Source.read`. The content comes first."""
        fields = {"content": self.columns["content"][0]}
        for role, positions in self.columns.items():
            names = ("date", "time")[-len(positions) :] if role == "time" else ()
            names = names or (role, *(f"{role} {i}" for i in range(1, len(positions))))
            fields |= dict(zip(names, positions, strict=True))
        return fields


def choose(source: Source, options: TraceOptions) -> Choice:
    """The user's settings go first, then a published layout, and then names and values."""
    named, header = options.named_columns, source.header
    columns = _given(source, named)
    if source.layout:
        _by_layout(source, source.layout.columns, columns, named)
    elif source.named:
        _by_name(source, columns, options)
    else:
        _by_value(source, columns, named)
    if "content" not in columns:
        raise unknown_layout(source, columns)
    if "time" in columns:
        columns["time"] = with_its_day(source, columns["time"], _free(source, columns))
    elif source.named and "time" not in named:
        for name in (bare_name(header[i]) for i in _free(source, columns)):
            if get_close_matches(name, ["timestamp"], cutoff=0.8):
                raise InputError(f"{unknown('column', name, ['timestamp'])} If so, set time_column")

    parts = enumerate(columns["content"] if options.trace_format != "ids" else ())
    lines = (part for part, i in parts if looks.mostly(source.values(i), looks.REQUEST_LINE))
    request_line = next((f"content {part}" if part else "content" for part in lines), None)
    notes = [] if "content" in named else _take_host(source, columns, "cell" in named)
    names = {role: ",".join(header[i] for i in found) for role, found in columns.items()}
    if "query" in names:
        names["content"] += f"?{names.pop('query')}"
    unit = source.layout.unit if source.layout else None
    if "time" in columns and source.named:
        unit = time_unit(header[columns["time"][-1]]) or unit
    ports = any(looks.mostly(source.values(i), looks.IP_WITH_PORT) for i in columns.get("user", ()))
    notes += [] if source.layout else unused_column_notes(source, columns, options)
    return Choice(columns, names, unit, request_line, ports, notes)


def _take_host(source: Source, columns: Columns, has_given_cell: bool) -> list[str]:
    """A path's host is a part of its id. A column that only may be the host gets a warning."""
    content, header = columns["content"][-1], source.header
    # A `site` is taken for the cell, but may be a web site.
    free = [*_free(source, columns), *(() if has_given_cell else columns.get("cell", ()))]
    host, is_sure = find_host(source, free, content, "user" in columns)
    if host is not None and is_sure:
        columns["host"] = (host,)
    elif host is not None and len(set(source.values(host))) > 1:
        site, path = (header[i] if source.named else str(i + 1) for i in (host, content))
        both = shlex.quote(f"{site},{path}")
        return [
            f"contents are paths alone, and the column {header[host]!r} has several hosts; if "
            f"those are the sites that were asked, set content_column={both}, and otherwise "
            f"content_column={shlex.quote(path)}"
        ]
    return []


def _free(source: Source, columns: Columns) -> list[int]:
    taken = {position for positions in columns.values() for position in positions}
    return [position for position in range(len(source.header)) if position not in taken]


def _given(source: Source, named: Mapping[str, int | str]) -> Columns:
    columns: Columns = {}
    for role, column in named.items():
        if column == IGNORED:
            continue
        several = role in ("time", "content") and isinstance(column, str)
        parts = parts_of(column) if several and column not in source.header else [column]
        found = tuple(position_of(part, source.header, f"{role}_column") for part in parts)
        if not set(found) <= set(_free(source, columns)):
            raise InputError(f"{role}_column={column!r} is set for another role too; change one")
        if role == "time" and len(found) > 2:
            raise InputError(f"time_column={column!r} is too many; give a date and a time of day")
        columns[role] = found
    return columns


def _by_layout(
    source: Source, known: Columns, columns: Columns, named: Mapping[str, int | str]
) -> None:
    for role, positions in known.items():
        if role not in named and max(positions) >= len(source.header):
            raise InputError(
                f"{len(source.header)} columns are too few for this trace_format; change it"
            )
        if role not in named and (free := [i for i in positions if i in _free(source, columns)]):
            columns[role] = tuple(free)


def _by_value(source: Source, columns: Columns, named: Mapping[str, int | str]) -> None:
    """With no header: the one column of times, of operations, and of URLs or that is left."""
    if source.format == "headings" and "content" not in columns and 0 in _free(source, columns):
        columns["content"] = (0,)
    if "time" not in columns and (clock := find_unnamed_clock(source, _free(source, columns))):
        columns["time"] = clock
    free = _free(source, columns)
    found = [i for i in free if looks.are_operations(source.values(i))]
    if len(found) == 1 and "operation" not in named and ("content" in columns or len(free) > 1):
        is_web = looks.share(source.values(found[0]), looks.HTTP_METHOD) > 0.9
        columns["method" if is_web else "operation"] = (found[0],)
    if "content" not in columns and len(free := _free(source, columns)) == 1:
        columns["content"] = (free[0],)
    if "content" not in columns:
        _take_url(source, columns, named)
    if named.get("time") == IGNORED:
        columns.pop("time", None)


def _take_url(source: Source, columns: Columns, named: Mapping[str, int | str]) -> None:
    """In a server's log: the request line, or else the one path or URL, and the first address."""
    values = {i: source.values(i) for i in _free(source, columns)}
    for pattern in (looks.REQUEST_LINE, r"/\S*", looks.LOCATOR):
        found = [i for i, each in values.items() if looks.mostly(each, pattern)]
        found = [i for i in found if not looks.mostly(values[i], SERVER_ALONE)]
        if len(found) == 1 and "time" in columns:
            columns["content"] = (found[0],)
            clients = [i for i, each in values.items() if looks.mostly(each, looks.ADDRESS)]
            if clients and "user" not in named and len(set(values[clients[0]])) > 1:
                columns["user"] = (clients[0],)
        if found:
            return


def _by_name(source: Source, columns: Columns, options: TraceOptions) -> None:
    named, header = options.named_columns, source.header

    def take(role: str, ranks: Mapping[int, int]) -> None:
        ranks = {i: rank for i, rank in ranks.items() if i in _free(source, columns)}
        if role == "content" and len(other_ranks(role, header) | usual_ranks(role, header)) > 1:
            ranks = {i: rank for i, rank in ranks.items() if not are_back_ends(source.values(i))}
        if ranks and role not in named and role not in columns:
            columns[role] = (only_one(role, ranks, header),)

    contents = usual_ranks("content", header)
    # Beside a column of unknown meaning, a bare `id` may well number the rows.
    if not all(_is_known(source, i) for i in _free(source, columns)):
        contents = {i: rank for i, rank in contents.items() if bare_name(header[i]) != "id"}
    take("content", contents)
    # Under a usual name for the content, a column such as `length` may mean anything.
    in_usual_names = "content" in columns and "." not in header[columns["content"][0]]
    if "content" not in columns:
        lines = [
            i for i in range(len(header)) if looks.mostly(source.values(i), looks.REQUEST_LINE)
        ]
        take("content", dict.fromkeys(lines, 1) | _unrivalled(source))
        if "content" not in columns:
            return
        _complete_id(source, columns)
    for role in _OPTIONAL:
        take(role, usual_ranks(role, header))
        # Rivals here are no reason to stop, since a request can do without these roles.
        if not in_usual_names:
            take(role, _first(other_ranks(role, header)))
    free, content = _free(source, columns), columns["content"][-1]
    if "time" not in named and (clock := find_clock(source, free, content, options)):
        columns["time"] = clock

    if "operation" not in named:
        _take_operation(source, columns)
    statuses = other_ranks("status", header)
    take("status", _first({i: 0 for i in statuses if looks.mostly(source.values(i), r"[1-5]\d\d")}))
    # In a block trace, a bare `count` is one of sectors.
    is_block = re.fullmatch(_ADDRESS, words(header[columns["content"][-1]]))
    counts = {
        i: rank for i, rank in other_ranks("count", header).items() if not (is_block and rank)
    }
    take("count", {i: rank for i, rank in counts.items() if looks.are_counts(source.values(i))})


def _unrivalled(source: Source) -> dict[int, int]:
    """The servers' names for the content, and a `venue_id` that no `foo_id` stands beside."""
    names = list(map(words, source.header))
    ids = [
        name for i, name in enumerate(names) if name.endswith(" id") and not _is_known(source, i)
    ]
    return {
        i: rank
        for i, rank in other_ranks("content", source.header).items()
        if not re.fullmatch(THING, names[i]) or all(name[:3] == names[i][:3] for name in ids)
    }


def _first(ranks: Mapping[int, int]) -> dict[int, int]:
    """The ranks with ties broken by position."""
    return {i: place for place, i in enumerate(sorted(ranks, key=lambda i: (ranks[i], i)))}


def _is_known(source: Source, position: int) -> bool:
    name, values = source.header[position], source.values(position)
    is_count = bool(other_ranks("count", [name])) and looks.are_counts(values)
    return not bare_name(name) or bool(role_of(name)) or is_count or looks.are_operations(values)


def _complete_id(source: Source, columns: Columns) -> None:
    """An offset means nothing without its device, a title without its wiki, or a stem alone."""
    (position,), header, free = columns["content"], source.header, _free(source, columns)
    name = words(header[position])
    if name == "cs uri stem":
        if queries := [i for i in other_ranks("query", header) if i in free]:
            columns["query"] = (queries[0],)
    elif (is_address := bool(re.fullmatch(_ADDRESS, name))) or not re.search("ur[il]|path", name):
        scopes = other_ranks("scope", header).items()
        found = [i for i, rank in scopes if i in free and (rank == 0) == is_address]
        columns["content"] = (*sorted(found), position)


def _take_operation(source: Source, columns: Columns) -> None:
    """HTTP's methods in a web log are only counted. Other operations tell which rows are reads."""
    ranks = other_ranks("operation", source.header)
    content = words(source.header[columns["content"][-1]])
    of_store = re.search("key|obj|blob|offset", content)
    for position in sorted(_free(source, columns), key=lambda i: ranks.get(i, 2)):
        values, is_sure = source.values(position), ranks.get(position) == 0
        is_http = looks.share(values, f"(?i:{looks.HTTP_METHOD})") > 0.9
        if is_http and (re.search("ur[il]", content) or not (is_sure or of_store)):
            columns["method"] = (position,)
            return
        is_told = position in ranks or {"read", "write"} <= set(map(looks.operation_of, values))
        if (is_told and looks.are_operations(values)) or (
            is_sure and any(map(looks.operation_of, values))
        ):
            columns["operation"] = (position,)
            return
