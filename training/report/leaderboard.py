"""The benchmark's results as tables, figures and a page."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from training.evaluation.summary import Results
from training.report.drawing import colours_for
from training.report.folder import MARKDOWN, write_report
from training.report.page import Page
from training.report.panels import Dots, Lines, Plot
from training.report.tables import Table
from training.report.wording import one_seed_note
from zoo.manifest import METHODS

MOST_PROFILES = 8
LOWEST = -1.0
"""A lower score is written at the edge of a figure."""


def _with_iqm(results: Results) -> list[str]:
    """The policies that ran on every task, from the best."""
    iqms = {n: each["iqm"] for n, each in results["overall"].items() if each["iqm"] is not None}
    return sorted(iqms, key=lambda name: -iqms[name])


def _ranked(results: Results) -> list[str]:
    return list(dict.fromkeys([*_with_iqm(results), *results["overall"]]))


def _score(entry: Mapping[str, Any], key: str = "score", form: str = "z.2f") -> str:
    if "cannot_run" in entry:
        return "cannot run"
    return "" if entry.get(key) is None else f"{entry[key]:{form}}"


def short_name(env_id: str) -> str:
    return re.sub(r"^SmallCell|-v\d+$", "", env_id).replace("Caching", "Main")


def leaderboard(results: Results) -> Table:
    tasks, is_full, rows = results["tasks"], not results["quick"], []
    for name in _ranked(results):
        overall = results["overall"][name]
        ci = "{:.2f} to {:.2f}".format(*overall["ci"]) if overall["ci"] else ""
        by_task = (_score(task["policies"].get(name, {})) for task in tasks.values())
        held_out = [_score(overall, "held_out_iqm")] * is_full
        rows.append(
            (name, _score(overall, "iqm"), ci, _score(overall, "mean"), *by_task, *held_out)
        )
    headings = ("Policy", "IQM", "95% interval", "Mean", *map(short_name, tasks))
    return Table("Leaderboard", (*headings, *["Held out"] * is_full), rows)


def real_log_tables(results: Results) -> list[Table]:
    """One a track, by the mean saving. A policy that can run on none of its logs is left out."""
    found = []
    for name, track in results.get("real_logs", {}).items():
        logs = [each["policies"] for each in track["logs"].values()]
        scores = {n: [log.get(n, {}).get("score") for log in logs] for log in logs for n in log}
        able = {n: known for n in scores if (known := [s for s in scores[n] if s is not None])}
        rows = [
            (policy, *("" if score is None else f"{score:+z.1%}" for score in scores[policy]))
            for policy in sorted(able, key=lambda n: -sum(able[n]) / len(able[n]))
        ]
        title = f"Real logs {name}: cost saved against {track['floor']}"
        found.append(Table(title, ("Policy", *track["logs"]), rows))
    return found


def tables(results: Results) -> list[Table]:
    found, overall, names = [leaderboard(results)], results["overall"], _with_iqm(results)
    if own := [name for name in results["ran"] if name in names]:
        rows = [(n, *(f"{overall[each]['improvement'][n]:.2f}" for each in own)) for n in names]
        found.append(Table("Probability of improvement", ("Over", *own), rows))
    found += real_log_tables(results)
    if "log" in results:
        rows = [
            (name, _score(r, "cost", ".4f"), "" if r["cost"] is None else f"{r['score']:+.1%}")
            for name, r in results["log"]["policies"].items()
        ]
        found.append(Table("Your log", ("Policy", "Cost per step", "Saved against lfu"), rows))
    return found


def notes(results: Results) -> list[str]:
    lines = [
        f"Suite {results['suite']}, cache-envs {results['version']}.",
        "Scores are 0 at tuned lfu and 1 at informed (optimal on Tiny). "
        "Where that saves under 20% of lfu's cost, 1 is at a saving of 20%.",
        "IQM is the interquartile mean over tasks and training seeds.",
    ]
    if results["ran"] and (missing := results.get("missing_logs")):
        cure = f"`cache-envs data get {' '.join(missing)}` fetches them"
        lines.append(f"Your policies skipped the real logs that are not here; {cure}.")
    if results["one_seed"]:
        lines.append(one_seed_note(results["one_seed"]))
    if "generalist" in results["overall"] and "generalist" not in results["ran"]:
        lines.append(f"generalist: {METHODS['marginal']}.")
    if any(name.endswith(" (trained)") for name in results["overall"].keys() - results["ran"]):
        lines.append("A shipped row that ends in (trained) is what --train gives with that recipe.")
    if results["quick"]:
        lines.append("This is a quick run on a few episodes. Publish a full one.")
    if budget := results.get("training"):
        steps, seeds = budget["steps"], budget["seeds"]
        lines.append(f"Trained for {steps:,} steps per task, with seeds {seeds}.")
    for env_id, task in results["tasks"].items():
        failed: dict[str, str] = {}
        cases = {f"{env_id}, {name}": each for name, each in task["variations"].items()}
        for where, case in ({env_id: task} | cases).items():
            for name, entry in case["policies"].items():
                if "cannot_run" in entry:
                    failed.setdefault(name, f"{name} cannot run on {where}: {entry['cannot_run']}")
        lines += failed.values()
    return lines


def plots(results: Results) -> list[Plot]:
    overall, names = results["overall"], _with_iqm(results)
    shown = sorted(names, key=lambda name: name not in results["ran"])[:MOST_PROFILES]
    means = Dots(
        "Score (interquartile mean)",
        {name: overall[name]["iqm"] for name in names},
        {name: overall[name]["ci"] for name in names},
        zero_line=True,
        reach=max(-LOWEST, *(overall[name]["iqm"] for name in names)) + 0.2,
    )
    series = {name: overall[name]["profile"] for name in shown}
    profiles = Lines("Score", "Share of runs that score higher", results["thresholds"], series)
    return [
        Plot("score", "Overall score", means, "Bars are 95% intervals."),
        Plot("profile", "Performance profiles", profiles, "Yours, and the best of the others."),
    ]


def write_benchmark(out: Path, results: Results, command: str) -> None:
    page = Page(
        "cache-envs benchmark",
        notes(results),
        tables(results),
        plots(results),
        colours_for(_ranked(results)),
        [{"suite": results["suite"], "tasks": ", ".join(results["tasks"])}],
        {"cache-envs": results["version"]},
        command,
    )
    headings = ("task", "variation", "policy", "cost", "ci_low", "ci_high", "score")
    rows = [
        (env_id, variation, name, r["cost"], *(r["ci"] or (None, None)), r["score"])
        for env_id, task in results["tasks"].items()
        for variation, case in {"": task, **task["variations"]}.items()
        for name, r in case["policies"].items()
    ]
    write_report(out, page, results, [headings, *rows], MARKDOWN, leaderboard(results))
