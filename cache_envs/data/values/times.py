"""From a column of text to seconds."""

import polars as pl

from cache_envs.data.columns.looks import DAY_DIGITS, MIDNIGHT, SPREADSHEET_DAYS, TIME_OF_DAY, ZONE
from cache_envs.data.options import TICKS_PER_SECOND, TIME_UNITS, TraceOptions
from cache_envs.data.rows import flag, refuse
from cache_envs.data.values.dates import common_dates, parse_dates, parse_pattern
from cache_envs.data.values.partial_dates import has_year, parse_yearless, partial_dates

# Epoch times since 1973 fall into separate ranges by unit: the least value, and ticks a second.
_EPOCH_UNITS = ((1e17, 1e9), (1e14, 1e6), (1e11, 1e3), (1e8, 1.0))
# Windows counts tenths of a microsecond from 1601. As nanoseconds, these would be 1973 to 1975.
_FILETIMES, _FILETIME_1970 = (1.19e17, 1.6e17), 116_444_736 * 10**9
_SPREADSHEET_1970, _DAY = 25_569, 86_400
_ANY_SPREADSHEET_DAY = (61, 100_000)
_ROUNDED = r"^\d([.,]\d{1,5})?E\+(09|1\d)$"
_DATE_IN_DIGITS = rf"^{DAY_DIGITS}([0-2]\d[0-5]\d([0-5]\d(\.\d+|\d{{3}})?)?)?$"
_CLOCK_IN_DIGITS = r"^([01]\d|2[0-3])([0-5]\d)([0-5]\d)$"
_LOCAL = r"^\d[\d,. '\u00a0\u202f]*([eE][+-]?\d+)?$"
_GROUPED = r"^\d{1,3}((,\d{3}){2,}|(,\d{3})+\.\d+|([ '\u00a0\u202f]\d{3})+([.,]\d+)?)$"
_GROUPED_BY_DOTS = r"^\d{1,3}((\.\d{3}){2,}|(\.\d{3})+,\d+)$"


def early_times(rows: pl.DataFrame, options: TraceOptions) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Convert a block's times if they need no context, so that their text need not be kept.

    Returns:
        The rows with `time` in seconds, and the text of the usable rows in which it is still null.
    """
    if rows["time"].dtype != pl.String:
        rows = flag(rows.drop("date", strict=False), pl.col("time").is_null(), "no time")
        return rows, pl.DataFrame()
    time = pl.col("time")
    rows = flag(rows, time == "", "no time")
    if "date" in rows.columns:
        date = pl.col("date").str.replace(f"{MIDNIGHT}$", "")
        apart = time.str.contains(f"^({TIME_OF_DAY}|{ZONE})") & ~date.str.contains(r"^\d{5}$")
        rows = rows.with_columns(
            time=pl.when(apart).then(date + " " + time).otherwise(time),
            date=pl.when(~apart).then(date),
        )
    usable = rows["problem"].is_null()
    unread = rows.select("line", r"^(time|date)$").filter(usable)
    seconds = pl.Series("time", dtype=pl.Float64).clear(len(rows))
    if not options.time_format and (dates := common_dates(unread["time"])) is not None:
        # The first stays as text, so that the rest of the column is judged against its shape.
        seconds, unread = seconds.scatter(usable.arg_true()[1:], dates[1:]), unread.head(1)
        unread = pl.DataFrame(unread.rows(), unread.schema, orient="row")
    return rows.with_columns(seconds).drop("date", strict=False), unread


def with_seconds(
    rows: pl.DataFrame, unread: pl.DataFrame, unit: str | None, options: TraceOptions
) -> pl.DataFrame:
    """Fill in the times that `early_times` left, which only the whole column explains."""
    if unread.is_empty():
        return rows
    if "date" in unread.columns and unread["date"].count():
        seconds = _day_and_time(unread, unit, options)
    else:
        seconds = parse_times(unread["time"], unread["line"], unit, options)
    if len(seconds) < len(rows):
        missing = rows["time"].is_null() & rows["problem"].is_null()
        seconds = rows["time"].scatter(missing.arg_true(), seconds)
    return flag(rows.with_columns(time=seconds), pl.col("time").is_null(), "unreadable time")


def _day_and_time(unread: pl.DataFrame, unit: str | None, options: TraceOptions) -> pl.Series:
    """A day beside a time of day, where either is a number."""
    text, line = unread["time"], unread["line"]
    if not unread["date"].has_nulls() and not options.time_format:
        day = parse_times(unread["date"].fill_null(""), line, "date", options)
        number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        digits = text.filter(number.is_not_null())
        if digits.is_empty():
            return day + parse_dates("1970-01-01 " + text, line)
        if unit == "hour":
            return day + 3600 * _only_within(number, (0, 24))
        if _all_match(digits.str.zfill(6), _CLOCK_IN_DIGITS) and (digits.str.len_bytes() > 4).any():
            return day + number // 10_000 * 3600 + number // 100 % 100 * 60 + number % 100
        if _all_match(unread["date"], r"^\d{5}$") and (number < 1).all():
            return day + _whole_ticks(number * _DAY, text)
        if day.n_unique() > 1 and (number <= _DAY).all() and not number.drop_nulls().is_sorted():
            if unit == "seconds" or (day + number).drop_nulls().is_sorted():
                return day + number
            if options.time_column is None:
                problem = (
                    "may be a time of day, a duration or a clock of its own; set time_column to "
                    "the column of dates, or time_format=seconds to take this one alone"
                )
                refuse(number.is_not_null(), text, line, problem)
    return parse_times(text, line, unit, options)


def parse_times(
    text: pl.Series, line: pl.Series, unit: str | None, options: TraceOptions
) -> pl.Series:
    """Seconds for each value, or null where it is no time.

    Args:
        text: numbers or dates. The size of an epoch time tells its unit.
        line: each value's line number, for messages.
        unit: what the header says. Numbers too small to tell are otherwise seconds.
    """
    given = options.time_format
    if given and given not in TIME_UNITS:
        return parse_pattern(text, given) if has_year(given) else parse_yearless(text, given)
    if not given and (days := partial_dates(text, line, unit, options.day_first)) is not None:
        return days
    number = text.cast(pl.Float64, strict=False)
    if number.has_nulls() and text.filter(number.is_null()).str.contains(_LOCAL).any():
        number = _local_numbers(text, line)
    _refuse_grouping_points(number, text, line)
    if given:
        return _in_unit(number, text, given)
    is_number = number.is_not_null()
    if not is_number.any():
        return parse_dates(text, line, options.day_first)
    numbers = text.filter(is_number)
    if unit not in TICKS_PER_SECOND and _most_match(numbers, _DATE_IN_DIGITS):
        return parse_dates(
            text.str.replace(r"^(\d{14})(\d{3})$", "${1}.${2}"), line, options.day_first
        )
    if _all_match(numbers, _ROUNDED):
        cure = "format the original column as whole numbers and export it again"
        refuse(is_number, text, line, f"is a time that a spreadsheet has rounded; {cure}")

    if _mostly_within(number, _FILETIMES):
        seconds = _in_unit(_only_within(number, _FILETIMES), text, "filetime")
    elif unit == "date" and _mostly_within(number, SPREADSHEET_DAYS):
        seconds = _in_unit(_only_within(number, _ANY_SPREADSHEET_DAY), text, "spreadsheet")
    else:
        if unit is None:
            _refuse_day_counts(number, text, line)
        seconds = _by_size(number, {**TICKS_PER_SECOND, "hour": 1 / 3600}.get(unit or "", 1.0))
    if is_number.all():
        return seconds
    rest = (~is_number).arg_true()
    return seconds.scatter(rest, parse_dates(text[rest], line[rest], options.day_first))


def _all_match(text: pl.Series, pattern: str) -> bool:
    return text.head(1).str.contains(pattern).all() and text.str.contains(pattern).all()


def _most_match(text: pl.Series, pattern: str) -> bool:
    """The first values are tried first, since they mostly settle it."""
    return all(
        part.str.contains(pattern).sum() > 0.9 * len(part) for part in (text.head(200), text)
    )


def _mostly_within(number: pl.Series, bounds: tuple[float, float]) -> bool:
    return number.is_between(*bounds).sum() > number.count() / 2


def _only_within(number: pl.Series, bounds: tuple[float, float]) -> pl.Series:
    return number.set(~number.is_between(*bounds).fill_null(False), None)


def _refuse_day_counts(number: pl.Series, text: pl.Series, line: pl.Series) -> None:
    """A spreadsheet keeps a date as days since 1900, which only a date's heading tells apart."""
    in_range = number.is_between(*SPREADSHEET_DAYS)
    if (in_range | ~number.is_finite()).all() and (number.filter(in_range) % 1 != 0).any():
        problem = (
            "may be seconds or a spreadsheet's count of days; set time_format=seconds or "
            "time_format=spreadsheet"
        )
        refuse(in_range, text, line, problem)


