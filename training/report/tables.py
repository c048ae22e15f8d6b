"""A table, and its writers for plain text, Markdown, LaTeX and CSV.

The terminal's is `training.cli.output`, and the page's `page.html`. In all of them a user's text
stays text.
"""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}"}
)


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    """What stands below the rows."""
    text_columns: int = 1
    """So many columns are set left, and the rest, numbers, right."""
    setting: str = ""
    """A swept setting. Each row then starts with its value, which has no heading."""

    def sections(self) -> list[tuple[str, list[Sequence[str]]]]:
        """The rows at each value of the `setting`, by subtitle. Without one, all rows by none."""
        if not self.setting:
            return [("", list(self.rows))]
        by_value = groupby(self.rows, key=lambda row: row[0])
        return [(f"{self.setting} = {at}", [row[1:] for row in rows]) for at, rows in by_value]


def as_bytes(text: str) -> bytes:
    """A file's name, and so a label, may hold bytes that are not UTF-8."""
    return text.encode(errors="backslashreplace")


def printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def as_text(table: Table) -> str:
    blocks = []
    for subtitle, rows in table.sections():
        widths = [max(map(len, column)) for column in zip(table.headings, *rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)) for row in (table.headings, *rows)]
        blocks.append("\n".join(printable(line).rstrip() for line in (subtitle, *lines) if line))
    return "\n".join(["\n\n".join(blocks), *table.notes])


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", " ".join(text.split()))


def as_markdown(table: Table) -> str:
    rows = [table.headings, ["---"] * len(table.headings), *table.rows]
    lines = (f"| {' | '.join(map(escape_markdown, row))} |" for row in rows)
    return "\n\n".join(["\n".join(lines), *map(escape_markdown, table.notes)])


def escape_latex(text: str) -> str:
    return " ".join(text.split()).translate(LATEX).replace("--", "-{}-")


def as_latex(table: Table) -> str:
    """One booktabs `tabular`, whose first and last columns are text. Its title is a comment."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escape_latex, cells)) + r" \\"

    def across(form: str, command: str, text: str) -> str:
        return rf"\multicolumn{{{count}}}{{{form}}}{{{command % escape_latex(text)}}} \\"

    count = len(table.headings)
    lines = [rf"% Needs \usepackage{{booktabs}}. {escape_latex(table.title)}"]
    lines += [rf"\begin{{tabular}}{{l{'r' * (count - 2)}l}}", r"\toprule", line(table.headings)]
    for subtitle, rows in table.sections():
        lines.append(r"\midrule")
        if subtitle:
            lines.append(across("l", r"\emph{%s}", subtitle))
        lines += map(line, rows)
    lines.append(r"\bottomrule")
    lines += (across(r"p{0.9\linewidth}", r"\footnotesize %s", note) for note in table.notes)
    return "\n".join([*lines, r"\end{tabular}"])


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in rows)
    return text.getvalue()
