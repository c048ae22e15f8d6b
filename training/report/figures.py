"""Which figures a comparison and a sweep have, and what is said under each."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cache_envs.model import COST_TERMS
from training.evaluation.summary import Comparison, Results, cost_terms
from training.evaluation.sweep import are_numbers
from training.report.curves import Curve
from training.report.drawing import wrapped
from training.report.panels import Dots, Lines, Scatter, Stacks
from training.report.tables import decision_ms
from training.report.wording import is_exploited, priced_at, ranked, ranked_names, show, unit_note

COST = "Mean cost per step"
DIFFERENCE = "Difference in cost per step"
HITS = "Hit ratio (% of requests)"
DELAY = "Mean delay of a request (s)"
AXES = {
    "cache_size": "Cache capacity (contents)",
    "num_cells": "Number of cells",
    "num_users": "Number of users",
    "num_contents": "Number of contents",
    "zipf": "Zipf exponent",
    "coded": "Coded contents",
    "demand": "Demand process",
    "path_loss_exponent": "Path-loss exponent",
    "requests_per_user": "Requests per user per slot",
    "period": "Period of popularity (slots)",
}
"""Settings in words. Any other is called by its name, with the unit that this ends in."""
UNITS = {"m": "m", "mps": "m/s", "hz": "Hz", "dbm": "dBm", "db": "dB", "bps": "bit/s", "ms": "ms"}
UNITS |= {"seconds": "s", "bits": "bit", "mbit": "Mbit", "slots": "slots", "ghz": "GHz"}
FAR = 3.0
"""A difference is drawn at the edge if it is this many times the upper quartile of them."""
MOST_POINTS = 50


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    panel: Dots | Stacks | Lines | Scatter
    caption: str


def _difference_title(results: Results) -> str:
    return wrapped(f"Paired difference from {results['against']}", 60)


def in_words(key: str) -> str:
    *words, last = key.replace("num_", "number_of_").split("_")
    plain = " ".join([*words, *([] if last in UNITS else [last])]).capitalize()
    return AXES.get(key, plain + (f" ({UNITS[last]})" if last in UNITS else ""))


def _reach(sizes: Iterable[float]) -> float | None:
    """How far an axis need go for the policies that are not far behind the rest."""
    found = [size for size in sizes if size > 0]
    return FAR * float(np.quantile(found, 0.75, method="lower")) if found else None


def _dots(policies: Mapping[str, Results], label: str, key: str, scale: float = 1.0) -> Dots:
    having = {name: result for name, result in policies.items() if key in result}
    intervals = {name: result.get(f"{key}_ci") for name, result in having.items()}
    return Dots(
        label,
        {name: scale * result[key] for name, result in having.items()},
        {name: ci and [scale * end for end in ci] for name, ci in intervals.items()},
    )


def exploitability_plot(policies: Mapping[str, Results], worst: bool = False) -> Plot:
    label = "Worst player's exploitability" if worst else "Exploitability"
    x = _dots(policies, f"{label} (% of own cost)", "worst_" * worst + "exploitability", 100)
    costs = {name: policies[name]["cost"] for name in x.values}
    least = min(costs.values())
    behind = _reach(cost - least for cost in costs.values())
    panel = Scatter(
        replace(x, reach=_reach(max(x.intervals[name] or [v]) for name, v in x.values.items())),
        Dots(COST, costs, reach=behind and least + behind),
    )
    far = [n for n in costs if any(d.reach and d.values[n] > d.reach for d in (panel.x, panel.y))]
    caption = "An equilibrium lies at 0, and the best for the network lies lowest. "
    caption += "Exploitability is a lower bound, and bars are its 95% intervals."
    caption += f" Beyond the axes: {', '.join(far)}." * bool(far)
    return Plot("exploitability", "Cost against exploitability", panel, caption)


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


def learning_plots(
    curves: Mapping[str, Curve], rivals: Mapping[str, float], bands: Mapping[str, Any] | None = None
) -> list[Plot]:
    """Agents' curves, with a level line for each rival."""
    if not curves:
        return []
    costs = [cost for curve in curves.values() for cost in curve.values()]
    ends = [*(min(curve.values()) for curve in curves.values()), *rivals.values()]
    # An untrained agent's cost would flatten the part of the plot that matters.
    top = max(ends) + max(ends) - min(ends)
    cut = bool(rivals) and max(costs) > top > min(ends)
    panel = Lines(
        "Training steps (thousands)",
        "Validation cost per step",
        [],
        {name: list(curve.values()) for name, curve in curves.items()},
        own_x={name: np.array(list(curve)) / 1000 for name, curve in curves.items()},
        bands=bands or {},
        levels=rivals,
        y_range=(min(ends) - 0.05 * (top - min(ends)), top) if cut else None,
    )
    caption = "On validation episodes, with the settings of each agent's own training."
    if bands:
        caption += " For a folder of seeds, the line is the mean and the band their range."
    if rivals:
        caption += " Level lines are scripted policies on the same episodes."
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
    terms, delays = (
        cost_terms(policies[results["against"]]),
        _dots(policies, DELAY, "delay_seconds"),
    )
    return [
        *([exploitability_plot(policies)] if is_exploited(results) else []),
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
                f"{DIFFERENCE} from {results['against']}",
                {name: pair["difference"] for name, pair in pairs.items()},
                {name: pair["ci"] for name, pair in pairs.items()},
                hollow=[name for name, pair in pairs.items() if not pair["significant"]],
                zero_line=True,
                reach=_reach(max(map(abs, p["ci"] or [p["difference"]])) for p in pairs.values()),
            ),
            f"{bars} A hollow dot is the reference, or a difference that is not significant. "
            "An arrow marks one beyond the axis.",
        ),
        Plot(
            "cost-terms",
            "Cost by term",
            Stacks(COST, [in_words(t[:-5]) for t in terms], each(lambda r: [r[t] for t in terms])),
            "The weighted terms add up to the cost.",
        ),
        _over_time(comparison, list(policies)),
        Plot(
            "hit-ratio",
            "Hit ratio",
            _dots(policies, HITS, "hit_ratio", 100),
            f"Over all requests of all episodes. {bars}",
        ),
        *([Plot("delay", "Delay", delays, bars)] if delays.values else []),
        Plot(
            "decision-time",
            "Decision time",
            Dots("Decision time per step (ms)", times, log_x=True),
            "Wall time, which varies with the machine and its load. Episodes that are played "
            "as a batch share the time of one call.",
        ),
    ]


