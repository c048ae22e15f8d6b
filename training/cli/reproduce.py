"""`cache-envs reproduce`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cache_envs.errors import unknown
from cache_envs.files import prepare_folder
from training.cli import options
from training.cli.output import print_json, print_table, progress, say


def command(
    paper: Annotated[
        str, Argument(help="mean-field, matching, stackelberg, restaurant, evolutionary or all.")
    ],
    out: Annotated[Path, Option(help="Gets one folder a paper.")] = Path("results/papers"),
    as_json: options.Json = False,
) -> None:
    """Draw a paper's figures, and set each of its claims beside the measured value.

    Example: cache-envs reproduce evolutionary --out results/papers
    """
    from training.reproduce import PAPERS, reproduce

    if paper not in (*PAPERS, "all"):
        raise unknown("paper", paper, (*PAPERS, "all"))
    papers = PAPERS if paper == "all" else (paper,)
    prepare_folder(out)
    claims: list[dict[str, Any]] = []
    with progress("Reproducing", len(papers)) as advance:
        for name in papers:
            claims += reproduce(name, out / name)
            advance(1)
    if as_json:
        print_json({"format": 1, "claims": claims})
        return
    rows = [
        (c["paper"], c["claim"], _show(c["stated"]), _show(c["measured"]), _show(c["holds"]))
        for c in claims
    ]
    print_table(("paper", "claim", "stated", "measured", "holds"), rows, text_columns=2)
    say(f"Figures and their data are in {out}")


def _show(value: float | str | bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:.3g}"
