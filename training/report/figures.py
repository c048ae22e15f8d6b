"""Which figures a comparison and a sweep have, and what is said under each."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from training.evaluation.summary import Comparison, Results, extra_metrics
from training.evaluation.sweep import are_numbers
from training.report.drawing import wrapped
from training.report.panels import Dots, Lines, Plot, Scatter, Stacks
from training.report.ranking import Row, paid_terms
from training.report.wording import priced_at, show, unit_note

AXES = {
    "cache_size": "Cache capacity (contents)",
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


class Quantity(NamedTuple):
    """A key of the ranking's rows, as an axis shows it."""

    label: str
    key: str
    scale: float = 1.0
    offset: float = 0.0

    def value(self, row: Row) -> float:
        return float(self.offset + self.scale * row.get(self.key, np.nan))

    def interval(self, row: Row) -> list[float]:
        return sorted(self.offset + self.scale * end for end in row.get(f"{self.key}_ci") or ())

    def dots(self, policies: Mapping[str, Row], **look: Any) -> Dots:
        values = {name: self.value(row) for name, row in policies.items() if self.key in row}
        return Dots(self.label, values, {n: self.interval(policies[n]) for n in values}, **look)


COST = Quantity("Mean cost per step", "cost")
HITS = Quantity("Hit ratio (% of requests)", "hit_ratio", 100)
MISSES = Quantity("Miss ratio (% of requests)", "hit_ratio", -100, 100)
DELAY = Quantity("Mean delay of a request (s)", "delay_seconds")
TIME = Quantity("Decision time per step (ms)", "decision_ms")
EXPLOITABILITY = Quantity("Exploitability (% of own cost)", "exploitability", 100)
WORST = Quantity("Worst player's exploitability (% of own cost)", "worst_exploitability", 100)


def _difference(against: str) -> tuple[str, Quantity]:
    """The title of the paired differences, and their axis."""
    axis = Quantity(f"Difference in cost per step from {against}", "difference")
    return wrapped(f"Paired difference from {against}", 60), axis


def in_words(key: str) -> str:
    *words, last = key.replace("num_", "number_of_").split("_")
    plain = " ".join([*words, *([] if last in UNITS else [last])]).capitalize()
    return AXES.get(key, plain + (f" ({UNITS[last]})" if last in UNITS else ""))


def _reach(sizes: Iterable[float]) -> float | None:
    """How far an axis need go for the policies that are not far behind the rest."""
    found = [size for size in sizes if size > 0]
    return FAR * float(np.quantile(found, 0.75, method="lower")) if found else None


