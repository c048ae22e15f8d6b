"""From a column of text to seconds, in one format and one unit for the whole column."""

from collections.abc import Sequence

import polars as pl

from cache_envs.data.columns.layouts import EPOCH
from cache_envs.data.options import TICKS_PER_SECOND, TraceOptions
from cache_envs.data.rows import USABLE, flag, refuse
from cache_envs.data.values import dates
from cache_envs.data.values.ids import parts
from cache_envs.data.values.numbers import numbers

_DAY, _FILETIME_1970, _SPREADSHEET_1970 = 86_400, 116_444_736 * 10**9, 25_569
_TICKS = TICKS_PER_SECOND | {"minutes": 1 / 60, "hours": 1 / 3600, "days": 1 / _DAY}
_TICKS |= {"spreadsheet": _TICKS["days"]}
_RANGES = {unit: (EPOCH.low * each, EPOCH.high * each) for unit, each in TICKS_PER_SECOND.items()}
_RANGES |= {"filetime": (1.2e17, 1.4e17), "spreadsheet": (32_874, 54_789)}
"""The years from 1989 to 2033 in each unit. No two overlap, so a column's range tells its unit."""
_MOST_SECONDS = 1e8
"""A column that stays below this counts seconds from its own start."""
_NUMBER = r"^[-+]?[\d\s.,'’]+([eE][-+]?\d+)?$"
_DAY_AND_MONTH = r"^([0-3]?\d|(19|20)\d\d)\.(0[1-9]|1[0-2])$"
_DATE_IN_DIGITS = rf"^({dates.IN_DIGITS}(\d{{4}}|\d{{6}}|\d{{9}})?|\d+\.\d\d?\.\d+( .*)?)$"


def compact_times(rows: pl.DataFrame, options: TraceOptions) -> pl.DataFrame:
    """One block, with times that plainly are whole numbers or dates held as those, not as text."""
    text = rows["time"]
    if text.dtype != pl.String or "time 1" in rows.columns or "%" in (options.time_format or ""):
        return rows
    pattern = dates.pattern_of(text[0]) if text[0][4:5] == "-" or text[0][2:3] == "/" else None
    is_plain = pattern and not pattern.startswith("%d/%m") and not options.time_format
    held = dates.to_datetime(text, pattern or "") if is_plain else text.cast(pl.Int64, strict=False)
    return rows if held.has_nulls() else rows.with_columns(held)


def with_seconds(
    blocks: Sequence[pl.DataFrame], said: str | None, options: TraceOptions
) -> pl.DataFrame:
    """The blocks together, with `time` in seconds. `said` is as `Roles.time_unit`."""
    kinds = {block["time"].dtype for block in blocks if block["problem"].has_nulls()}
    kind, given = kinds.pop() if len(kinds) == 1 else pl.String, options.time_format or ""
    alike = (block.cast({"time": kind}, strict=False) for block in blocks)
    names = parts(rows := pl.concat(alike, how="diagonal", rechunk=False), "time")
    if kind == pl.String:
        rows = flag(rows, pl.any_horizontal(pl.col(names) == ""), "no time")
    if rows["problem"].count():
        rows = rows.with_columns(pl.when(USABLE).then(name) for name in names)
    last = rows[names[-1]]
    if "%" in given or (len(names) == 2 and last.str.contains(r"^[+-]\d{4}").any()):
        text = rows.select(pl.concat_str(names, separator=" ")).to_series()
        seconds = dates.parse_pattern(text, given) if given else dates.parse_dates(rows, text, None)
    elif len(names) == 1:
        seconds = _seconds(rows, given, said, options.day_first)
    else:
        seconds = _seconds(rows, "", "date", options.day_first)
        if len(names) == 2 and last.str.contains(":").any():
            seconds += dates.parse_dates(rows, "1970-01-01 " + last, None)
        elif len(names) == 2 and (unit := given or said) in _TICKS:
            seconds += (numbers(rows, names[1]) / _TICKS[unit]).round(3)
        else:
            cure = "set time_format to its unit, or to a pattern such as '%Y%m%d %H%M%S'"
            refuse(rows, last.is_not_null(), last, f"is no time of day; {cure}")
    rows = rows.with_columns(time=seconds).drop(names[1:])
    return flag(rows, pl.col("time").is_null(), "unreadable time")


def _seconds(rows: pl.DataFrame, given: str, said: str | None, day_first: bool | None) -> pl.Series:
    """A column holds numbers or dates. A value of the other sort is null."""
    text, unit = rows["time"], given or (said if said != "date" else None)
    if isinstance(text.dtype, pl.Datetime):
        return text.dt.epoch("us") / 1e6
    first = text.head(100_000).drop_nulls().head(1000).cast(pl.String)
    is_date = 10 * first.str.contains(_DATE_IN_DIGITS).sum() > 9 * len(first) and not unit
    if not given and (is_date or 2 * first.str.contains(_NUMBER).sum() < len(first)):
        return dates.parse_dates(rows, text.cast(pl.String), day_first)
    if (rounded := first.str.contains(r"^\d([.,]\d{1,5})?E\+(09|1\d)$")).any() and rounded.all():
        cure = "format the original column as whole numbers and export it again"
        refuse(rows, text.is_not_null(), text, f"is a time that a spreadsheet has rounded; {cure}")
    number = numbers(rows, "time")
    if not unit:
        may_be_days = first.n_unique() > 2 and first.str.contains(_DAY_AND_MONTH).all()
        unit, number = _unit_by_range(rows, number, said == "date" or may_be_days)
    if unit == "filetime":  # A float cannot hold all 18 digits.
        whole = text.cast(pl.Int64, strict=False).fill_null(number.cast(pl.Int64, strict=False))
        ticks = whole.set(number.is_null(), None) - _FILETIME_1970
        return ticks // 10**7 + ticks % 10**7 / 1e7
    if unit == "spreadsheet":  # Eight decimals of a day tell milliseconds, and fewer do not.
        seconds = (number - _SPREADSHEET_1970) * _DAY
        is_fine = first.str.contains(r"[.,]\d{8}").any()
        return seconds.round(3 * (is_fine and ((seconds - seconds.round()).abs() > 0.001).any()))
    return number / _TICKS[unit] if _TICKS[unit] > 1 else number * round(1 / _TICKS[unit])


def _unit_by_range(rows: pl.DataFrame, number: pl.Series, is_date: bool) -> tuple[str, pl.Series]:
    """The one unit that a column can be in, and its values less the few outside that range."""
    may_be_days = is_date
    middle = number.gather_every(len(number) // 1000 + 1).median()
    for unit, (low, high) in _RANGES.items():
        if low <= float(middle or 0) <= high:  # type: ignore[arg-type]
            within = number.is_between(low, high).fill_null(False)
            # Logs write 0 for no time, and a row may be damaged.
            is_all = within.all() or within.sum() >= 0.99 * int((number > 0).sum()) - 1
            if is_all and (is_date or unit != "spreadsheet"):
                return unit, number if within.all() else number.set(~within, None)
            may_be_days |= is_all
    wrong = (number > _MOST_SECONDS) | ((number % 1 > 0) if may_be_days else False)
    cure = "set time_format to a unit (seconds, microseconds, spreadsheet) or a pattern like %d.%m"
    refuse(rows, wrong, rows["time"], f"is a time whose unit the column does not show; {cure}")
    return "days" if is_date else "seconds", number
