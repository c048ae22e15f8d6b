"""From a column of text to seconds."""

import polars as pl

from cache_envs.data.columns import TimeUnit
from cache_envs.data.dates import parse_dates, parse_pattern
from cache_envs.data.options import TICKS_PER_SECOND, TraceOptions
from cache_envs.data.rows import refuse

# Epoch times since 1973 fall into separate ranges by unit: the least value, and ticks a second.
_EPOCH_UNITS = ((1e17, 1e9), (1e14, 1e6), (1e11, 1e3))
_SPREADSHEET_DAYS = (32874, 54789)  # 1990 to 2050
_ROUNDED = r"^\d([.,]\d{1,5})?E\+(09|1\d)$"
_DATE_IN_DIGITS = r"^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d([0-5]\d){1,2})?$"
_LOCAL = r"^\d[\d,. '\u00a0\u202f]*([eE][+-]?\d+)?$"
_GROUPED = r"^\d{1,3}((,\d{3}){2,}|(,\d{3})+\.\d+|([ '\u00a0\u202f]\d{3})+([.,]\d+)?)$"
_GROUPED_BY_DOTS = r"^\d{1,3}((\.\d{3}){2,}|(\.\d{3})+,\d+)$"


def parse_times(
    text: pl.Series, line: pl.Series, unit: TimeUnit, options: TraceOptions
) -> pl.Series:
    """Seconds for each value, or null where it is no time.

    Args:
        text: numbers or dates. The size of an epoch time tells its unit.
        line: each value's line number, for messages.
        unit: what the header says. Numbers too small to tell are otherwise seconds.
    """
    if options.time_format and options.time_format not in TICKS_PER_SECOND:
        return parse_pattern(text, options.time_format)
    number = text.cast(pl.Float64, strict=False)
    if number.has_nulls() and text.filter(number.is_null()).str.contains(_LOCAL).any():
        number = _local_numbers(text, line)
    if options.time_format:
        seconds = number / TICKS_PER_SECOND[options.time_format]
        return seconds.set(~seconds.is_finite().fill_null(False), None)
    is_number = number.is_not_null()
    if not is_number.any():
        return parse_dates(text, line, options.day_first)
    numbers = text.filter(is_number)
    if unit in (None, "date"):
        if _all_match(numbers, _DATE_IN_DIGITS):
            return parse_dates(text, line, options.day_first)
        _refuse_day_counts(number, text, line, unit)
    if _all_match(numbers, _ROUNDED):
        cure = "format the original column as whole numbers and export it again"
        refuse(is_number, text, line, f"is a time that a spreadsheet has rounded; {cure}")

    seconds = _to_seconds(number, unit == "milliseconds")
    if is_number.all():
        return seconds
    rest = (~is_number).arg_true()
    return seconds.scatter(rest, parse_dates(text[rest], line[rest], options.day_first))


def _all_match(text: pl.Series, pattern: str) -> bool:
    return text.head(1).str.contains(pattern).all() and text.str.contains(pattern).all()


def _refuse_day_counts(number: pl.Series, text: pl.Series, line: pl.Series, unit: TimeUnit) -> None:
    """A spreadsheet keeps a date as days since 1900, which could pass for seconds."""
    in_range = number.is_between(*_SPREADSHEET_DAYS)
    if in_range.all() and (unit == "date" or (number % 1 != 0).any()):
        refuse(
            in_range,
            text,
            line,
            "may be seconds or a spreadsheet's count of days; export dates as "
            "2024-12-31 23:59:59, or set time_format=seconds if these are seconds",
        )


def _to_seconds(number: pl.Series, milliseconds: bool) -> pl.Series:
    value = pl.lit(number)
    ticks = pl.coalesce(
        *(pl.when(value >= least).then(ticks) for least, ticks in _EPOCH_UNITS),
        1e3 if milliseconds else 1.0,
    )
    return pl.select(pl.when(value.is_finite()).then(value / ticks)).to_series()


def _local_numbers(text: pl.Series, line: pl.Series) -> pl.Series:
    """Numbers that may have a decimal comma or grouped digits."""
    either_way = text.str.contains(r"^[1-9]\d{0,2},\d{3}$")
    if not (text.str.contains(r"^\d+,\d+$") & ~either_way).any():
        refuse(
            either_way,
            text,
            line,
            "may have a decimal comma or a thousands separator; write times as 1234 or 1.234",
        )
    value = pl.lit(text)
    plain = (
        pl.when(value.str.contains(_GROUPED_BY_DOTS))
        .then(value.str.replace_all(".", "", literal=True))
        .when(value.str.contains(_GROUPED))
        .then(value.str.replace_all(r"[ '\u00a0\u202f]", ""))
        .otherwise(value)
    )
    commas_group = value.str.contains(_GROUPED) & value.str.contains(r",.*[,.]")
    digits = (
        pl.when(commas_group)
        .then(plain.str.replace_all(",", "", literal=True))
        .otherwise(plain.str.replace(",", ".", literal=True))
    )
    return pl.select(digits.cast(pl.Float64, strict=False)).to_series()
