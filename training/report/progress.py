"""Progress bars, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from training.evaluation.rollout import Advance


@contextmanager
def progress(description: str, total: float = 1.0) -> Iterator[Advance]:
    """A progress bar, shown in a terminal only, and the function that moves it."""
    errors = Console(stderr=True, markup=False, emoji=False, highlight=False)
    shown = {"transient": True, "disable": not errors.is_terminal, "redirect_stdout": False}
    with Progress(console=errors, **shown) as bar:  # type: ignore[arg-type]
        task = bar.add_task(description, total=total)
        yield lambda share: bar.advance(task, share)