def exploitability_plot(policies: Mapping[str, Results], worst: bool = False) -> Plot:
    x = (WORST if worst else EXPLOITABILITY).dots(policies)
    costs = {name: policies[name]["cost"] for name in x.values}
    least = min(costs.values())
    behind = _reach(cost - least for cost in costs.values())
    panel = Scatter(
        replace(x, reach=_reach(max(x.intervals[name] or [v]) for name, v in x.values.items())),
        Dots(COST.label, costs, reach=behind and least + behind),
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


def _own_metrics(results: Results) -> dict[str, Quantity]:
    return {f"metric_{name}": Quantity(in_words(name), name) for name in extra_metrics(results)}


def _file_name(key: str) -> str:
    return re.sub(r"[\W_]", "-", key)


def comparison_plots(comparison: Comparison, results: Results, rows: Sequence[Row]) -> list[Plot]:
    policies, terms = {row["policy"]: row for row in rows}, paid_terms(results)
    bars = "Bars are 95% intervals." if rows[0]["ci"] else "One episode gives no interval."
    title, difference = _difference(rows[0]["against"])
    hollow = [row["policy"] for row in rows if not row["significant"]]
    reach = _reach(max(map(abs, row["difference_ci"] or [row["difference"]])) for row in rows)
    by_term = {name: [row[term] for term in terms] for name, row in policies.items()}
    delays = DELAY.dots(policies)
    return [
        *([exploitability_plot(policies)] if any("exploitability" in row for row in rows) else []),
        Plot(
            "cost",
            "Ranking by cost",
            COST.dots(policies),
            f"{bars} The paired differences, and not an overlap here, tell two policies apart.",
        ),
        Plot(
            "difference",
            title,
            difference.dots(policies, hollow=hollow, zero_line=True, reach=reach),
            f"{bars} A hollow dot is the reference, or a difference that is not significant. "
            "An arrow marks one beyond the axis.",
        ),
        Plot(
            "cost-terms",
            "Cost by term",
            Stacks(COST.label, [in_words(term.removesuffix("_cost")) for term in terms], by_term),
            "The weighted terms add up to the cost.",
        ),
        _over_time(comparison, list(policies)),
        Plot(
            "hit-ratio",
            "Hit ratio",
            HITS.dots(policies),
            f"Over all requests of all episodes. {bars}",
        ),
        *([Plot("delay", "Delay", delays, bars)] if delays.values else []),
        *(
            Plot(_file_name(key), axis.label, axis.dots(policies), bars)
            for key, axis in _own_metrics(results).items()
        ),
        Plot(
            "decision-time",
            "Decision time",
            TIME.dots(policies, log_x=True),
            "Wall time, which varies with the machine and its load. Episodes that are played "
            "as a batch share the time of one call.",
        ),
    ]


def sweep_plots(results: Results, rows: Sequence[Row]) -> list[Plot]:
    """Lines over the swept setting, from the policy that is cheapest over all values."""
    key, values = results["sweep"]["key"], results["sweep"]["values"]
    numeric = are_numbers(values)
    x = values if numeric else [wrapped(show(v), max(40 // len(values), 5)) for v in values]
    log_x = numeric and 0 < 30 * values[0] <= values[-1]
    gaps = np.diff(np.log(values) if log_x else values) if numeric else None
    ticks = values if gaps is not None and 10 * gaps.min() >= gaps.sum() else ()
    policies = {n: [r for r in rows if r["policy"] == n] for n in results["runs"][0]["policies"]}
    policies = dict(sorted(policies.items(), key=lambda item: sum(map(COST.value, item[1]))))

    def lines(axis: Quantity) -> Lines:
        series = {name: list(map(axis.value, own)) for name, own in policies.items()}
        ends = {name: list(map(axis.interval, own)) for name, own in policies.items()}
        bands = {name: tuple(np.transpose(each)) for name, each in ends.items() if all(each)}
        y_label = axis.label
        if "per step" in y_label and (at := priced_at(results)):
            y_label += f", at the prices of {at}"
        return Lines(in_words(key), y_label, x, series, bands=bands, log_x=log_x, x_ticks=ticks)

    title, axis = _difference(results["against"])
    cost, difference = lines(COST), lines(axis)
    bands = "Bands are 95% intervals." if cost.bands else "One episode gives no interval."
    unclear = " Where a band holds 0, the difference is not significant." if cost.bands else ""
    sizes = {name: float(np.abs(each).max()) for name, each in difference.series.items()}
    reach = _reach(sizes.values()) or 0.0
    if far := [name for name, size in sizes.items() if size > reach]:
        low = min(float(np.min(each)) for each in difference.series.values())
        difference = replace(difference, y_range=(max(low - reach / 10, -reach), reach))
        unclear += f" Beyond the axis, at least in part: {', '.join(far)}."
    plots = [
        Plot("cost", "Cost", cost, f"{bands} {unit_note(results)}"),
        Plot("difference", title, difference, bands + unclear),
    ]
    more = {
        "hit_ratio": HITS,
        "miss_ratio": MISSES,
        "delay": DELAY,
        "exploitability": EXPLOITABILITY,
    }
    more |= {term: Quantity(f"{in_words(term)} per step", term) for term in paid_terms(results)}
    for name, axis in (more | _own_metrics(results)).items():
        if axis.key in policies[results["against"]][0]:
            panel, title = lines(axis), in_words(name.removeprefix("metric_"))
            plots.append(Plot(_file_name(name), title, panel, bands * bool(panel.bands)))
    return plots
