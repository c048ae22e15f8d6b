"""Which figures a comparison and a sweep have, and what is said under each."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cache_envs.model import COST_TERMS
from training.evaluation.summary import Comparison, Results
from training.evaluation.sweep import are_numbers
from training.report.curves import Curve
from training.report.drawing import wrapped
from training.report.panels import Dots, Lines, Stacks
from training.report.tables import decision_ms
from training.report.wording import ranked, ranked_names, show

COST = "Mean cost per step (lower is better)"
DIFFERENCE = "Difference in cost per step"
HITS = "Hit ratio (% of requests)"
TERMS = {term: term.removesuffix("_cost") for term in COST_TERMS}
UNITS = {"cache_size": " (contents)"}
"""For a setting whose name and description give none."""
MOST_POINTS = 50
NAMES = (
    *("cost", "difference", "cost-terms", "cost-over-time", "hit-ratio", "decision-time"),
    *("learning", *(f"{term}-cost" for term in TERMS.values())),
)
"""The stem of every file that a figure may have."""


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    panel: Dots | Stacks | Lines
    caption: str


def _difference_title(results: Results) -> str:
    return wrapped(f"Paired difference from {results['against']}", 60)


def _over_time(comparison: Comparison, names: list[str]) -> Plot:
    costs = {name: comparison.rollouts[name].costs.mean(axis=0) for name in names}
    steps = np.arange(1, len(costs[names[0]]) + 1)
    size = -(-len(steps) // MOST_POINTS)
    starts = steps[::size] - 1

    def means(values: Any) -> Any:
        return np.add.reduceat(values, starts) / np.diff(starts, append=len(steps))

    series = {name: means(values) for name, values in costs.items()}
    panel = Lines("Time (steps)", "Cost per step", means(steps) if size > 1 else steps, series)
    caption = "The mean over episodes" + (f", in windows of {size} steps." if size > 1 else ".")
    return Plot("cost-over-time", "Cost over time", panel, caption)


def learning_plots(curves: Mapping[str, Curve], rivals: Mapping[str, float]) -> list[Plot]:
    """Agents' curves, with a level line for each rival."""
    if not curves:
        return []
    costs = [cost for curve in curves.values() for cost in curve.values()]
    ends = [*(min(curve.values()) for curve in curves.values()), *rivals.values()]
    # An untrained agent's cost would flatten the part of the plot that matters.
    top = max(ends) + max(ends) - min(ends)
    cut = bool(rivals) and max(costs) > top > min(ends)
    panel = Lines(
        "Reinforcement learning (thousands of steps)",
        "Validation cost per step",
        [],
        {name: list(curve.values()) for name, curve in curves.items()},
        own_x={name: np.array(list(curve)) / 1000 for name, curve in curves.items()},
        levels=rivals,
        y_range=(min(ends) - 0.05 * (top - min(ends)), top) if cut else None,
    )
    caption = "On validation episodes, with the settings of each agent's own training."
    if rivals:
        caption += " Level lines are scripted policies, as shipped, on the same episodes."
    if cut:
        caption += f" The axis is cut: the highest cost is {max(costs):.2f}."
    return [Plot("learning", "Learning curves", panel, caption)]


def comparison_plots(comparison: Comparison, results: Results) -> list[Plot]:
    policies = ranked(results)

    def each(read: Callable[[Results], Any]) -> dict[str, Any]:
        return {name: read(result) for name, result in policies.items()}

    pairs = each(lambda result: result["paired"])
    has_intervals = bool(pairs[results["against"]]["ci"])
    bars = "Bars are 95% intervals." if has_intervals else "One episode gives no interval."
    times = {name: decision_ms(comparison, name) for name in policies}
    return [
        Plot(
            "cost",
            "Ranking by cost",
            Dots(COST, each(lambda r: r["cost"]), each(lambda r: r["ci"])),
            f"{bars} The paired differences, and not an overlap here, tell two policies apart.",
        ),
        Plot(
            "difference",
            _difference_title(results),
            Dots(
                f"{DIFFERENCE} (below 0 is cheaper)",
                {name: pair["difference"] for name, pair in pairs.items()},
                {name: pair["ci"] for name, pair in pairs.items()},
                hollow=[name for name, pair in pairs.items() if not pair["significant"]],
                zero_line=True,
            ),
            f"{bars} A hollow dot is the reference, or a difference that is not significant.",
        ),
        Plot(
            "cost-terms",
            "Cost by term",
            Stacks(COST, list(TERMS.values()), each(lambda r: [r[term] for term in TERMS])),
            "The three weighted terms add up to the cost.",
        ),
        _over_time(comparison, list(policies)),
        Plot(
            "hit-ratio",
            "Hit ratio",
            Dots(HITS, each(lambda r: 100 * r["hit_ratio"])),
            "Over all requests of all episodes.",
        ),
        Plot(
            "decision-time",
            "Decision time",
            Dots("Time per step of one episode (ms, log scale)", times, log_x=True),
            "Wall time, which varies with the machine and its load. Episodes that are played "
            "as a batch share the time of one call.",
        ),
    ]


def sweep_plots(results: Results, meaning: str) -> list[Plot]:
    """Lines over the swept setting, whose description is `meaning`."""
    key, values = results["sweep"]["key"], results["sweep"]["values"]
    numeric = are_numbers(values)
    x = values if numeric else [wrapped(show(v), max(56 // len(values), 5)) for v in values]
    clause = re.split(r"[.,;:](?: |$)", meaning)[0]
    x_label = wrapped(key + UNITS.get(key, f": {clause}" if clause else ""), 70)
    log_x = numeric and 0 < 30 * values[0] <= values[-1]
    gaps = np.diff(np.log(values) if log_x else values) if numeric else None
    ticks = values if gaps is not None and 10 * gaps.min() >= gaps.sum() else ()
    rows = {n: [run["policies"][n] for run in results["runs"]] for n in ranked_names(results)}

    def lines(
        y_label: str, read: Callable[[Results], float], ci: Callable[[Results], Any] = lambda _: ()
    ) -> Lines:
        bands = {
            name: ([ci(result)[0] for result in row], [ci(result)[1] for result in row])
            for name, row in rows.items()
            if all(map(ci, row))
        }
        series = {name: list(map(read, row)) for name, row in rows.items()}
        return Lines(x_label, y_label, x, series, bands=bands, log_x=log_x, x_ticks=ticks)

    def term_plot(term: str, word: str) -> Plot:
        panel = lines(f"Mean {word} cost per step", lambda r: r[term])
        return Plot(f"{word}-cost", f"{word.title()} cost", panel, "One of the three terms.")

    cost = lines(COST, lambda r: r["cost"], lambda r: r["ci"])
    difference = lines(DIFFERENCE, lambda r: r["paired"]["difference"], lambda r: r["paired"]["ci"])
    hits = lines(HITS, lambda r: 100 * r["hit_ratio"])
    bands = "Bands are 95% intervals." if cost.bands else "One episode gives no interval."
    unclear = " Where a band holds 0, the difference is not significant." if cost.bands else ""
    return [
        Plot("cost", "Cost", cost, bands),
        Plot("difference", _difference_title(results), difference, bands + unclear),
        Plot("hit-ratio", "Hit ratio", hits, "Over all requests of all episodes."),
        *(term_plot(term, word) for term, word in TERMS.items()),
    ]