def sweep_plots(results: Results) -> list[Plot]:
    """Lines over the swept setting."""
    key, values = results["sweep"]["key"], results["sweep"]["values"]
    numeric = are_numbers(values)
    x = values if numeric else [wrapped(show(v), max(40 // len(values), 5)) for v in values]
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
        if "per step" in y_label and (at := priced_at(results)):
            y_label += f", at the prices of {at}"
        return Lines(in_words(key), y_label, x, series, bands=bands, log_x=log_x, x_ticks=ticks)

    def figure(label: str, key: str, scale: float, offset: float = 0.0) -> Lines:
        def ci(result: Results) -> Any:
            return sorted(offset + scale * end for end in result.get(f"{key}_ci") or ())

        return lines(label, lambda r: offset + scale * r.get(key, np.nan), ci)

    cost, first = lines(COST, lambda r: r["cost"], lambda r: r["ci"]), rows[results["against"]][0]
    label = f"{DIFFERENCE} from {results['against']}"
    difference = lines(label, lambda r: r["paired"]["difference"], lambda r: r["paired"]["ci"])
    bands = "Bands are 95% intervals." if cost.bands else "One episode gives no interval."
    unclear = " Where a band holds 0, the difference is not significant." if cost.bands else ""
    sizes = {name: float(np.abs(each).max()) for name, each in difference.series.items()}
    reach = _reach(sizes.values()) or 0.0
    if far := [name for name, size in sizes.items() if size > reach]:
        low = min(float(np.min(each)) for each in difference.series.values())
        difference = replace(difference, y_range=(max(low - reach / 10, -reach), reach))
        unclear += f" Beyond the axis, at least in part: {', '.join(far)}."
    more: dict[str, Any] = {
        "hit-ratio": (HITS, "hit_ratio", 100.0),
        "miss-ratio": ("Miss ratio (% of requests)", "hit_ratio", -100.0, 100.0),
        "delay": (DELAY, "delay_seconds", 1.0),
        "exploitability": ("Exploitability (% of own cost)", "exploitability", 100.0),
        **{t.replace("_", "-"): (f"{in_words(t)} per step", t, 1.0) for t in COST_TERMS},
    }
    return [
        Plot("cost", "Cost", cost, f"{bands} {unit_note(results)}"),
        Plot("difference", _difference_title(results), difference, bands + unclear),
        *(
            Plot(name, in_words(name.replace("-", "_")), panel, bands if panel.bands else "")
            for name, about in more.items()
            if about[1] in first
            for panel in [figure(*about)]
        ),
    ]
