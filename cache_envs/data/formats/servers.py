"""Web servers' logs: the Common Log Format, and W3C's with its `#Fields:` lines."""

import re
from collections.abc import Iterator

import polars as pl

from cache_envs.data.columns.table import Fields, Piece, Table
from cache_envs.data.files.decoding import Blocks
from cache_envs.data.formats.delimited import first_lines
from cache_envs.data.formats.splitting import Dialect, Splitter, lines_of, records
from cache_envs.errors import InputError

_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_NAME = r"(?:[0-9A-Za-z_-]+\.)+[A-Za-z][0-9A-Za-z-]*(?::[0-9]+)?"
_HOST = rf"{_NAME}|[0-9A-Za-z_.-]+:[0-9]+"
LOG_LINE = (
    rf"^ *(?:({_HOST}) |[^ \n]+ )?([^ \n]+) (?:({_HOST})|[^ ]+) [^ ]+ \[([^\]]+)\] {_QUOTED} "
    "([0-9]{3}|-) ([^ ]+)"
)
"""Apache writes a virtual host first, and lighttpd in the second place."""
W3C_FIELDS = r'^"?#Fields(?::|\t)(.*)\n'


def request_path(line: pl.Expr) -> pl.Expr:
    """The path in `GET /a HTTP/1.1`, under any protocol or none. Empty for any other text."""
    path = line.str.replace(r" +((?i:https?)|[A-Z]+)/\d[\d.]*( .*)?$", "")
    return path.str.extract(r"^[A-Z_-]+ +(\S.*)").fill_null("").str.strip_chars()


def request_method(line: pl.Expr) -> pl.Expr:
    return line.str.split_exact(" ", 1).struct[0].fill_null("")


def common_log(text: str) -> Table:
    """Common Log Format, and Combined, which only adds fields at the end."""
    before, client, after, time, line, status, size = (pl.col("parts").struct[i] for i in range(7))
    whole = pl.col("text").str
    combined = whole.extract_groups(rf'" (?:\d{{3}}|-) [^ ]+ {_QUOTED} {_QUOTED}').struct
    columns = {"client": client, "time": time, "url": request_path(line), "status": status}
    columns |= {"bytes": size, "method": request_method(line), "referer": combined[0]}
    columns |= {"agent": combined[1], "vhost": pl.coalesce(before, after)}
    # Some add a host after the agent, which may as well be a back end.
    columns["hostname"] = whole.extract(rf'" "[^"]*" (?:.* )?(?:\w+=)?"?({_NAME})"?( |$)')

    def split(text: str, fields: Fields) -> Iterator[pl.DataFrame]:
        rows = lines_of(text).with_columns(parts=whole.extract_groups(LOG_LINE))
        values = {name: [*columns.values()][i].fill_null("") for name, i in fields.items()}
        problem = pl.when(client.is_null()).then(pl.lit("not a log line", pl.Categorical))
        yield rows.select("line", **values, problem=problem)

    (rows,) = split("\n".join(first_lines(text)), {name: i for i, name in enumerate(columns)})
    return Table("common-log", list(columns), rows.drop("line", "problem").rows(), split)


def w3c_pieces(blocks: Blocks) -> Iterator[Piece]:
    """Each has the table that the fields above it declare."""
    fields, table = "", None
    for line, block in blocks:
        for place, piece in enumerate(re.split(W3C_FIELDS, block, flags=re.I | re.M)):
            if place % 2:
                table, fields, line = table if piece == fields else None, piece, line + 1
                continue
            text = re.sub(r'(?m)^"?#[\w-]+[:\t ].*', "", piece) if "#" in piece else piece
            if (rows := first_lines(text)) and not fields:
                raise InputError(f"no #Fields: line names the columns of {rows[0][:60]!r}; add one")
            if rows and table is None:
                # Only fields that spaces divide need quotes, and an agent may hold a lone one.
                mark = next((each for each in ",;" if each in fields.strip(",;")), " ")
                dialect = Dialect("\t", None) if "\t" in rows[0] else Dialect(mark)
                names = re.findall(r'[^\s,;"]+', fields)
                sample = [row for _, row in records("\n".join(rows), dialect)]
                table = Table("w3c", names, sample, Splitter(dialect, names))
            yield from [Piece(table, line, text)] if rows and table else ()
            line += piece.count("\n")
