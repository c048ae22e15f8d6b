"""The `cache-envs` command. Each subcommand has a file, and loads heavy libraries only when run."""

import sys
import warnings
from io import TextIOWrapper
from typing import Annotated

import typer

from cache_envs import __version__
from cache_envs.errors import InputError
from cache_envs.limits import explaining_memory
from training.cli import (
    benchmark,
    compare,
    data,
    inspect,
    listing,
    render,
    reproduce,
    solve,
    train,
    tune,
)
from training.evaluation.warned import noting_warnings
from training.jobs.job import JobLostError

app = typer.Typer(
    help="Does a learned caching policy beat the game-theoretic ones? Try: cache-envs compare",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("list")(listing.command)
app.command("compare")(compare.command)
app.command("benchmark")(benchmark.command)
app.command("train")(train.command)
app.command("tune")(tune.command)
app.command("solve")(solve.command)
app.command("reproduce")(reproduce.command)
app.command("inspect")(inspect.command)
app.command("render")(render.command)
app.add_typer(data.app, name="data")


@app.callback(invoke_without_command=True)
def _common(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        print(f"cache-envs {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A user's mistake ends with one message and exit status 2."""
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        line = " ".join(str(message).splitlines())
        if line not in said:
            said.add(line)
            print(f"warning: {line}", file=sys.stderr)

    for stream in (sys.stdout, sys.stderr):
        # A Windows code page lacks the papers' Greek letters, and may lack those of a user's names.
        if isinstance(stream, TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    typed = sys.argv[1:] if arguments is None else arguments
    try:
        with warnings.catch_warnings(), explaining_memory("the command"):
            warnings.showwarning = show
            with noting_warnings():
                app(arguments, prog_name="cache-envs", obj=typed)
    except (InputError, JobLostError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
