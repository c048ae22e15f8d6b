"""Where a file's table starts and what divides its fields, judged from its first lines."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from cache_envs.data.columns import role_of
from cache_envs.errors import InputError

# A space stands for any run of spaces.
_DELIMITERS = ",;\t| "
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 4000


@dataclass(frozen=True)
class Layout:
    """The shape of a text file.

    Attributes:
        delimiter: None where each line is one value.
        header: the names of the columns.
        first_line: the number of the line after the header or the title.
        doubtful_lines: the lines before that one which could have been requests.
    """

    delimiter: str | None
    header: tuple[str, ...]
    first_line: int
    doubtful_lines: tuple[int, ...] = ()


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip('" ').startswith("#")

    def fields(self, delimiter: str) -> list[str]:
        """The line's fields, less the empty ones at its end."""
        text = self.text.strip() if delimiter == " " else self.text
        if self.is_comment:
            text = re.sub(r"^ *#+ +(?=\w)", "", text)
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        while fields and not fields[-1].strip():
            fields.pop()
        return [field.strip() for field in fields]


def detect_layout(text: str) -> Layout:
    """Find the header below any title or comments; failing that, take each line as one id."""
    sample = list(islice(_filled_lines(text), _SAMPLE_LINES))
    return _table(sample) or _id_list([line for line in sample if not line.is_comment])


def _filled_lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(re.finditer(r"(.*)\n", text), start=1):
        if re.search(r'[^\s,;|"]', line[1]):
            yield _Line(number, line[1][:_SAMPLE_CHARACTERS])


def _table(sample: list[_Line]) -> Layout | None:
    """The layout under the likeliest header, over all lines and delimiters."""
    candidates = []
    for delimiter in _DELIMITERS:
        rows = {line: line.fields(delimiter) for line in sample}
        for line, names in rows.items():
            if not _like_header(names):
                continue
            others = {row.number: fields for row, fields in rows.items() if not row.is_comment}
            widths = [len(fields) for number, fields in others.items() if number > line.number]
            doubtful = tuple(
                number
                for number, fields in others.items()
                if number < line.number and len(fields) == len(names) and _has_number(fields)
            )
            layout = Layout(delimiter, tuple(names), line.number + 1, doubtful)
            if evidence := _evidence(layout, widths, line.is_comment):
                candidates.append((evidence, layout))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def _like_header(fields: list[str]) -> bool:
    return len(fields) > 1 and any(map(role_of, fields)) and not _has_number(fields)


def _has_number(fields: list[str]) -> bool:
    return any(field[:1].isdigit() for field in fields)


def _evidence(layout: Layout, widths: list[int], commented: bool) -> tuple[int, ...] | None:
    """What speaks for a header, weightiest first, given the `widths` of the rows below it.

    Titles, comments and values may use a word such as `video` in passing, so one usual name is
    not enough unless the line's place and width bear it out. None if they do not.
    """
    roles = {role_of(name) for name in layout.header} - {None}
    matching = widths.count(len(layout.header))
    fits = 2 * matching >= len(widths) > 0
    prose = commented or layout.delimiter == " "
    if len(roles) == 1 and (layout.doubtful_lines or max(widths, default=2) < 2):
        return None
    if prose and not fits and not ("content" in roles and len(roles) > 1):
        return None
    if layout.delimiter == " " and widths and not matching:
        return None
    return fits, "content" in roles, not prose, len(roles), -layout.first_line


def _id_list(sample: list[_Line]) -> Layout:
    """One id a line, perhaps under a title or a column name."""
    if not sample:
        raise InputError("the file has only comments or empty rows; add one request a line")
    for line in sample:
        name = line.text.strip(_DELIMITERS + '"')
        if role_of(name):
            return Layout(None, (name,), line.number + 1)
        if not _is_divided(line):
            break
    divided = [line for line in sample if _is_divided(line)]
    if 2 * len(divided) > len(sample):
        raise InputError(
            f"line {divided[0].number} has several fields ({divided[0].text[:60]!r}) but no "
            "header names them; start the file with a line such as 'time,content', "
            "or with 'content' alone if each whole line is one id"
        )
    title = divided if divided == sample[: len(divided)] else []
    first_line = title[-1].number + 1 if title else 1
    return Layout(None, ("content",), first_line, tuple(line.number for line in title))


def _is_divided(line: _Line) -> bool:
    return any(len(line.fields(delimiter)) > 1 for delimiter in _DELIMITERS)
