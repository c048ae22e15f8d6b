"""From calendar dates to epoch seconds: ISO 8601, and what spreadsheets turn it into."""

import polars as pl

from cache_envs.data.rows import refuse

_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b"
_ISO = (
    r"(?i)^(?<year>\d{4})(?:[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)|(?<mm>\d\d)(?<dd>\d\d))"
    r"(?:(?:T|,?\s*)(?<hour>\d\d?)(?::?(?<minute>\d\d)(?::?(?<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?<half>[AP]M)?\s*"
    r"(?<zone>(?:Z|UTC|GMT)|(?<sign>[+-])(?<zone_hour>\d\d)(?::?(?<zone_minute>\d\d))?)?)?$"
)


def parse_dates(text: pl.Series, line: pl.Series) -> pl.Series:
    """Epoch seconds for each value, or null where it is no date. A time with no zone is UTC."""
    parts = _year_first(text, line).str.extract_groups(_ISO).struct.unnest()
    hour, minute, second = _number("hour"), _number("minute"), _number("second")
    afternoon = pl.col("half").str.to_uppercase() == "PM"
    hour = (
        pl.when(pl.col("half").is_null() | (hour > 12))
        .then(hour)
        .otherwise(hour % 12 + 12 * afternoon)
    )
    clock = 3600 * hour + 60 * minute + second
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    offset = sign * (3600 * _number("zone_hour") + 60 * _number("zone_minute"))
    date = pl.concat_str(
        "year", pl.coalesce("month", "mm"), pl.coalesce("day", "dd"), separator="-"
    ).str.to_date("%Y-%m-%d", strict=False)
    valid = (minute < 60) & (second < 61) & (clock < 86401)

    if parts.select((offset != 0).any()).item():
        refuse(
            parts["year"].is_not_null() & parts["zone"].is_null(),
            text,
            line,
            "has no time zone, while other rows have one; give every time its offset",
        )
    return parts.select(pl.when(valid).then(date.dt.epoch("s") - offset + clock)).to_series()


def _number(part: str) -> pl.Expr:
    digits = pl.col(part).str.replace(",", ".", literal=True)
    return digits.cast(pl.Float64, strict=False).fill_null(0)


def _year_first(text: pl.Series, line: pl.Series) -> pl.Series:
    """Turn dates such as 25/12/2024 round, if the column shows which number is the day."""
    year_last = text.str.contains(_YEAR_LAST)
    if not year_last.any():
        return text
    first, second = (text.str.extract(_YEAR_LAST, i).cast(pl.Int8, strict=False) for i in (1, 2))
    # Wherever dates are written with dots, the day comes first.
    day_first = (first > 12).any() or text.str.contains(r"^\d\d?\.\d\d?\.\d{4}").any()
    if day_first == (second > 12).any():
        refuse(
            year_last,
            text,
            line,
            "may have the day or the month first; write times as in 2024-12-31 23:59:59",
        )
    return text.str.replace(_YEAR_LAST, "${3}-${2}-${1}" if day_first else "${3}-${1}-${2}")
