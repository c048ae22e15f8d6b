"""From text to rows of trimmed, unquoted fields that remember their line numbers.

Plain text goes through polars' CSV reader. That tells neither which line a row came from nor which
rows were ragged, so any other text is split with polars' string expressions.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import polars as pl

from cache_envs.data.columns.source import SPARE_ROLES
from cache_envs.data.files.decoding import Blocks
from cache_envs.data.formats.shape import SPREADSHEET_ERROR, Shape
from cache_envs.data.rows import refuse

_QUOTED = r'"(?:[^"]|"")*"'


def read_rows(text: str, shape: Shape, columns: Mapping[str, int]) -> pl.DataFrame:
    """The rows below the header, without empty rows and comments.

    Returns:
        `line`, a text column for each of `columns` (empty where the row has no such field), and
        `problem`: why the row cannot be a request, or null.
    """
    return _read_block(text, 1, shape, columns)


def block_reader(
    blocks: Blocks, shape: Shape
) -> Callable[[Mapping[str, int]], Iterator[pl.DataFrame]]:
    """`read_rows` for a file that comes in blocks, as `Source.read`."""
    return lambda columns: (_read_block(text, start, shape, columns) for start, text in blocks)


def numbered_lines(blocks: Blocks) -> Iterator[pl.DataFrame]:
    """Each `text` with its `line`, without empty lines and comments."""
    for start, text in blocks:
        lines = pl.DataFrame({"text": pl.Series([text]).str.split("\n")[0]})
        yield lines.with_row_index("line", start).filter(~pl.col("text").str.contains(r"^\s*(#|$)"))


def _read_block(text: str, start: int, shape: Shape, columns: Mapping[str, int]) -> pl.DataFrame:
    """`read_rows` for a part of a file that begins at line `start`."""
    above = max(shape.first_line - start, 0)
    body = "".join(text.split("\n", above)[above:]) if above else text
    shape = replace(shape, first_line=start + above)
    if shape.delimiter == "::":
        body, shape = body.replace("::", "\x1f"), replace(shape, delimiter="\x1f")
    plain = _read_plain(body, shape, columns)
    return _read_messy(body, shape, columns) if plain is None else plain


def _has_quotes(body: str, shape: Shape) -> bool:
    return shape.quoted and '"' in body


def _read_plain(body: str, shape: Shape, columns: Mapping[str, int]) -> pl.DataFrame | None:
    """The rows, if every line is a full one with no quotes or comment marks. Otherwise None."""
    delimiter, width = shape.delimiter, len(shape.header)
    if delimiter is None or not delimiter.isascii() or "#" in body or _has_quotes(body, shape):
        return None
    if delimiter == " " and ("\t" in body or "  " in body or "\n " in body or body[:1] == " "):
        return None
    try:
        schema = {str(position): pl.String for position in range(width)}
        table = pl.read_csv(
            body.encode(), has_header=False, separator=delimiter, quote_char=None, schema=schema
        )
    except pl.exceptions.PolarsError:
        return None
    rows = table.select(**{role: pl.nth(i).fill_null("") for role, i in columns.items()})
    if not body.isascii() or any(blank in body for blank in " \t\v\f" if blank != delimiter):
        rows = rows.select(pl.all().str.strip_chars())
    role, position = next(iter(columns.items()))
    odd = (rows[role] == "") | (rows[role] == shape.header[position])
    if len(rows) != body.count("\n") or odd.any():
        return None
    rows = rows.with_row_index("line", shape.first_line)
    return rows.with_columns(problem=pl.lit(None, pl.String))


def _read_messy(body: str, shape: Shape, columns: Mapping[str, int]) -> pl.DataFrame:
    has_quotes = _has_quotes(body, shape)
    needed = [role for role in columns if role.split()[0] not in SPARE_ROLES]
    record, fields, width = pl.col("record"), pl.col("fields"), len(shape.header)
    raw = {
        role: fields.list.get(position, null_on_oob=True).fill_null("").str.strip_chars()
        for role, position in columns.items()
    }
    values = {role: _unquote(field) if has_quotes else field for role, field in raw.items()}

    blanks = re.escape(shape.delimiter or ",;")
    empty = record.str.contains(rf'^(\s|[{blanks}]|"")*$')
    error = pl.any_horizontal(pl.col(needed).str.contains(f"^{SPREADSHEET_ERROR}$"))
    # `#tag` may be an id, so it is reported unless its shape shows it to be prose.
    hashed = record.str.contains(r'^[\s"]*#') & ~record.str.contains(rf'^[\s"]*{SPREADSHEET_ERROR}')
    prose = record.str.contains(r'^[\s"]*#+(\s|$)') | (fields.list.len() <= max(columns.values()))
    is_header = pl.all_horizontal(pl.col(role) == shape.header[i] for role, i in columns.items())
    problems = {
        "spreadsheet error": error,
        "commented out": hashed,
        "too many fields": fields.list.slice(width).list.join("").str.contains(r'[^\s"]'),
        # In a list of ids, the column's name could be an id too.
        "repeated header": is_header & (width > 1),
    }
    if has_quotes:
        unclosed = (raw[role].str.contains('^"[^"]*$') for role in needed)
        problems["unclosed quote"] = pl.any_horizontal(unclosed)
    problem = pl.coalesce(pl.when(found).then(pl.lit(name)) for name, found in problems.items())
    rows = (
        _records(body, shape, has_quotes)
        .lazy()
        .with_columns(fields=_split(record, shape.delimiter, has_quotes))
        .filter(~empty & ~(hashed & prose))
        .with_columns(**values)
        .select("line", *columns, problem=problem)
        .collect()
    )
    # A stray quote swallows the rows up to the next one, which skipping would not mend.
    # A site's description may well have several lines.
    for text in rows.select(pl.col(list(columns)).exclude("^label .*$")) if has_quotes else ():
        fault = "runs over several lines; close its quote on the first"
        refuse(text.str.contains("\n", literal=True), text, rows["line"], fault)
    return rows


def _records(body: str, shape: Shape, has_quotes: bool) -> pl.DataFrame:
    """Each `record` with its first `line`. Only a quoted field makes one span several lines."""
    whole = pl.Series("record", [body])
    if has_quotes and shape.delimiter:
        field, delimiter = _field(shape.delimiter), re.escape(shape.delimiter)
        records = whole.str.extract_all(rf"#.*\n|{field}(?:{delimiter}{field})*\n")[0]
        records = records.str.strip_suffix("\n")
    else:
        records = whole.str.split("\n")[0]
    height = pl.col("record").str.count_matches("\n", literal=True) + 1
    frame = pl.DataFrame({"record": records})
    return frame.with_columns(line=(height.cum_sum() - height + shape.first_line).cast(pl.UInt32))


def _field(delimiter: str) -> str:
    """The pattern of one field. A quote that does not enclose the field is an ordinary letter."""
    padding = "" if delimiter == " " else " *"
    return rf"(?:{padding}{_QUOTED}{padding}|[^{re.escape(delimiter)}\n]*)"


def _split(record: pl.Expr, delimiter: str | None, has_quotes: bool) -> pl.Expr:
    if delimiter is None:
        # A spreadsheet pads a single column to the width of the sheet.
        return pl.concat_list(record.str.strip_chars_end(",;\t "))
    if delimiter == " ":
        return record.str.extract_all(rf"{_QUOTED}|\S+" if has_quotes else r"\S+")
    if not has_quotes:
        return record.str.split(delimiter)
    fields = (record + delimiter).str.extract_all(_field(delimiter) + re.escape(delimiter))
    return fields.list.eval(pl.element().str.strip_suffix(delimiter))


def _unquote(field: pl.Expr) -> pl.Expr:
    inside = field.str.strip_prefix('"').str.strip_suffix('"')
    return (
        pl.when(field.str.starts_with('"') & field.str.ends_with('"'))
        .then(inside.str.replace_all('""', '"', literal=True).str.strip_chars())
        .otherwise(field)
    )
