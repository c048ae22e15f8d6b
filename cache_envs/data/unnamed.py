"""Tables with no header: the published formats, and a time beside an id."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

Rows = Sequence[Sequence[str]]

FORMAT_COLUMNS = {
    "movielens": {"user": 0, "content": 1, "time": 3},
    "umass": {"time": 0, "user": 2, "content": 4},
    "cdn": {"time": 0, "content": 1, "size": 2},
}
_NUMBER = r"\d+([.,]\d+)?"
# From 1989 to 2033, in seconds or a finer unit.
_EPOCH = r"([6-9]\d{8}|1\d{9})(\d{3}){0,3}([.,]\d+)?"
_DATE = r"\[?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4})([T ,:].*)?"


def recognise(rows: Rows, delimiter: str) -> str | None:
    """The published format that the first rows of a table are in, if any."""
    if _mostly(rows, _shaped(_NUMBER, r"\S+", r"\S+", "GETVIDEO", r"\S+", r"\S+")):
        return "umass"
    if _mostly(rows, _shaped(r"\d+", r"\d+", r"([0-5]([.,][05])?|10|[6-9])", _EPOCH)):
        return "movielens"
    # With commas, three bare columns follow no convention and could be anything.
    if delimiter in " \t" and _mostly(rows, _shaped(_NUMBER, r"\S+", r"\d+")):
        rows = [row for row in rows if len(row) == 3]
        if _is_time(rows, 0) or (_rises(rows, 0) and not _is_time(rows, 2)):
            return "cdn"
    return None


def guess_columns(rows: Rows, taken: dict[str, int]) -> dict[str, int]:
    """The time, if just one free column holds times; the content, if just one is then left."""
    width = max(map(len, rows), key=[len(row) for row in rows].count, default=0)
    rows = [row for row in rows if len(row) == width]
    free = [i for i in range(width) if i not in taken.values()]
    found = {}
    times = [i for i in free if _is_time(rows, i)]
    if "time" not in taken and len(times) == 1:
        # Ten-digit ids look like epoch times, beside a clock that starts at zero.
        rival = any(_rises(rows, i) for i in free) and not _rises(rows, times[0])
        if not (rival and re.fullmatch(_NUMBER, rows[0][times[0]])):
            found["time"] = times[0]
            free.remove(times[0])
    if "content" not in taken and len(free) == 1:
        found["content"] = free[0]
    return found


def _shaped(*patterns: str) -> Callable[[Sequence[str]], bool]:
    return lambda row: len(row) == len(patterns) and all(map(re.fullmatch, patterns, row))


def _mostly(rows: Rows, test: Callable[[Sequence[str]], object]) -> bool:
    return 2 * sum(bool(test(row)) for row in rows) > len(rows)


def _is_time(rows: Rows, column: int) -> bool:
    return _mostly(rows, lambda row: re.fullmatch(f"{_EPOCH}|{_DATE}", row[column]))


def _rises(rows: Rows, column: int) -> bool:
    texts = [row[column] for row in rows if re.fullmatch(_NUMBER, row[column])]
    values = [float(text.replace(",", ".")) for text in texts]
    falls = sum(later < earlier for earlier, later in pairwise(values))
    return bool(values) and 10 * falls <= len(values)
