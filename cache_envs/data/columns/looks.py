"""What the first values of a column look like."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

Rows = Sequence[Sequence[str]]
Values = Sequence[str]

NUMBER = r"\d+([.,]\d+)?([eE][+-]\d\d?)?"
# From 1989 to 2033: Unix time in seconds or a finer unit, or a Windows file time.
EPOCH = r"([6-9]\d{8}|1\d{9})(\d{3}){0,3}([.,]\d+)?|1[23]\d{16}"
DAY_DIGITS = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
DAY = r"\[?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4})"
PART_OF_A_DATE = r"(\d\d?[./]\d\d?\.?|(19|20)\d\d[-./]\d\d?|\d\d?[-./](19|20)\d\d)"
"""A day without its year, or a month."""
DAY_AND_MONTH = r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])"
MIDNIGHT = r"[T ]00:00(:00(\.0+)?)?"
TIME_OF_DAY = r"\d\d?:\d\d"
SPREADSHEET_DAYS = (32874, 54789)  # 1990 to 2050
HTTP_METHOD = r"GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|TRACE|PURGE|PROPFIND"
PROTOCOL = r" +((?i:https?)|[A-Z]+)/\d[\d.]*"
REQUEST_LINE = rf"[A-Z_-]+ +\S.*{PROTOCOL}|({HTTP_METHOD}) +(/|\w+://)\S*"
SUMMARY = r"(?i)(grand |row )?(totals?|sum|mean|average):?"
"""The label of a row or column that a spreadsheet adds."""
LOCATOR = r"(/|\w+://)\S*"
HOST = r"([\w-]+\.)+[A-Za-z][\w-]*(:\d+)?"
IP_WITH_PORT = r"(\d+(?:\.\d+){3}|\[[\da-fA-F:.]+\]):\d+"
ADDRESS = rf"\d+(\.\d+){{3}}|{IP_WITH_PORT}|[\da-fA-F]*(:[\da-fA-F]*){{3,7}}"
ZONE = r"[+-]\d{4}\]"
"""What is left of `[10/Oct/2000:13:55:36 -0700]` for the next field, where spaces divide."""
_COORDINATE = r"([-+−]?\d+\.\d+)°?"
POSITION = (
    rf"(?:(?i:SRID=\d+;)?(?i:POINT) *)?[(\[]? *{_COORDINATE}(?: *[,;/] *| +){_COORDINATE} *[)\]]?"
)

_MOMENT = (
    rf"{EPOCH}|{DAY}[T ,:].*|{DAY_DIGITS}(T\d{{4}}.*|[0-2]\d([0-5]\d){{2}}(\d{{3}})?)"
    r"|([A-Z][a-z]+,? )?(\d\d? [A-Z][a-z]+|[A-Z][a-z]+ \d\d?,?) \d{4},? \d.*"
    r"|([A-Z][a-z]{2} ){2} ?\d\d? \d\d:\d\d:\d\d (\S+ )?\d{4}"
)
# The words of key-value stores, block devices and object stores. The first one in a value counts.
_OPERATIONS = {
    "read": r"[hm]?get(s|all|range|ex)?|gats?|read|r[asm]*|head|lookup|fetch|list|exists",
    "delete": r"h?del|delete|remove|unlink|erase|discard|trim|unmap|purge|invalidate|ds?",
    "write": r"[hmp]?set(ex|nx)?|put|post|patch|copy|write|w[sfm]*|add|replace|cas|append|prepend"
    r"|(in|de)cr(by)?|insert|update|store|touch|expire|flush|[lr]push|[sz]add|upload|create",
}


def share(values: Values, pattern: str) -> float:
    """The share of the values that match."""
    return sum(bool(re.fullmatch(pattern, value)) for value in values) / max(len(values), 1)


def mostly(values: Values, pattern: str) -> bool:
    return share(values, pattern) > 0.5


def numbers(values: Values) -> list[float]:
    return [float(value.replace(",", ".")) for value in values if re.fullmatch(NUMBER, value)]


def rises(values: Values) -> bool:
    """Whether numbers, or else texts, seldom fall from one row to the next."""
    if found := numbers(values):
        return 10 * sum(later < earlier for earlier, later in pairwise(found)) <= len(found)
    return 0 < 10 * sum(later < earlier for earlier, later in pairwise(values)) + 1 <= len(values)


def are_row_numbers(values: Values) -> bool:
    """Whether nearly every number is one more than the one before."""
    steps = [later - earlier for earlier, later in pairwise(numbers(values))]
    return len(steps) > 1 and steps.count(1) >= 0.9 * (len(values) - 1)


def are_uneven_lists(rows: Rows) -> bool:
    """Whether rows hold whole numbers alone, and differ in length too much to be a table."""
    lengths = [len(row) - list(row).count("") for row in rows]
    uneven = len(set(lengths)) > 3 and 2 * max(map(lengths.count, set(lengths))) < len(rows)
    joined = (
        "".join(row).isdecimal() and all(row[:n]) for row, n in zip(rows, lengths, strict=True)
    )
    return uneven and all(joined)


def clock_kind(values: Values) -> Literal["day", "moment", "time of day", "number"] | None:
    """What a column would be if it held times. A moment has both a day and a time of day."""
    if share(values, rf"{DAY}({MIDNIGHT})?|{DAY_DIGITS}") > 0.9:
        return "day"
    if mostly(values, f"{_MOMENT}|{DAY}"):
        return "moment"
    if mostly(values, f"{TIME_OF_DAY}.*"):
        return "time of day"
    return "number" if mostly(values, NUMBER) else None


def are_spreadsheet_days(values: Values) -> bool:
    found, (first, last) = numbers(values), SPREADSHEET_DAYS
    return 2 * sum(first <= number <= last for number in found) > len(found)


def are_counts(values: Values) -> bool:
    return mostly(values, r"\d+(\.0+)?|\d{1,3}([.,' \u00a0\u202f]\d{3})+|\d(\.\d+)?[eE]\+?\d+")


def operation_of(value: str) -> str | None:
    """`read`, `write` or `delete` for values such as `gets`, `W` and `REST.DELETE.OBJECT`."""
    if re.fullmatch(r"[A-Za-z][A-Za-z._: -]{0,60}(10|16)?", value):
        for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", value):
            for kind, pattern in _OPERATIONS.items():
                if re.fullmatch(pattern, word.lower()):
                    return kind
    return None


def are_operations(values: Values) -> bool:
    """Whether nearly all are known operations. Words such as `post` prove nothing alone."""
    kinds = [operation_of(value) for value in values]
    is_sure = "read" in kinds or share(values, r"(?i).*(set|write|put).*") > 0
    return is_sure and 10 * kinds.count(None) <= len(kinds)
