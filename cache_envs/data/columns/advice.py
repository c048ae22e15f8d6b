"""What to tell a user whose columns are not known, or may have been chosen wrongly."""

import re
import shlex
from collections.abc import Mapping
from itertools import pairwise
from types import MappingProxyType

from cache_envs.data.columns import looks
from cache_envs.data.columns.names import listed, other_ranks, role_of, words
from cache_envs.data.columns.source import Source
from cache_envs.data.options import TraceOptions
from cache_envs.errors import InputError

Columns = Mapping[str, tuple[int, ...]]
_COUNT = (
    r"(.* )?(\w*counts?|cnt|views|hits|requests|plays|clicks|visits|freq|frequency|quantity|qty"
    r"|weight|times|total|occurrences)( .*)?|n|num"
)
_NO_CONTENT = ("user", "size", "count", "status", "time", "cell")
_NO_ID = rf"-?\d+[.,]\d+|{looks.ADDRESS}|[1-5]0[0-6]|-"
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 3, 20, 24


class UnknownLayoutError(InputError):
    """No column is known as the content. `likeliest` holds settings that are yet to be tried."""

    likeliest: Mapping[str, str] = MappingProxyType({})


def unknown_layout(source: Source, columns: Columns) -> UnknownLayoutError:
    """The refusal of a table whose content is not found, with its first rows."""
    if source.named:
        cause = f"no column is named as the content among {listed(source.header)}"
    else:
        cause = "the rows have several fields but no header names them"
    free, cure = _unused(source, columns), "set content_column to the column of requested ids"
    if may_be_matrix := len(free) > 2 and _may_be_matrix(source):
        cure += ", or trace_format=matrix if each row is a slot and each column a content's counts"
    elif not source.named and _may_be_ids(source):
        cure += ", or trace_format=ids if each whole line is one id"
    error = UnknownLayoutError(f"{cause}; {cure}. The first rows are\n{_numbered_rows(source)}")
    error.likeliest = {
        f"{role}_column": ",".join(str(i + 1) for i in positions)
        for role, positions in ({} if may_be_matrix else _likeliest(source, columns)).items()
    }
    return error


def _may_be_ids(source: Source) -> bool:
    """Whether whole lines repeat, and no column could be a clock."""
    columns = map(source.values, range(min(len(source.header), _SHOWN_COLUMNS)))
    timed = any(len(set(each)) > 1 and looks.rises(each) for each in columns)
    return not timed and len(set(map(tuple, source.sample))) < 0.9 * len(source.sample)


def _may_be_matrix(source: Source) -> bool:
    """Whether all columns after the first could be counts, and the first is no uneven clock."""
    first, others = source.values(0), range(1, min(len(source.header), 50))
    counts = all(
        looks.are_counts(source.values(i)) and not role_of(source.header[i]) for i in others
    )
    if not counts or any(looks.mostly(source.values(i), looks.EPOCH) for i in others):
        return False
    steps = {later - earlier for earlier, later in pairwise(looks.numbers(first))}
    return len(others) > 2 and (len(steps) <= 1 or not looks.rises(first))


