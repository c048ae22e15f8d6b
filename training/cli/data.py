"""`cache-envs data`"""

from dataclasses import asdict
from typing import Annotated, Any

from typer import Argument, Option, Typer

from cache_envs.data.published import PUBLISHED, Published, fetch, folder
from training.cli import options
from training.cli.output import print_json, print_table, say

FORMAT = 1
app = Typer(
    help="List or fetch public request logs.\n\nExample: cache-envs data get iqiyi-a",
    no_args_is_help=True,
)


def _facts(data: Published) -> dict[str, Any]:
    return asdict(data) | {"path": str(data.path) if data.path.is_file() else None}


@app.command("list")
def list_all(as_json: options.Json = False) -> None:
    """Show the public logs, and which have been fetched."""
    if as_json:
        print_json({"format": FORMAT, "data": {n: _facts(each) for n, each in PUBLISHED.items()}})
        return
    rows = ((n, "yes" if d.path.is_file() else "no", d.about) for n, d in PUBLISHED.items())
    print_table(("name", "fetched", "what it is"), rows, text_columns=3)
    say(f"`cache-envs data get NAME` keeps one in {folder()}, for --trace NAME.")


@app.command("get")
def get(
    names: Annotated[list[str], Argument(metavar="NAME...", help="See `cache-envs data list`.")],
    source: Annotated[
        str | None,
        Option("--from", metavar="DIR", help="Take the files from this folder, or a mirror's URL."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fetch public logs, check their hashes, and show their credit and terms.

    Example: cache-envs data get iqiyi-a
    """
    fetched = {}
    for name in names:
        fetched[name] = _facts(data := fetch(name, source))
        if not as_json:
            say(f"{name}: {data.about}\nKept in {data.path}")
            say(f"Credit: {data.credit}\nTerms: {data.terms}\nNext: cache-envs inspect {name}")
    if as_json:
        print_json({"format": FORMAT, "data": fetched})
