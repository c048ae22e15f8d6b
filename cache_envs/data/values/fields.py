"""From one block of text fields to checked, compact values."""

from collections.abc import Mapping

import polars as pl

from cache_envs.data.columns import looks
from cache_envs.data.columns.choice import Choice
from cache_envs.data.columns.source import Source
from cache_envs.data.formats.servers import request_method, request_path
from cache_envs.data.options import TraceOptions
from cache_envs.data.rows import flag, refuse_rounded
from cache_envs.data.values.ids import ID_ROLES, NO_WIDTH, split_ids

LABELS = ("operation", "method", "status", "host")
"""The fields whose values are only counted."""
CURES = {
    "commented out": "remove the leading '#'",
    "spreadsheet error": "mend the formulas and export the sheet again",
    "too many fields": "name every column in the header, and quote values that hold the delimiter",
    "repeated header": "add one request per line below the header",
    "unclosed quote": "close or remove the quote",
    "not a log line": "check trace_format",
    "not JSON": "write one JSON object a line",
    "no content id": "fill in the content column, with the same delimiter as in the header",
    "marker between ids": "give one id a line",
    "no time": "fill in the time column, or set time_column=none",
    "unreadable time": "write times as epoch seconds or as 2024-12-31T23:59:59Z, "
    "or set time_format",
    "no cell": "fill in the cell column, or set cell_column=none",
    "unreadable size": "write sizes as bytes, or set size_column=none",
    "unreadable latitude": "write degrees from -90 to 90, or set latitude_column=none",
    "unreadable longitude": "write degrees from -180 to 180, or set longitude_column=none",
    "unreadable count": "write counts as whole numbers, or set count_column=none",
    "count of 0": "check count_column",
    "total of the rest": "check count_column",
    "first running total": "give two or more totals for a content, or set running_total=false",
    "running total fell": "set running_total=false",
    "write": "set keep_writes=true to count writes and deletes",
    "delete": "set keep_writes=true to count writes and deletes",
    "row_filter": "check row_filter's values, which must match in full and in case",
}
_PROBLEM = pl.Enum(list(CURES))
_RANGES = {
    "size": (0.0, 1e18),
    "count": (0.0, 1e200),
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 360.0),
}
_MISSING = ["", "-", "-1", "na", "n/a", "nan", "null", "none"]
_PADDING = rf"(\s|{NO_WIDTH})+"
_MARKER = r"^[*=_.~-]+$"


def with_ids(rows: pl.DataFrame, choice: Choice, source: Source) -> pl.DataFrame:
    """Make one id of the content's parts, which is empty if any of them is, and trim all ids."""
    rows, content = rows.with_columns(pl.col("problem").cast(_PROBLEM)), pl.col("content")
    parts = [name for name in rows.columns if name.startswith("content")]
    for name in {*parts, *ID_ROLES} & set(rows.select(pl.col(pl.String)).columns):
        if rows[name].str.len_bytes().sum() != rows[name].str.len_chars().sum():
            rows = rows.with_columns(pl.col(name).str.replace_all(f"^{_PADDING}|{_PADDING}$", ""))
    if choice.ports:
        rows = rows.with_columns(pl.col("user").str.replace(f"^{looks.IP_WITH_PORT}$", "${1}"))
    if source.format == "ids" and looks.mostly(source.values(0), r"\d+"):
        rows = flag(rows, content.str.contains(_MARKER), "marker between ids")
    if line := choice.request_line:
        if "method" not in rows.columns:
            rows = rows.with_columns(method=request_method(pl.col(line)))
        rows = rows.with_columns(request_path(pl.col(line)).alias(line))
    if (layout := source.layout) and layout.id_suffix:
        rows = rows.with_columns(content.str.replace(layout.id_suffix, ""))
    if layout and layout.operations and "operation" in rows.columns:
        rows = rows.with_columns(pl.col("operation").replace(layout.operations))
    if "query" in rows.columns:
        # W3C's logs write a dash for no value.
        stem, query = (pl.col(name).replace("-", "") for name in ("content", "query"))
        whole = pl.when((stem != "") & (query != "")).then(stem + "?" + query).otherwise(stem)
        rows = rows.with_columns(content=whole).drop("query")
    if len(parts) > 1:
        for name in parts:
            refuse_rounded(rows[name], rows["line"])
        whole = pl.when(pl.all_horizontal(pl.col(parts) != "")).then(
            pl.concat_str(parts, separator="\x1f")
        )
        rows = rows.with_columns(content=whole.otherwise(pl.lit(""))).drop(parts[1:])
    return rows


def with_host(rows: pl.DataFrame) -> pl.DataFrame:
    """Put each path's host before it. Case and the web's two usual ports make no other host."""
    if "host" not in rows.columns:
        return rows
    if (rows["host"] == "").all():
        return rows.drop("host")
    host = pl.col("host").str.to_lowercase().str.replace(r"^-$|\.?(:80|:443)?$", "")
    content = pl.col("content")
    whole = pl.when(content.str.contains(r"^(\w+://|$)")).then(content).otherwise(host + content)
    return rows.with_columns(host, content=whole)


def compact(
    rows: pl.DataFrame, ids: Mapping[str, pl.Categorical], options: TraceOptions
) -> pl.DataFrame:
    """Compact ids and labels, and numbers as floats. Times stay as they are."""
    content, rows = rows["content"], split_ids(rows, ids)
    if rows["content"].count():
        refuse_rounded(content, rows["line"])
        rows = flag(rows, pl.col("content") == "", "no content id")
    for role in _RANGES:
        if rows.schema.get(role) == pl.String:
            number, text = _numbers(rows[role]), pl.col(role)
            # A column that nobody asked for may never be used, so its faults cost no row.
            if role != "count" and role in options.named_columns and number.has_nulls():
                wrong = pl.lit(number).is_null() & ~text.str.to_lowercase().is_in(_MISSING)
                rows = flag(rows, wrong, f"unreadable {role}")
            rows = rows.with_columns(number)
    return rows.with_columns(pl.col(name).cast(pl.Categorical) for name in LABELS if name in rows)


def _numbers(text: pl.Series) -> pl.Series:
    """Null for a value that is no number, or is out of its role's range."""
    role, number = text.name, text.cast(pl.Float64, strict=False)
    # Counts that all end in .000 were written as floats.
    whole = role == "size" or (role == "count" and not text.str.ends_with(".000").all())
    if number.has_nulls() or (whole and text.str.contains(".", literal=True).any()):
        plain = _ungrouped(pl.lit(text)) if whole else pl.lit(text)
        plain = plain.str.replace_many([",", "\u2212"], [".", "-"])
        number = pl.select(plain.cast(pl.Float64, strict=False).alias(role)).to_series()
    valid = number.is_between(*_RANGES[role])
    if role == "count":
        valid &= number == number.floor()
    return number if valid.all() else number.set(~valid.fill_null(False), None)


def _ungrouped(text: pl.Expr) -> pl.Expr:
    """Bytes and counts are whole, so in 1,234 and 1.234 the mark groups digits."""
    grouped = text.str.contains(r"^[1-9]\d{0,2}([.,' \u00a0\u202f]\d{3})+$")
    return pl.when(grouped).then(text.str.replace_all(r"\D", "")).otherwise(text)
