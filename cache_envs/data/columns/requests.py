"""The columns of a request log."""

import re
from collections.abc import Sequence

from cache_envs.data.columns.layouts import REQUEST_LINE
from cache_envs.data.columns.names import is_known, is_named, listed, position_of, same_name, words
from cache_envs.data.columns.roles import DATED, Roles
from cache_envs.data.columns.table import Table
from cache_envs.data.options import FEATURE, TraceOptions, features_named
from cache_envs.errors import unknown

# The words of key-value stores, block devices and object stores. The first one in a value counts.
_OPERATIONS = {
    "read": r"[hm]?get(s|all|range|ex)?|gats?|read|r[asm]*|head|lookup|fetch|list|exists",
    "delete": r"h?del|delete|remove|unlink|erase|discard|trim|unmap|purge|invalidate|ds?",
    "write": r"[hmp]?set(ex|nx)?|put|post|patch|copy|write|w[sfm]*|add|replace|cas|append|prepend"
    r"|(in|de)cr(by)?|insert|update|store|touch|expire|flush|[lr]push|[sz]add|upload|create",
}


def operation_of(value: str) -> str | None:
    """`read`, `write` or `delete` for values such as `gets`, `W` and `REST.DELETE.OBJECT`."""
    is_words = re.fullmatch(r"[A-Za-z][A-Za-z._: -]{0,60}(10|16)?", value)
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", value) if is_words else []
    kinds = (k for w in words for k, form in _OPERATIONS.items() if re.fullmatch(form, w.lower()))
    return next(kinds, None)


def request_roles(table: Table, options: TraceOptions) -> Roles:
    given = {role: (f"{role}_column", column) for role, column in options.named_columns.items()}
    roles = Roles(table, "trace", given, "{}_column")
    roles.take("content", [0] * (options.trace_format == "headings"))
    if roles.lacks("content"):
        _find_content(roles)
    is_bare = table.format == "ids" and not (table.named or options.trace_format or given)
    if is_bare and table.has(0, rf"{DATED}|-?\d*\.\d*[1-9]\d*(e.*)?"):
        raise table.question(
            "the lines may be times or measures; if they are ids, set trace_format"
        )
    content = roles.name("content").rpartition(",")[2]
    is_path = is_named("(path)", content) or table.has(roles.columns["content"][-1], "/.*")
    if is_path and roles.lacks("cell") and "content" not in given:
        roles.take("web site", [i for i in roles.named("cell") if words(table.header[i]) == "site"])
    # Servers write an empty user for all who have not logged in.
    if filled := [i for i in roles.named("user") if {*table.values(i)} - {"-"}]:
        roles.take("user", roles.surest("user", filled) if roles.lacks("user") else ())
    for role in ("user", "cell", "size", "latitude", "longitude", "count"):
        roles.by_name(role)
    if "cell" in roles.columns and "cell" not in given:
        roles.columns["cell"] = (*roles.named("cell area"), *roles.columns["cell"])
    roles.take("size", [i for i in roles.free if _is_length(table.header[i], content)])
    roles.take("status", [i for i in roles.named("status") if table.has(i, r"[1-5]\d\d")][:1])
    _find_operation(roles, is_path, options)
    roles.find_time()
    if is_path and "content" not in given:
        _find_host(roles)
    _note_unused(roles, "maybe count", "count", "each row is taken as one request")
    _note_unused(roles, "maybe cell", "cell", "the log is not divided by it")
    return roles


def _is_length(name: str, content: str) -> bool:
    """Only beside an offset is a `length` one in bytes."""
    return words(name) == "length" and is_named("(address)", content)


