"""What commands print. Results go to standard output, and progress to standard error."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from training.evaluation.rollout import Advance


def console(stderr: bool = False) -> Console:
    """A console for which users' text is never markup. Piped output is not squeezed to 80."""
    plain = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not plain.is_terminal:
        plain.width = 160
    return plain


def say(text: str) -> None:
    console().print(text, soft_wrap=True)


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False, default=lambda array: array.tolist()))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> None:
    """The first `text_columns` columns are set left, and the rest, numbers, right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        is_text = place < text_columns
        table.add_column(heading, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)


@contextmanager
def progress(description: str, total: float = 1.0) -> Iterator[Advance]:
    """A progress bar, shown in a terminal only, and the function that moves it."""
    errors = console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task(description, total=total)
        yield lambda share: bar.advance(task, share)
