"""Results as tables that fit 80 columns."""

from training.cli.output import print_table, say
from training.evaluation.exploitability import MEASURES
from training.evaluation.summary import Results, cost_terms
from training.report import wording
from training.report.wording import half_width, marked, show, starred


def _kind(result: Results) -> str:
    return str(result.get("learned_from", result["kind"]))


def _has_savings(*runs: Results) -> bool:
    return all("saving" in run["policies"][run["against"]] for run in runs)


def _say_notes(results: Results) -> None:
    runs, against = results.get("runs", [results]), results["against"]
    if any(run["policies"][against]["ci"] for run in runs):
        say(f"vs ref: paired difference from {against}; * significant, otherwise not.")
    else:
        say(f"vs ref: difference from {against}.")
    if _has_savings(*runs):
        say("saving: the share of the cost of `none`, which caches nothing, that a policy saves.")
    if any("learned_from" in result for result in runs[0]["policies"].values()):
        say("An agent's kind is what it learned from.")
    for note in *wording.result_notes(results), *wording.warning_notes(results):
        say(note)


def print_comparison(results: Results) -> None:
    """The ranking. Where bounds were run, the distances from them take the cost terms' place."""
    say(f"{results['env']}, seed {results['seed']}: mean cost per step, lower is better")
    for note in wording.input_notes(results):
        say(note)
    policies = wording.ranked(results)
    distances: dict[str, str] = {
        key: key for key in ("regret", "gap") if key in policies[results["against"]]
    }
    columns = distances or {
        term: term.removesuffix("_cost").replace("backhaul", "backh.")
        for term in cost_terms(policies[results["against"]])
    }
    by_request, saves = "candidates" in results["config"], _has_savings(results)
    is_sized_log = bool(results["config"].get("trace")) and not distances
    by_bytes = (by_request or is_sized_log) and not results.get("equal_sizes")
    if by_request or by_bytes:
        columns = {}
    elif saves:
        columns = distances
    hits: tuple[str, ...] = (
        ("request hits" if by_request else "hits", "byte hits") if by_bytes else ("hits",)
    )
    if wired := "wire_hit_ratio" in policies[results["against"]]:
        hits, columns = (*hits, "by wire"), distances
    if exploited := wording.is_exploited(results):
        columns = {}
    rows = [
        (
            *(marked(name, result), _kind(result), f"{result['cost']:.4f}", half_width(result)),
            starred(results, name),
            *[f"{result.get('saving', 0):.1%}"] * saves,
            *(f"{result[key]:{'+' if distances else ''}.3f}" for key in columns),
            f"{result['hit_ratio']:.1%}",
            *[f"{result['byte_hit_ratio']:.1%}" if "byte_hit_ratio" in result else ""] * by_bytes,
            *[f"{result['wire_hit_ratio']:.1%}" if "wire_hit_ratio" in result else ""] * wired,
            *wording.exploitability(result)[: 2 * exploited],
        )
        for name, result in policies.items()
    ]
    headings = ("policy", "kind", "cost", "+/-", "vs ref", *["saving"] * saves, *columns.values())
    print_table((*headings, *hits, *("exploit.", "worst") * exploited), rows, text_columns=2)
    _say_notes(results)


def print_sweep(results: Results) -> None:
    """The ranking at each value, one below the other."""
    say(f"{results['env']}, seed {results['seed']}: mean cost per step, lower is better")
    exploited, saves = wording.is_exploited(results["runs"][0]), _has_savings(*results["runs"])
    for note in dict.fromkeys(run["reading"] for run in results["runs"] if "reading" in run):
        say(note)
    rows = [
        (
            *("" if place else show(value), marked(name, result), _kind(result)),
            *(f"{result['cost']:.4f}", half_width(result)),
            *(starred(run, name), *[f"{result.get('saving', 0):.1%}"] * saves),
            f"{result['hit_ratio']:.1%}",
            *(f"{result[key]:.2%}" if key in result else "" for key in MEASURES if exploited),
        )
        for value, run in zip(results["sweep"]["values"], results["runs"], strict=True)
        for place, (name, result) in enumerate(wording.ranked(run).items())
    ]
    headings = (
        results["sweep"]["key"],
        "policy",
        "kind",
        "cost",
        "+/-",
        "vs ref",
        *["saving"] * saves,
    )
    print_table((*headings, "hits", *("exploit.", "worst") * exploited), rows, text_columns=3)
    _say_notes(results)
