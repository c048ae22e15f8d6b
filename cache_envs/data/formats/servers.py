"""Web servers' logs: the Common Log Format, and W3C's with its `#Fields:` lines."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain, groupby

import polars as pl

from cache_envs.data.columns.looks import HOST, PROTOCOL
from cache_envs.data.columns.source import Source
from cache_envs.data.files.decoding import Blocks, NoRowsError
from cache_envs.data.formats.shape import Shape, filled_lines, sample_rows
from cache_envs.data.formats.table import block_reader, numbered_lines
from cache_envs.errors import InputError

_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_HOST = r"(?:[0-9A-Za-z_-]+\.)+[A-Za-z][0-9A-Za-z-]*(?::[0-9]+)?|[0-9A-Za-z_.-]+:[0-9]+"
LOG_LINE = (
    rf"^ *(?:({_HOST}) |[^ ]+ )?([^ ]+) (?:({_HOST})|[^ ]+) [^ ]+ \[([^\]]+)\] {_QUOTED} "
    "([0-9]{3}|-) ([^ ]+)"
)
"""Apache writes a virtual host first, and lighttpd in the second place."""
_LOG_FIELDS = ("client", "time", "url", "status", "bytes", "method", "referer", "agent", "vhost")
_LAST_HOST = rf'"[^"]*" "[^"]*" (?:.* )?(?:\w+=)?"?({HOST})"?(?: |$)'
"""Some add a host after the agent, which may as well be a back end."""
_FIELDS = re.compile(r'(?im)^"?#Fields(?::|\t)(.*)\n')
_DIRECTIVE = re.compile(r'(?m)^"?#[\w-]+[:\t ].*')


def request_path(line: pl.Expr) -> pl.Expr:
    """The path in `GET /a HTTP/1.1`, under any protocol or none. Empty for any other text."""
    path = line.str.replace(f"{PROTOCOL}( .*)?$", "").str.replace(r"^[A-Z_-]+ +", "")
    return (
        pl.when(line.str.contains(r"^[A-Z_-]+ +\S"))
        .then(path)
        .otherwise(pl.lit(""))
        .str.strip_chars()
    )


def request_method(line: pl.Expr) -> pl.Expr:
    return line.str.split_exact(" ", 1).struct[0].fill_null("")


def read_common_log(blocks: Blocks, sample: list[str]) -> Source:
    """Common Log Format, and Combined, which only adds fields at the end."""
    before, client, after, *rest = (pl.col("text").struct[position] for position in range(9))
    parts = [client, *rest]
    fields = [*parts[:2], request_path(parts[2]), *parts[3:5], request_method(parts[2]), *parts[5:]]
    fields += [pl.coalesce(before, after), pl.col("whole").str.extract(_LAST_HOST)]

    def split(lines: pl.DataFrame, columns: Mapping[str, int]) -> pl.DataFrame:
        combined = f"(?: {_QUOTED} {_QUOTED})?" if {6, 7} & set(columns.values()) else ""
        groups = pl.col("text").str.extract_groups(LOG_LINE + combined)
        return lines.with_columns(groups, whole="text").select(
            "line",
            **{name: fields[position].fill_null("") for name, position in columns.items()},
            problem=pl.when(parts[0].is_null()).then(pl.lit("not a log line")),
        )

    first = pl.DataFrame({"text": sample}, {"text": pl.String}).with_row_index("line")
    header = (*_LOG_FIELDS, "hostname")
    rows = split(first, {name: i for i, name in enumerate(header)})
    return Source(
        "common-log",
        header,
        rows.drop("line", "problem").rows(),
        lambda columns: (split(lines, columns) for lines in numbered_lines(blocks)),
    )


def is_w3c(text: str) -> bool:
    """Whether a `#Fields:` line stands above the first row, and no header below it."""
    names = None
    for line in filled_lines(text):
        if not line.is_comment:
            return names is not None and bool(re.search(r"\d", line.text))
        names = _FIELDS.match(f"{line.text}\n") or names
    return names is not None


def read_w3c(blocks: Blocks) -> Iterator[Source]:
    """A source for each run of rows with the same fields. Read each before asking for the next."""
    found = False
    for fields, run in groupby(_sections(blocks), key=lambda section: section[0]):
        rest = ((line, text) for _, line, text in run)
        line, text = next(rest)
        row = next(filled_lines(text))
        if not fields:
            raise InputError(
                f"line {line + row.number - 1} has no #Fields: line above it; add one that names "
                "the columns"
            )
        names = tuple(re.findall(r'[^\s,;"]+', fields))
        delimiter = max("\t ,;", key=lambda mark: -abs(len(row.fields(mark)) - len(names)))
        # Only fields that are divided by spaces need quotes, and a user agent may hold a lone one.
        sample = sample_rows(text, Shape(delimiter, names, 1))
        shape = Shape(delimiter, names, line, quoted=delimiter != "\t")
        found = True
        yield Source("w3c", names, sample, block_reader(chain([(line, text)], rest), shape))
    if not found:
        raise NoRowsError("there is a header but no requests; add one request per line below it")


def _sections(blocks: Blocks) -> Iterator[tuple[str, int, str]]:
    """Pieces of text with the fields above them and their first lines. Directives are blanked."""
    fields = ""
    for line, block in blocks:
        for place, piece in enumerate(_FIELDS.split(block) if "#" in block else [block]):
            if place % 2:
                fields, line = piece.strip(), line + 1
                continue
            text = _DIRECTIVE.sub("", piece) if "#" in piece else piece
            if next(filled_lines(text), None):
                yield fields, line, text
            line += piece.count("\n")