def _numbered_rows(source: Source) -> str:
    width = min(len(source.header), _SHOWN_COLUMNS)
    rows = [[str(i + 1) for i in range(width)], *[source.header] * source.named]
    cells = [
        [
            re.sub(r"[\s\x00-\x1f]", " ", field[:_SHOWN_CHARACTERS])
            for field in [*row, *[""] * width]
        ]
        for row in [*rows, *source.sample[:_SHOWN_ROWS]]
    ]
    widths = [max(len(row[i]) for row in cells) for i in range(width)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _likeliest(source: Source, columns: Columns) -> Columns:
    """Nothing, unless one column is more like ids than every other."""
    found = {role: columns[role] for role in ("time", "operation") if role in columns}
    free = {i: v for i, v in _unused(source, columns).items() if not looks.are_row_numbers(v)}
    dated = [i for i, values in free.items() if looks.clock_kind(values) in ("moment", "day")]
    rising = [i for i, v in free.items() if looks.numbers(v) and len(set(v)) > 1 and looks.rises(v)]
    candidates = {
        "time": sorted(dated, key=lambda i: i not in rising) + rising,
        "operation": [i for i, values in free.items() if looks.are_operations(values)],
    }
    for role, positions in candidates.items():
        if role not in found and positions and len(free) > 1:
            found[role] = (positions[0],)
            del free[positions[0]]

    def like_ids(position: int) -> tuple[bool, ...]:
        values, name = free[position], source.header[position]
        return (
            not (role_of(name) or any(other_ranks(role, [name]) for role in _NO_CONTENT)),
            position not in dated and not looks.mostly(values, _NO_ID),
            looks.mostly(values, looks.LOCATOR),
            min(len(values) // 8, 8) < len(set(values)) < len(values) or len(values) < 10,
            not any(_is_size_of(source, position, other) for other in free if other != position),
        )

    ranked = sorted(list(free)[:_SHOWN_COLUMNS], key=like_ids, reverse=True)
    best = [like_ids(i) for i in ranked[:2]]
    if not best or not all(best[0][:2]) or best[1:] == best[:1]:
        return {}
    return {"content": (ranked[0],)} | found


def _is_size_of(source: Source, position: int, other: int) -> bool:
    """Whether a column holds larger numbers than another, and one for each value of that."""
    pairs = {
        (row[other], row[position]) for row in source.sample if len(row) > max(position, other)
    }
    ids, sizes = ([pair[side] for pair in pairs] for side in (0, 1))
    fixed = len(set(ids)) == len(pairs) < len(source.sample)
    larger = max(looks.numbers(sizes), default=0) > max(looks.numbers(ids), default=0)
    return fixed and looks.are_counts(sizes) and (len(set(sizes)) < len(pairs) or larger)


def _unused(source: Source, columns: Columns) -> dict[int, list[str]]:
    taken = {position for positions in columns.values() for position in positions}
    values = {i: source.values(i) for i in range(len(source.header)) if i not in taken}
    return {position: each for position, each in values.items() if each}


def unused_column_notes(source: Source, columns: Columns, options: TraceOptions) -> list[str]:
    """A warning for each role that is not filled, where a column looks as if it could fill it."""
    header, unused, notes = source.header, _unused(source, columns), {}
    for (position,) in [columns["method"]] if "method" in columns else []:
        # Ids that are no URLs speak for an object store, whatever the column's name.
        if not looks.mostly(source.values(columns["content"][0]), r".*/.*"):
            unused[position] = source.values(position)
    for position, values in unused.items():
        name, kinds = header[position], set(map(looks.operation_of, values))
        flag = shlex.quote(name) if source.named else position + 1
        said = f"the column {name!r}" if source.named else name
        if re.fullmatch(_COUNT, words(name)) and looks.are_counts(values) and set(values) != {"1"}:
            notes["count"] = (
                f"{said} looks like a count, but each row is taken as one request; "
                f"set count_column={flag} to use it, or count_column=none"
            )
        elif looks.are_operations(values) and kinds & {"write", "delete"}:
            writes = sum(looks.operation_of(value) in ("write", "delete") for value in values)
            notes["operation"] = (
                f"{said} looks like an operation, but every row is taken as a request; set "
                f"operation_column={flag} to leave out writes and deletes, which are {writes:,} "
                f"of the first {len(values):,} rows, or operation_column=none"
            )
        elif (
            other_ranks("operation", [name]) == {0: 0}
            and len(set(values)) <= 20
            and kinds != {"read"}
        ):
            notes["operation"] = (
                f"{said} looks like an operation, but its values ({listed(sorted(set(values)))}) "
                f"are not known; keep the reads with row_filter={flag}=VALUE, or set "
                "operation_column=none"
            )
        elif other_ranks("cell", [name]) == {0: 0} and 1 < len(set(values)) <= len(values) / 4:
            notes["cell"] = (
                f"{said} may name cells, but is not used; set cell_column={flag} if each of its "
                "values is a cache of its own, or cell_column=none"
            )
        elif (
            looks.clock_kind(values) in ("moment", "day")
            or other_ranks("time", [name])
            or looks.share(values, rf"{looks.DAY_AND_MONTH}\.?") == 1
        ):
            notes["time"] = (
                f"no column is taken as the time, so requests keep the file's order; set "
                f"time_column={flag} if {said} is their clock, or time_column=none"
            )
    settled = {*columns, *options.named_columns}
    settled |= {"operation"} if options.row_filter or options.keep_writes else set()
    return [note for role, note in notes.items() if role not in settled]
