"""`cache-envs reproduce`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cache_envs import __version__
from cache_envs.errors import InputError, unknown
from cache_envs.files import prepare_folder
from cache_envs.settings import parse_assignments
from training.cli import options
from training.cli.output import print_json, print_table, say
from training.report.progress import progress


def command(
    paper: Annotated[
        str, Argument(help="mean-field, matching, stackelberg, restaurant, evolutionary or all.")
    ],
    out: Annotated[Path, Option(help="Gets one folder per paper.")] = Path("results/papers"),
    traces: Annotated[
        list[Path] | None,
        Option("--trace", help="A request log that ranks stackelberg's contents."),
    ] = None,
    assignments: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="How to read that log.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Draw a paper's figures, and set each of its claims beside the measured value.

    Example: cache-envs reproduce evolutionary --out results/papers
    """
    from training.papers.reproduce import PAPERS, RANKED_BY_TRACE, reproduce, request_counts

    if paper not in (*PAPERS, "all"):
        raise unknown("paper", paper, (*PAPERS, "all"))
    papers = PAPERS if paper == "all" else (paper,)
    if traces and RANKED_BY_TRACE not in papers:
        raise InputError(f"only {RANKED_BY_TRACE} takes a trace; leave --trace out")
    if assignments and not traces:
        raise InputError("--set says how to read a trace; give --trace, or leave --set out")
    ranking = {}
    if traces:
        ranking["request_counts"] = request_counts(traces, parse_assignments(assignments or []))
    prepare_folder(out)
    claims: list[dict[str, Any]] = []
    with progress("Reproducing", len(papers)) as advance:
        for name in papers:
            claims += reproduce(name, out / name, **(ranking if name == RANKED_BY_TRACE else {}))
            advance(1)
    if as_json:
        print_json({"format": 1, "version": __version__, "claims": claims})
        return
    rows = [
        (c["paper"], c["claim"], _verdict(c), _show(c["stated"]), _show(c["measured"]))
        for c in claims
    ]
    print_table(("paper", "claim", "verdict", "stated", "measured"), rows, text_columns=3)
    for name in papers:
        verdicts = [c["verdict"] for c in claims if c["paper"] == name and c["counted"]]
        counts = (f"{each} {verdicts.count(each)}" for each in ("holds", "fails", "depends"))
        say(f"{name}: {', '.join(counts)}")
    say(f"Figures and their data are in {out}")


def _verdict(claim: dict[str, Any]) -> str:
    if not claim["counted"]:
        return "not counted: naive policies pass too"
    return f"depends on {claim['depends_on']}" if claim["depends_on"] else str(claim["verdict"])


def _show(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"
