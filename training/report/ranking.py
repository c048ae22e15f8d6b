"""The ranking of a comparison or a sweep: its rows, and the columns that each table takes."""

from collections.abc import Callable, Sequence
from typing import Any

from cache_envs.model import COST_TERMS
from training.evaluation.summary import DISTANCES, Comparison, Results, cost_terms, extra_metrics
from training.report.tables import Table
from training.report.wording import (
    cost_format,
    input_notes,
    kind,
    result_notes,
    show,
    warning_notes,
)

Row = dict[str, Any]
"""One policy's results in one comparison, the paired ones too. An interval is under `KEY_ci`."""
Column = tuple[str, Callable[[Row], str]]
"""A heading, and what a row has under it."""
UNTUNED = " (untuned)"
SCALE = "cost of the reference"
"""The key of a row that decides how its costs are written."""
MEASURES = {
    "hit_ratio": ("Request hit ratio", "hits", ".1%"),
    "wire_hit_ratio": ("Wire hit ratio", "by wire", ".1%"),
    "byte_hit_ratio": ("Byte hit ratio", "byte hits", ".1%"),
    "delay_seconds": ("Delay (s)", "delay", ".3f"),
    "exploitability": ("Exploitability", "exploit.", ".2%"),
    "worst_exploitability": ("Worst player's", "worst", ".2%"),
    "saving": ("Saving over none", "saving", ".1%"),
}
"""What a row may have besides costs: each one's heading, short heading and format."""
CSV_COLUMNS = (
    *("policy", "kind", "cost", "ci_low", "ci_high", *COST_TERMS, "hit_ratio", "requests"),
    *("misses", "against", "difference", "difference_low", "difference_high", "significant"),
    *("decision_ms", "learned_from", "tuning", "no_equilibrium"),
)


def ranked(results: Results, comparisons: Sequence[Comparison] = ()) -> list[Row]:
    """From the cheapest policy, and in a sweep at one `value` after another.

    Args:
        comparisons: those behind the results, which add each row's `decision_ms`.
    """
    rows = []
    for place, run in enumerate(results.get("runs", [results])):
        value = results["sweep"]["values"][place] if "sweep" in results else None
        for name, result in sorted(run["policies"].items(), key=lambda item: item[1]["cost"]):
            row = result["paired"] | result | {"policy": name, "against": run["against"]}
            row |= {"value": value, "cost_ci": row["ci"], "difference_ci": row["paired"]["ci"]}
            row[SCALE] = run["policies"][run["against"]]["cost"]
            if comparisons:
                rollout = comparisons[place].rollouts[name]
                row["decision_ms"] = 1000 * rollout.decision_seconds / rollout.costs.size
            rows.append(row)
    return rows


def _label(row: Row) -> str:
    return str(row["policy"]) + UNTUNED * (row.get("tuning") == "skipped")


def _label_and_source(row: Row) -> str:
    return _label(row) + (f" (from {row['learned_from']})" if "learned_from" in row else "")


def _number(key: str, form: str, plus_minus: str = "") -> Callable[[Row], str]:
    """Given a sign for it, half the width of its interval follows the number."""

    def cell(row: Row) -> str:
        if plus_minus and (ci := row.get(f"{key}_ci")):
            text = f"{row[key]:{form}}{plus_minus}{(ci[1] - ci[0]) / 2:{form}}"
            return text.replace("%+/-", "+/-")  # In the terminal, one per cent sign serves both.
        return f"{row[key]:{form}}" if key in row else ""

    return cell


def _span(ci: Sequence[float] | None, form: str) -> str:
    return f"{ci[0]:{form}} to {ci[1]:{form}}" if ci else "n/a"


def _form(row: Row, decimals: int = 4) -> str:
    return cost_format(row[SCALE], decimals)


def _cost(key: str, decimals: int = 4, sign: str = "") -> Callable[[Row], str]:
    return lambda row: _number(key, sign + _form(row, decimals))(row)


def _margin(row: Row) -> str:
    return f"{(row['ci'][1] - row['ci'][0]) / 2:{_form(row)}}" if row["ci"] else "n/a"


def _relative(row: Row) -> str:
    if (share := row["relative"]) is None:
        return "n/a"
    return f"{share:+.1%}" if abs(share) < 0.9995 else f"{share:+.0%}"


def _verdict(row: Row) -> str:
    if not row["significant"]:
        return "not significant" if row["difference_ci"] else "no interval"
    return "lower" if row["difference"] < 0 else "higher"


def _paired(cell: Callable[[Row], str], reference: str = "") -> Callable[[Row], str]:
    """The reference has no difference from itself, and shows that text instead."""
    return lambda row: reference if row["policy"] == row["against"] else cell(row)


COSTS: list[Column] = [
    ("Cost per step", _cost("cost")),
    ("95% interval", lambda row: _span(row["ci"], _form(row))),
    ("Difference", _paired(lambda row: f"{row['difference']:+{_form(row)}} ({_relative(row)})")),
    ("Paired 95% interval", _paired(lambda row: _span(row["difference_ci"], f"+{_form(row)}"))),
    ("Verdict", _paired(_verdict, "reference")),
]
BRIEF: list[Column] = [
    ("policy", _label),
    ("kind", lambda row: str(row.get("learned_from", row["kind"]))),
    ("cost", _cost("cost")),
    ("+/-", _margin),
    ("vs ref", _paired(lambda row: _relative(row) + ("*" if row["significant"] else " "), "ref ")),
]