def _refuse_grouping_points(number: pl.Series, text: pl.Series, line: pl.Series) -> None:
    """In 920, 960, 1.000 the point groups digits, or else the clock falls back."""
    if (number < 1000).all() and not number.drop_nulls().is_sorted():
        pointed = text.str.contains(r"^[1-9]\d{0,2}\.\d{3}$")
        grouped = text.filter(number.is_not_null()).str.replace(".", "", literal=True)
        whole = (number.filter(~pointed) % 1 == 0).all()
        if whole and grouped.cast(pl.Int64, strict=False).drop_nulls().is_sorted():
            problem = "may have a decimal point or a thousands separator; write times as 1234"
            refuse(pointed, text, line, problem)


def _in_unit(number: pl.Series, text: pl.Series, unit: str) -> pl.Series:
    if unit == "spreadsheet":
        seconds = _whole_ticks((number - _SPREADSHEET_1970) * _DAY, text)
    elif unit == "filetime":
        # A float cannot hold all 18 digits.
        whole = text.cast(pl.Int64, strict=False).fill_null(number.cast(pl.Int64, strict=False))
        ticks = whole.set(number.is_null(), None) - _FILETIME_1970
        seconds = ticks // 10**7 + ticks % 10**7 / 1e7
    else:
        seconds = number / TICKS_PER_SECOND[unit]
    return seconds.set(~seconds.is_finite().fill_null(False), None)


def _whole_ticks(seconds: pl.Series, days: pl.Series) -> pl.Series:
    """Undo the rounding of a day's fraction: eight decimals tell milliseconds, and fewer do not."""
    if not days.str.contains(r"[.,]\d{8}").any():
        return seconds.round()
    whole = seconds.round()
    return whole if ((seconds - whole).abs() < 0.001).all() else seconds.round(3)


def _by_size(number: pl.Series, small_ticks: float) -> pl.Series:
    value = pl.lit(number)
    # A count of fine ticks from zero soon grows as large as an epoch time in a coarser unit.
    units = [(least, ticks) for least, ticks in _EPOCH_UNITS if ticks > small_ticks]
    ticks = pl.coalesce(
        *(pl.when(value >= least).then(ticks) for least, ticks in units), small_ticks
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
