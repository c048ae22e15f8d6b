"""What to tell a user whose columns are not known, or may have been chosen wrongly."""

import re
import shlex
from collections.abc import Mapping

from cache_envs.data.columns import looks
from cache_envs.data.columns.names import listed, other_ranks, words
from cache_envs.data.columns.source import Source
from cache_envs.data.options import TraceOptions
from cache_envs.errors import InputError

Columns = Mapping[str, tuple[int, ...]]
_COUNT = (
    r"(.* )?(\w*counts?|cnt|views|hits|requests|plays|clicks|visits|freq|frequency|quantity|qty"
    r"|weight|times|total|occurrences)( .*)?|n|num"
)
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 3, 20, 24


def unknown_layout(source: Source, columns: Columns) -> InputError:
    """The refusal of a table whose content is not found, with its first rows and likely flags."""
    if source.named:
        cause = f"no column is named as the content among {listed(source.header)}"
    else:
        cause = "the rows have several fields but no header names them"
    flags = " ".join(
        f"--set {role}_column={','.join(str(i + 1) for i in positions)}"
        for role, positions in _likeliest(source, columns).items()
    )
    whole = "" if source.named else ", or trace_format=ids if each whole line is one id"
    return InputError(
        f"{cause}; set content_column to the column of requested ids{whole}. The first rows are\n"
        f"{_numbered_rows(source)}" + (f"\nThe likeliest flags are: {flags}" if flags else "")
    )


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
    found = {role: columns[role] for role in ("time", "operation") if role in columns}
    free = _unused(source, columns)
    dated = [i for i, values in free.items() if looks.clock_kind(values) in ("moment", "day")]
    rising = [i for i, v in free.items() if looks.numbers(v) and len(set(v)) > 1 and looks.rises(v)]
    # Row numbers rise too, but never pause or leap.
    rising.sort(key=lambda i: (i not in dated, _are_row_numbers(free[i])))
    candidates = {
        "time": rising + dated,
        "operation": [i for i, values in free.items() if looks.are_operations(values)],
    }
    for role, positions in candidates.items():
        if role not in found and positions and len(free) > 1:
            found[role] = (positions[0],)
            del free[positions[0]]

    def like_ids(position: int) -> tuple[bool, ...]:
        values = free[position]
        return (
            looks.mostly(values, r"(/|\w+://).*"),
            not looks.mostly(values, r"-?\d+[.,]\d+|(\d+\.){3}\d+"),
            min(len(values) // 4, 8) < len(set(values)) < len(values),
            not looks.mostly(values, r"-?\d+"),
        )

    if not free:
        return {}
    return {"content": (max(free, key=lambda i: (like_ids(i), len(set(free[i])))),)} | found


def _are_row_numbers(values: looks.Values) -> bool:
    found = looks.numbers(values)
    return found == [found[0] + i for i in range(len(found))]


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
            notes["operation"] = (
                f"{said} looks like an operation, but every row is taken as a request; set "
                f"operation_column={flag} to leave out writes and deletes, or operation_column=none"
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
        elif looks.clock_kind(values) in ("moment", "day") or other_ranks("time", [name]):
            notes["time"] = (
                f"no column is taken as the time, so requests keep the file's order; set "
                f"time_column={flag} if {said} is their clock, or time_column=none"
            )
    settled = {*columns, *options.named_columns}
    settled |= {"operation"} if options.row_filter or options.keep_writes else set()
    return [note for role, note in notes.items() if role not in settled]
