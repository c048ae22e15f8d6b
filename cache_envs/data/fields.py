"""From one block of text fields to checked, compact values."""

import polars as pl

from cache_envs.data.ids import ID_ROLES, split_ids
from cache_envs.data.rows import flag, refuse_damage

CURES = {
    "commented out": "remove the leading '#'",
    "spreadsheet error": "mend the formulas and export the sheet again",
    "too many fields": "name every column in the header, and quote values that hold the delimiter",
    "repeated header": "add one request a line below the header",
    "unclosed quote": "close or remove the quote",
    "not a log line": "check trace_format",
    "not JSON": "write one JSON object a line",
    "no content id": "fill in the content column, with the same delimiter as in the header",
    "no time": "fill in the time column, or set time_column=none",
    "unreadable time": "write times as epoch seconds or as 2024-12-31T23:59:59Z, "
    "or set time_format",
    "no cell": "fill in the cell column, or set cell_column=none",
    "unreadable size": "write sizes as bytes, or set size_column=none",
    "unreadable latitude": "write degrees from -90 to 90, or set latitude_column=none",
    "unreadable longitude": "write degrees from -180 to 180, or set longitude_column=none",
}
_PROBLEM = pl.Enum(list(CURES))
_RANGES = {"size": (0.0, 1e18), "latitude": (-90.0, 90.0), "longitude": (-180.0, 360.0)}
_MISSING = ["", "-", "-1", "na", "n/a", "nan", "null", "none"]


def compact(rows: pl.DataFrame, ids: dict[str, pl.Categorical]) -> pl.DataFrame:
    """Compact ids, and numbers as floats. Times stay: only the whole column explains them."""
    split = [split_ids(rows[role], ids[role]) for role in ID_ROLES if role in rows.columns]
    numeric = [texts.name for texts, numbers in split if not numbers.has_nulls()]
    for text in rows.drop("line", "problem", *numeric).select(pl.col(pl.String)):
        refuse_damage(text, rows["line"], are_ids=text.name == "content")
    rows = rows.with_columns(pl.col("problem").cast(_PROBLEM))
    rows = flag(rows, pl.col("content") == "", "no content id")
    for role in _RANGES:
        if role in rows.columns:
            rows = _with_numbers(rows, role)
    if "date" in rows.columns and rows["time"].dtype == pl.String:
        time = pl.col("time")
        is_clock = time.str.contains(r"^\d\d?:\d\d")
        rows = rows.with_columns(
            time=pl.when(is_clock).then(pl.col("date") + " " + time).otherwise(time)
        )
    return rows.with_columns(column for pair in split for column in pair).drop("date", strict=False)


def _with_numbers(rows: pl.DataFrame, role: str) -> pl.DataFrame:
    text = pl.col(role)
    number = text.cast(pl.Float64, strict=False)
    if rows.select(number.is_between(*_RANGES[role]).all(ignore_nulls=False)).item():
        return rows.with_columns(number) if role != "size" else _with_sizes(rows)
    if role == "size":
        text = _ungrouped(text)
    number = text.str.replace_many([",", "\u2212"], [".", "-"]).cast(pl.Float64, strict=False)
    number = pl.when(number.is_between(*_RANGES[role])).then(number)
    wrong = number.is_null() & ~text.str.to_lowercase().is_in(_MISSING)
    return flag(rows, wrong, f"unreadable {role}").with_columns(number.alias(role))


def _with_sizes(rows: pl.DataFrame) -> pl.DataFrame:
    dotted = rows["size"].str.contains(".", literal=True).any()
    return rows.with_columns(
        (_ungrouped(pl.col("size")) if dotted else pl.col("size")).cast(pl.Float64)
    )


def _ungrouped(text: pl.Expr) -> pl.Expr:
    """Bytes are whole, so in 1,234 and 1.234 the mark groups digits."""
    grouped = text.str.contains(r"^[1-9]\d{0,2}([.,' \u00a0\u202f]\d{3})+$")
    return pl.when(grouped).then(text.str.replace_all(r"\D", "")).otherwise(text)
