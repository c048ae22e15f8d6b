"""What commands print."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import rich.table
from rich import box
from rich.console import Console

from training.evaluation.warned import warned
from training.report.tables import Table


def console(stderr: bool = False) -> Console:
    """A console for which users' text is never markup. Piped output is not squeezed to 80."""
    plain = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not plain.is_terminal:
        plain.width = 160
    return plain


def say(text: str) -> None:
    console().print(text, soft_wrap=True)


def print_json(result: dict[str, Any]) -> None:
    """With all that the command has warned of."""
    value = result | {"warnings": list(dict.fromkeys([*result.get("warnings", ()), *warned()]))}
    print(json.dumps(value, allow_nan=False, default=lambda array: array.tolist()))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> None:
    """The first `text_columns` columns are set left, and the rest, numbers, right."""
    table = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        is_text = place < text_columns
        table.add_column(heading, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)


def show_table(table: Table) -> None:
    """With its title and notes. A swept setting is the first column, and names each value once."""
    headings, rows = table.headings, table.rows
    if table.setting:
        before = [None, *(row[0] for row in rows)]
        rows = [("" if at == before[n] else at, *rest) for n, (at, *rest) in enumerate(rows)]
        headings = table.setting, *headings
    say(table.title)
    print_table(headings, rows, table.text_columns + bool(table.setting))
    for note in table.notes:
        say(note)
