"""From calendar dates to epoch seconds: ISO 8601, and what spreadsheets turn it into."""

import re

import polars as pl

from cache_envs.data.columns.source import BLOCK_ROWS
from cache_envs.data.rows import refuse
from cache_envs.data.values.ids import ODD_SPACE
from cache_envs.errors import InputError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# A column that is all in one of these shapes is parsed many times faster.
_CLOCK = r"\d\d:\d\d:[0-5]\d"
_COMMON = {
    rf"^\d{{4}}-\d\d-\d\d{mark}{_CLOCK}{fraction}{zone}$": f"%Y-%m-%d{mark}%H:%M:%S{digits}{offset}"
    for mark in "T "
    for zone, offset in (("", ""), ("Z", "Z"), (r"[+-]\d\d:\d\d", "%:z"))
    for fraction, digits in (("", ""), (r"(\.\d+)?", "%.f"))
} | {rf"^\d\d/\w{{3}}/\d{{4}}:{_CLOCK} [+-]\d{{4}}$": "%d/%b/%Y:%H:%M:%S %z"}
_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b"
_YEAR_AFTER_CLOCK = (
    r"^(?<day>[A-Za-z]{3} +\d\d?) (?<clock>\d\d:\d\d:\d\d) (?:(?<zone>\S+) )?(?<year>\d{4})$"
)
_ISO = (
    r"(?i)^(?<year>\d{4})(?:[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)|(?<mm>\d\d)(?<dd>\d\d))"
    r"(?:(?:T|,?\s*)(?<hour>\d\d?)(?::?(?<minute>\d\d)(?::?(?<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?<half>[AP]M)?\s*"
    r"(?<zone>(?:Z|UTC|GMT)|(?<sign>[+-])(?<zone_hour>\d\d)(?::?(?<zone_minute>\d\d))?)?)?$"
)


def common_dates(text: pl.Series) -> pl.Series | None:
    """Epoch seconds, if all values are dates in one common shape."""
    for shape, pattern in _COMMON.items():
        if len(text) and re.match(shape, text[0]) and text.str.contains(shape).all():
            seconds = parse_pattern(text, pattern)
            return None if seconds.has_nulls() else seconds
    return None


def parse_dates(text: pl.Series, line: pl.Series, day_first: bool | None = None) -> pl.Series:
    """Epoch seconds for each value, or null where it is no date. A time with no zone is UTC."""
    if (seconds := common_dates(text)) is not None:
        return seconds
    text = text.str.strip_chars("[]").str.replace_all(ODD_SPACE, " ")
    text = _year_first(_month_in_digits(text), line, day_first)
    slices = [_parse_iso(text.slice(i, BLOCK_ROWS)) for i in range(0, len(text), BLOCK_ROWS)]
    parsed = pl.concat(slices)
    if parsed["shifted"].any():
        problem = "has no time zone, while other rows have one; give every time its offset"
        refuse(parsed["zoneless"], text, line, problem)
    return parsed["seconds"]


def parse_pattern(text: pl.Series, pattern: str) -> pl.Series:
    """Epoch seconds for each value that fits a `strptime` pattern."""
    try:
        dates = text.str.to_datetime(
            pattern.replace(".%f", "%.f"), time_unit="us", strict=False, cache=False
        )
    except pl.exceptions.PolarsError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"time_format={pattern!r} cannot be used ({reason}); mend it") from None
    return dates.dt.epoch("us") / 1e6


def _month_in_digits(text: pl.Series) -> pl.Series:
    """Turn 10/Oct/2000:13:55 and Oct 10, 2000 13:55 into 2000-10-10 13:55."""
    if not text.str.contains(f"(?i){'|'.join(_MONTHS)}").any():
        return text
    text = text.str.replace(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)\w*,? +", "")
    text = text.str.replace(_YEAR_AFTER_CLOCK, "${day} ${year} ${clock} ${zone}")
    for number, month in enumerate(_MONTHS, start=1):
        for order in (rf"(?<d>\d\d?)[-/. ]+{month}[a-z]*", rf"{month}[a-z]*\.? +(?<d>\d\d?)"):
            pattern = rf"(?i)^{order}[-/., ]+(?<y>\d{{4}}):?"
            text = text.str.replace(pattern, f"${{y}}-{number}-${{d}} ")
    return text.str.strip_chars()


def _parse_iso(text: pl.Series) -> pl.DataFrame:
    parts = text.str.extract_groups(_ISO).struct.unnest()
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

    return parts.select(
        seconds=pl.when(valid).then(date.dt.epoch("s") - offset + clock),
        shifted=offset != 0,
        zoneless=pl.col("year").is_not_null() & pl.col("zone").is_null(),
    )


def _number(part: str) -> pl.Expr:
    digits = pl.col(part).str.replace(",", ".", literal=True)
    return digits.cast(pl.Float64, strict=False).fill_null(0)


def _year_first(text: pl.Series, line: pl.Series, day_first: bool | None) -> pl.Series:
    """Turn dates such as 25/12/2024 round, if the column shows which number is the day."""
    year_last = text.str.contains(_YEAR_LAST)
    if not year_last.any():
        return text
    if day_first is None:
        first, second = (
            text.str.extract(_YEAR_LAST, i).cast(pl.Int8, strict=False) for i in (1, 2)
        )
        # Wherever dates are written with dots, the day comes first.
        day_first = (first > 12).any() or text.str.contains(r"^\d\d?\.\d\d?\.\d{4}").any()
        if day_first == (second > 12).any():
            problem = "may have the day or the month first; set day_first to true or false"
            refuse(year_last, text, line, problem)
    return text.str.replace(_YEAR_LAST, "${3}-${2}-${1}" if day_first else "${3}-${1}-${2}")
