"""Dates that lack their year, as `28.09` does, or their day, as `2024.09` does."""

import re

import numpy as np
import polars as pl

from cache_envs.data.columns.looks import DAY_AND_MONTH, PART_OF_A_DATE
from cache_envs.data.rows import refuse
from cache_envs.data.values.dates import parse_dates, parse_pattern

YEAR, LEAP_YEAR = 2001, 2000
"""Stand for the year that is not given."""
_YEAR_SECONDS = 365 * 86_400


def has_year(pattern: str) -> bool:
    """Whether a `strptime` pattern gives the year, or else no day of it either."""
    return bool(re.search(r"%[YyGgsFDxvc+]", pattern) or not re.search(r"%-?[dej]", pattern))


def parse_yearless(text: pl.Series, pattern: str) -> pl.Series:
    """Epoch seconds. Where the dates fall back by over half a year, a new year has begun."""
    seconds, leap = (parse_pattern(f"{y} " + text, f"%Y {pattern}") for y in (YEAR, LEAP_YEAR))
    has_leap_day = leap.count() > seconds.count()
    seconds = leap if has_leap_day else seconds
    known = seconds.drop_nulls().to_numpy()
    running = np.unwrap(known, period=_YEAR_SECONDS) if len(known) else known
    steps = np.diff(running)
    in_order = min((steps > 0).sum(), (steps < 0).sum()) <= len(steps) / 10
    # Dates in no order that fill over half a year are taken to lie in one.
    if len(known) and (in_order or np.ptp(running) < _YEAR_SECONDS / 2):
        seconds = seconds.scatter(seconds.is_not_null().arg_true(), running)
    return seconds


def partial_dates(
    text: pl.Series, line: pl.Series, unit: str | None, day_first: bool | None
) -> pl.Series | None:
    """Epoch seconds, if the values are such dates under a date's heading."""
    if not text.head(200).str.contains(f"^{PART_OF_A_DATE}$").sum() > 0.9 * len(text.head(200)):
        return None
    if unit != "date":
        if unit is None and _are_days_as_numbers(text):
            cure = "set time_format=%d.%m or time_format=seconds"
            refuse(text.is_not_null(), text, line, f"may be a day and a month, or seconds; {cure}")
        return None
    first, second = (
        text.str.extract(r"^(\d+)\D(\d+)\.?$", i).cast(pl.Int64, strict=False) for i in (1, 2)
    )
    # A spreadsheet takes 01.10 for a number, and writes 1.1. No day or month is 0.
    doubtful = text.str.contains(r"^\d+\.1$") | (first == 0) | (second == 0)
    cure = "write whole dates, or set time_format=%d.%m or time_format=seconds"
    refuse(doubtful.fill_null(False), text, line, f"may be a date or a number; {cure}")
    if (first > 31).any() or (second > 31).any():
        month = text.str.replace(r"^(\d\d?)\D(\d{4})$", "${2}-${1}").str.replace(r"\D", "-")
        return parse_dates(month + "-1", line)
    if day_first is None:
        day_first = (first > 12).any() or (
            text.str.contains(r"\.").all() and not (second > 12).any()
        )
        if day_first == (second > 12).any():
            problem = "may have the day or the month first; set day_first to true or false"
            refuse(first.is_not_null(), text, line, problem)
    plain = text.str.strip_suffix(".").str.replace("/", ".", literal=True)
    return parse_yearless(plain, "%d.%m" if day_first else "%m.%d")


def _are_days_as_numbers(text: pl.Series) -> bool:
    """Seconds with two decimals would not all end in 01 to 12."""
    return text.n_unique() > 2 and text.str.contains(f"^{DAY_AND_MONTH}$").all()