def _find_content(roles: Roles) -> None:
    """An offset means nothing without its device, a title without its wiki, or a stem alone."""
    table, found = roles.table, roles.surest("content", roles.named("content"))
    # Beside a position or a column of unknown meaning, a bare `id` may well be something else.
    others = [name for name in table.header if name and words(name) != "id"]
    if not found and table.format == "ids" and table.named:
        found = [0]
    if not found and all(map(is_known, others)) and not roles.named("latitude") + roles.named("x"):
        found = [i for i in roles.free if words(table.header[i]) == "id"][:1]
    if not found:
        cause = "no header names the columns, and they are in no known layout"
        if table.named:
            cause = f"no column is named as the content among {listed(table.header)}"
        raise table.question(
            f"{cause}; set content_column, and time_column if there is a clock, to a name or a "
            "number. Set trace_format instead for a known layout, for whole lines as ids (ids), a "
            "row of counts for each slot (matrix) or a row of ids for each (intervals). If these "
            "are no requests, give inspect --kind"
        )
    name = table.header[found[0]]
    rivals = [table.header[i] for i in roles.named("(thing)") if i not in found]
    if rivals and not re.match("content|video|movie|item|obj|file", words(name)):
        raise roles.question(f"{name!r} and {rivals[0]!r} could both be the content;", "content")
    scope = "device" if is_named("(address)", name) else "project"
    roles.take("content", [*(() if is_named("(path)", name) else roles.named(scope)), *found])
    roles.take("query", roles.named("query") if words(name) == "cs uri stem" else ())


def _find_host(roles: Roles) -> None:
    """A path's host is a part of its id. A bare `host` may be the client, if none is named."""
    table, sites = roles.table, roles.columns.pop("web site", ())
    roles.by_name("host")
    doubtful = [*roles.named("host or client"), *sites]
    if "user" in roles.columns:
        roles.take("host", [i for i in doubtful if words(table.header[i]) == "host"])
    found = [i for i in doubtful if len(set(table.values(i))) > 1]
    if found and not any(map(table.values, roles.columns.get("host", ()))):
        roles.notes.append(
            f"contents are paths alone, and the column {table.header[found[0]]!r} has several "
            "hosts; set content_column to both if those are the sites that were asked, and "
            "otherwise to the path alone"
        )


def _find_operation(roles: Roles, is_path: bool, options: TraceOptions) -> None:
    """HTTP's methods in a web log are only counted. Other operations tell which rows are reads."""
    table = roles.table
    kinds = {i: list(map(operation_of, table.values(i))) for i in roles.free[:100]}
    known = [i for i, each in kinds.items() if 10 * each.count(None) < len(each)]
    if is_path:
        roles.take("method", roles.named("method")[:1])
    roles.by_name("operation")
    roles.take("operation", [i for i in roles.named("method") if i in known][:1])
    told = [i for i in roles.named("maybe operation") if i in known and not is_path]
    roles.take("operation", [i for i in told if not table.has(i, "(?i)post|update")][:1])
    mixed = [i for i in known if i in roles.free and {"read", "write"} <= set(kinds[i])]
    is_settled = is_path or options.row_filter or options.keep_writes
    if mixed and roles.lacks("operation") and not is_settled:
        raise table.question(
            f"{table.header[mixed[0]]!r} may tell reads from writes, which are no requests; set "
            "operation_column to it, or to none"
        )


def _note_unused(roles: Roles, names: str, role: str, result: str) -> None:
    found = [i for i in roles.named(names) if len(set(roles.table.values(i))) > 1]
    if found and roles.lacks(role):
        roles.notes.append(
            f"the column {roles.table.header[found[0]]!r} may hold the {role}, but {result}; set "
            f"{role}_column to it, or to none"
        )


def take_features(roles: Roles, columns: Sequence[str], optional: Sequence[str]) -> None:
    """Add a field for each of `feature_columns`. It takes no column from another role."""
    header = roles.table.header
    if roles.layout and not roles.table.named:
        declared = roles.layout.roles(header)
        header = [declared.get(i) or name for i, name in enumerate(header)]
    for column in columns:
        is_plain = column.isdecimal() or any(same_name(column, name) for name in header)
        names = [column] if is_plain and "*" not in column else features_named(column, header)
        if not names and column not in optional:
            raise unknown("column in feature_columns,", column, header)
        for name in names:
            roles.columns[FEATURE + name] = (position_of(name, header, "feature_columns"),)


def request_line(roles: Roles) -> str | None:
    """The content's field that holds lines such as `GET /a HTTP/1.1`, if any."""
    lines = (name for name, i in roles.fields.items() if roles.table.has(i, REQUEST_LINE))
    found = next((name for name in lines if name.startswith("content")), None)
    return None if roles.table.format == "ids" else found
