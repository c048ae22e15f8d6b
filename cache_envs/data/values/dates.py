"""From calendar dates to epoch seconds. A column's first value spells out its pattern."""

import re

import numpy as np
import polars as pl

from cache_envs.data.rows import refuse
from cache_envs.errors import InputError

IN_DIGITS = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_DIRECTIVES = {
    rf"^{IN_DIGITS}(T?)\d{{9}}": r"%Y%m%d\4%H%M%S%3f",
    rf"^{IN_DIGITS}(T?)\d{{6}}": r"%Y%m%d\4%H%M%S",
    rf"^{IN_DIGITS}(T?)\d{{4}}": r"%Y%m%d\4%H%M",
    rf"^{IN_DIGITS}\b": "%Y%m%d",
    r"^(\[?)\d{4}([-/.])\d\d?([-/.])\d\d?": r"\1%Y\2%m\3%d",
    r"^\d\d?([-/.])\d\d?([-/.])\d{4}": r"%d\1%m\2%Y",
    r"(?i)\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*": "%A",
    r"(?i)\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*": "%B",
    r"(?<![\d:])\d\d?:\d\d(?=.*[AaPp][Mm])": "%I:%M",
    r"(?<!\d)(?<!M:)(?<![-+])\d\d?:\d\d": "%H:%M",
    r"(?<=%M):\d\d": ":%S",
    r"(?<=%S)\.\d+": "%.f",
    r"\b[AaPp][Mm]\b": "%p",
    r"(?<=[MSf])( ?)(Z|[-+]\d\d(:?\d\d)?)": r"\1%#z",
    r"\b\d{4}\b": "%Y",
    r"\b\d\d?\b(?=.*%B)|(?<=%B) +\d\d?\b": " %d",
}
"""In order, what to write for each part of a date."""
_YEAR_LAST = r"^([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]\d{4}"
_SPELLINGS = 6
"""A column may leave out zero seconds, or midnight."""
_YEAR_SECONDS = 365 * 86_400


def pattern_of(value: str) -> str | None:
    """The `strptime` pattern that a date is written in, with the day before the month."""
    for part, directive in _DIRECTIVES.items():
        value = re.sub(part, directive, value, count=1)
    is_whole = all(re.search(each, value) for each in ("%Y", "%[mB]", "%d"))
    is_whole &= not re.search(r"\w", re.sub(r"%[.#3]?\w|UTC|GMT|T", "", value))
    return " ".join(value.split()).replace("[ ", "[") if is_whole else None


def to_datetime(text: pl.Series, pattern: str) -> pl.Series:
    """Null where a value does not fit. It has a time zone if the pattern has."""
    try:
        form = pattern.replace(".%f", "%.f")
        return text.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    except pl.exceptions.PolarsError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"time_format={pattern!r} cannot be used ({reason}); mend it") from None


def parse_dates(rows: pl.DataFrame, text: pl.Series, day_first: bool | None) -> pl.Series:
    """Epoch seconds for each row's text, or null where it is no date. Without a zone it is UTC."""
    text = text.str.normalize("NFKC").str.replace(r"(:\d\d),(\d+)", "${1}.${2}")
    # A short year comes last, unless the first number could be one too.
    if day_first is not None or not text.str.contains(r"^(1[3-9]|[23]\d)/\d\d?/\d\d\b").any():
        text = text.str.replace(r"^(\d\d?[./]\d\d?[./]|\d\d?-\pL{3}-)([0-6]\d) ", "${1}20${2} ")
    if day_first is None and text.str.contains(_YEAR_LAST).any():
        first, second = (text.str.extract(_YEAR_LAST, i).cast(pl.Int8) for i in (1, 2))
        # Wherever dates are written with dots, the day comes first.
        day_first = (first > 12).any() or text.str.contains(r"^\d\d?\.").any()
        if day_first == (second > 12).any():
            problem = "may have the day or the month first; set day_first to true or false"
            refuse(rows, first != second, text, problem)
    seconds, tried = pl.Series(dtype=pl.Float64).clear(len(text)), list[str]()
    while len(tried) < _SPELLINGS:
        unread = text.filter(seconds.is_null() & text.str.contains(r"\d{4}")).head(100)
        if not (new := [each for each in map(pattern_of, unread) if each and each not in tried]):
            break
        if len({"%#z" in each for each in (*tried, new[0]) if "%M" in each}) > 1:
            problem = "has a time zone and other rows have none, or the reverse; write all alike"
            refuse(rows, seconds.is_null() & text.is_not_null(), text, problem)
        tried.append(new[0])
        pattern = new[0] if day_first else re.sub("^%d(.)%m", r"%m\1%d", new[0])
        seconds = seconds.fill_null(to_datetime(text, pattern).dt.epoch("us") / 1e6)
    return seconds


def parse_pattern(text: pl.Series, pattern: str) -> pl.Series:
    """Epoch seconds for each value that fits a user's pattern.

    Without a year it is 2001, or 2000 if there is a 29 February. Dates in order may pass New Year.
    """
    if "%H" in pattern and "%M" not in pattern:
        text, pattern = text + " 0", f"{pattern} %M"
    if re.search(r"%[YyGgsFDxvc+]", pattern):
        return to_datetime(text, pattern).dt.epoch("us") / 1e6
    day, form = ("", "") if re.search(r"%-?[dej]", pattern) else (" 1 1", " %m %d")
    years = [parse_pattern(f"{year}{day} " + text, f"%Y{form} {pattern}") for year in (2001, 2000)]
    seconds = max(years, key=pl.Series.count)
    steps = np.diff(running := np.unwrap(seconds.drop_nulls().to_numpy(), period=_YEAR_SECONDS))
    in_order = min((steps > 0).sum(), (steps < 0).sum()) <= len(steps) / 10
    if len(steps) and (in_order or np.ptp(running) < _YEAR_SECONDS / 2):
        return seconds.scatter(seconds.is_not_null().arg_true(), running)
    return seconds