def _table(results: Results, title: str, columns: Sequence[Column], **rest: Any) -> Table:
    setting = results["sweep"]["key"] if "sweep" in results else ""
    rows = [
        [*[show(row["value"])] * bool(setting), *(cell(row) for _, cell in columns)]
        for row in ranked(results)
    ]
    return Table(title, [heading for heading, _ in columns], rows, setting=setting, **rest)


def _measured(results: Results) -> list[str]:
    """The `MEASURES` that say something here. With equal sizes, bytes hit as requests do."""
    rows, runs = ranked(results), results.get("runs", [results])
    keys = [key for key in MEASURES if any(key in row for row in rows)]
    equal_sizes = all(run.get("equal_sizes") for run in runs)
    return [key for key in keys if not (key == "byte_hit_ratio" and equal_sizes)]


def _own(results: Results, plus_minus: str = "") -> list[Column]:
    return [(name, _number(name, ".4g", plus_minus)) for name in extra_metrics(results)]


def for_python(results: Results) -> Table:
    """What `training.table` gives."""
    columns = [("Policy", _label), *COSTS, *_own(results)]
    return _table(results, "Ranking", columns, notes=warning_notes(results))


def for_paper(results: Results) -> Table:
    """It fits a page, so what an agent learned from stands beside its name."""
    about = [f"Differences are from {results['against']}.", *result_notes(results)]
    title = " ".join([*about, f"cache-envs {results['version']}."])
    columns = [("Policy", _label_and_source), *_own(results), *COSTS]
    return _table(results, title, columns)


def for_page(results: Results) -> Table:
    more = [(MEASURES[key][0], _number(key, MEASURES[key][2], " ± ")) for key in _measured(results)]
    note = (
        f"Differences are from {results['against']}, on the same episodes. One is significant if "
        "its paired interval leaves out 0, with no correction for the number of policies."
    )
    columns = [("Policy", _label), *COSTS, *more, *_own(results, " ± "), ("Kind", kind)]
    return _table(results, "Ranking", columns, notes=[note])


def paid_terms(results: Results) -> list[str]:
    """The terms of the cost, less the usual ones if a user's own have taken their place."""
    terms = cost_terms((rows := ranked(results))[0])
    if len(terms) == len(COST_TERMS):
        return terms
    return [term for term in terms if term not in COST_TERMS or any(row[term] for row in rows)]


def _brief_columns(results: Results) -> list[Column]:
    """What follows the costs in 80 columns. The cost's terms are the first to give way."""

    def short(*keys: str, plus_minus: str = "") -> list[Column]:
        found = (key for key in keys if key in _measured(results))
        return [(MEASURES[key][1], _number(key, MEASURES[key][2], plus_minus)) for key in found]

    saving, hits, own = short("saving"), short("hit_ratio"), _own(results)
    selfish = "exploitability", "worst_exploitability"
    if "sweep" in results:
        return saving + hits + own + short(*selfish)
    first, config = ranked(results)[0], results["config"]
    by_request = "candidates" in config
    details = [(key, _cost(key, 3, "+")) for key in DISTANCES if key in first]
    if by_request or (config.get("trace") and not details):
        hits += short("byte_hit_ratio")
    if by_request and hits[1:]:
        hits[0] = "request hits", hits[0][1]
    hits += short("wire_hit_ratio")
    if by_request or short(*selfish):
        details = []
    elif not (details or saving or hits[1:] or len(terms := paid_terms(results)) + len(own) > 3):
        headings = dict(zip(COST_TERMS, ("delay", "backh.", "cache"), strict=True))
        details = [(headings.get(term, term), _cost(term, 3)) for term in terms]
    return saving + details + hits + own + short(*selfish, plus_minus="+/-")


def for_terminal(results: Results) -> Table:
    rows, against = ranked(results), results["against"]
    notes = [f"vs ref: difference from {against}."]
    if any(row["ci"] for row in rows):
        notes = [f"vs ref: paired difference from {against}; * significant, otherwise not."]
    if "saving" in _measured(results):
        notes.append(
            "saving: the share of the cost of `none`, which caches nothing, that a policy saves."
        )
    if any("learned_from" in row for row in rows):
        notes.append("An agent's kind is what it learned from.")
    notes += [*result_notes(results), *warning_notes(results)]
    title = f"{results['env']}, seed {results['seed']}: mean cost per step, lower is better"
    title, columns = "\n".join([title, *input_notes(results)]), BRIEF + _brief_columns(results)
    return _table(results, title, columns, notes=notes, text_columns=2)


def for_spreadsheet(results: Results, rows: Sequence[Row]) -> list[list[Any]]:
    """The headings and the rows, unrounded. A sweep's have the value in front."""
    measured = [key for key in MEASURES if any(key in row for row in rows)]
    measured += extra_metrics(results)
    more = [key + end for key in measured for end in ("", "_low", "_high")]
    columns = list(dict.fromkeys([*CSV_COLUMNS, *cost_terms(rows[0]), *more]))
    lines = [[results["sweep"]["key"], *columns] if "sweep" in results else columns]
    for row in rows:
        ends = {
            key.removesuffix("_ci") + end: number
            for key in row
            if key.rpartition("_")[2] == "ci"
            for end, number in zip(("_low", "_high"), row[key] or (), strict=False)
        }
        value = row["value"] if type(row["value"]) in (int, float) else show(row["value"])
        lines.append([*[value] * ("sweep" in results), *map((row | ends).get, columns)])
    return lines
