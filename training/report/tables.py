"""Results as rows: rounded for reading, and in full for a CSV file."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cache_envs.model import COST_TERMS
from training.evaluation.summary import Comparison, Results, cost_terms
from training.report.wording import kind, marked, percent, ranked, show, span, verdict, with_margin

LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}"}
)
CSV_COLUMNS = (
    *("policy", "kind", "cost", "ci_low", "ci_high", *COST_TERMS, "hit_ratio", "requests"),
    *("misses", "against", "difference", "difference_low", "difference_high", "significant"),
    *("decision_ms", "learned_from", "tuning", "no_equilibrium"),
)
MORE = {
    "hit_ratio": ("Request hit ratio", ".1%"),
    "wire_hit_ratio": ("Wire hit ratio", ".1%"),
    "byte_hit_ratio": ("Byte hit ratio", ".1%"),
    "delay_seconds": ("Delay (s)", ".3f"),
    "exploitability": ("Exploitability", ".2%"),
    "worst_exploitability": ("Worst player's", ".2%"),
    "saving": ("Saving over none", ".1%"),
}
"""Figures with intervals that a result may have: each one's heading and format."""
FIRST_COLUMNS = 6


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Mapping[str, Sequence[str]]
    """By policy, whose name is the first column."""


def ranking(results: Results, title: str = "Ranking") -> Table:
    headings = ("Policy", "Cost per step", "95% interval", "Difference", "Paired 95% interval")
    rows, first = {}, results["policies"][results["against"]]
    more = {key: each for key, each in MORE.items() if key in first}
    if results.get("equal_sizes"):
        more.pop("byte_hit_ratio", None)
    for name, result in ranked(results).items():
        paired = result["paired"]
        difference = (f"{paired['difference']:+.4f} ({percent(paired)})", span(paired["ci"], "+"))
        rows[marked(name, result)] = (
            f"{result['cost']:.4f}",
            span(result["ci"]),
            *(("", "") if name == results["against"] else difference),
            verdict(results, name),
            *(with_margin(result, key, form) for key, (_, form) in more.items()),
            kind(result),
        )
    return Table(title, (*headings, "Verdict", *(name for name, _ in more.values()), "Kind"), rows)


def rankings(results: Results) -> list[Table]:
    """The one table of a comparison, or one for each value of a sweep."""
    if "sweep" not in results:
        return [ranking(results)]
    key, values = results["sweep"]["key"], results["sweep"]["values"]
    return [
        ranking(run, f"{key} = {show(value)}")
        for value, run in zip(values, results["runs"], strict=True)
    ]


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", " ".join(text.split()))


def as_markdown(table: Table) -> str:
    rows = [table.headings, ["---"] * len(table.headings)]
    rows += [(name, *cells) for name, cells in table.rows.items()]
    return "\n".join(f"| {' | '.join(map(escape_markdown, row))} |" for row in rows)


def as_text(tables: Sequence[Table]) -> str:
    """The first columns, aligned. The tables of a sweep each have their title."""

    def plain(text: str) -> str:
        return "".join(each if each.isprintable() else " " for each in text)

    blocks = []
    for table in tables:
        rows = [table.headings, *((plain(name), *cells) for name, cells in table.rows.items())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:FIRST_COLUMNS]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        blocks.append("\n".join([plain(table.title)] * (len(tables) > 1) + lines))
    return "\n\n".join(blocks)


def escape_latex(text: str) -> str:
    return " ".join(text.split()).translate(LATEX).replace("--", "-{}-")


def as_latex(tables: Sequence[Table], note: str, warnings: Sequence[str] = ()) -> str:
    """One booktabs `tabular`, of the first columns, so that it fits a page.

    What an agent learned from stands beside its name, and the warnings below the rows.
    """

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escape_latex, cells[:FIRST_COLUMNS])) + r" \\"

    lines = [rf"% Needs \usepackage{{booktabs}}. {escape_latex(note)}", r"\begin{tabular}{lrrrrl}"]
    lines += [r"\toprule", line(tables[0].headings)]
    for table in tables:
        lines.append(r"\midrule")
        if len(tables) > 1:
            lines.append(rf"\multicolumn{{6}}{{l}}{{\emph{{{escape_latex(table.title)}}}}} \\")
        for name, cells in table.rows.items():
            _, learned, source = cells[-1].partition("learned from ")
            lines.append(line((f"{name} (from {source})" if learned else name, *cells)))
    lines.append(r"\bottomrule")
    for text in map(escape_latex, warnings):
        lines.append(rf"\multicolumn{{6}}{{p{{0.9\linewidth}}}}{{\footnotesize {text}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])


def decision_ms(comparison: Comparison, name: str) -> float:
    """Mean time for one step of one episode."""
    rollout = comparison.rollouts[name]
    return 1000 * rollout.decision_seconds / rollout.costs.size


def _further_keys(results: Results) -> tuple[list[str], list[str]]:
    """A user's cost terms, and the keys of `MORE` that some policy has."""
    policies = results["policies"].values()
    terms = [term for term in cost_terms(next(iter(policies))) if term not in COST_TERMS]
    return terms, [key for key in MORE if any(key in result for result in policies)]


def csv_columns(results: Results) -> list[str]:
    terms, more = _further_keys(results)
    names = (key + end for key in more for end in ("", "_low", "_high"))
    return [*CSV_COLUMNS, *terms, *(name for name in names if name not in CSV_COLUMNS)]


def csv_rows(comparison: Comparison, results: Results) -> list[tuple[Any, ...]]:
    """A row under `csv_columns` for each policy."""
    terms, more = _further_keys(results)

    def further(result: Results) -> Iterator[Any]:
        yield from (result[term] for term in terms)
        for key in more:
            yield from [result.get(key)] * (key not in CSV_COLUMNS)
            yield from result.get(f"{key}_ci") or (None, None)

    return [
        (
            *(name, result["kind"], result["cost"], *(result["ci"] or (None, None))),
            *(result[key] for key in (*COST_TERMS, "hit_ratio", "requests", "misses")),
            *(results["against"], result["paired"]["difference"]),
            *(result["paired"]["ci"] or (None, None)),
            *(result["paired"]["significant"], decision_ms(comparison, name)),
            *map(result.get, ("learned_from", "tuning", "no_equilibrium")),
            *further(result),
        )
        for name, result in ranked(results).items()
    ]


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in rows)
    return text.getvalue()
