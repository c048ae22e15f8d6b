"""The files that a comparison, a sweep or a benchmark writes."""

import json
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cache_envs.files import prepare_folder
from training.evaluation.summary import Comparison, Results
from training.evaluation.warned import warned
from training.jobs.job import LIBRARIES
from training.policies.contender import Contender
from training.report import ranking
from training.report.curves import learning_plots, with_logged_curve
from training.report.drawing import colours_for
from training.report.figures import comparison_plots, sweep_plots
from training.report.output import beside_users, claim, publish
from training.report.page import PAGE, Page
from training.report.tables import Table, as_bytes, as_csv, as_latex, as_markdown
from training.report.wording import input_notes, result_notes, warning_notes

JSON, CSV, LATEX, MARKDOWN = "results.json", "results.csv", "table.tex", "leaderboard.md"


def prepare(out: Path, table_file: str = LATEX) -> None:
    """Prove, before the run, that its files may be written."""
    claim(out, (JSON, CSV, PAGE, table_file))
    prepare_folder(out / "figures")


def write_report(
    out: Path, page: Page, results: Results, rows: Sequence[Sequence[Any]], file: str, table: Table
) -> None:
    """Write every file, each with the warnings. The results gain those that the figures give.

    Args:
        rows: of the CSV file, with its headings.
        file: `LATEX` or `MARKDOWN`, which holds the `table`.
    """
    files = beside_users(out, figures := page.figures())
    results["warnings"] = warned()
    notes, joined = warning_notes(results), " | ".join(results["warnings"])
    writer = as_latex if file == LATEX else as_markdown
    files[JSON] = as_bytes(json.dumps(results, indent=1) + "\n")
    files[CSV] = as_bytes(as_csv([(*rows[0], "warnings"), *((*row, joined) for row in rows[1:])]))
    files[file] = as_bytes(writer(replace(table, notes=notes)) + "\n")
    publish(out, files | {PAGE: page.html(figures, notes)})


def write_comparison(
    out: Path,
    comparisons: Sequence[Comparison],
    results: Results,
    contenders: Sequence[Contender],
    command: str,
) -> None:
    """Write the files of one comparison, or of a sweep's."""
    runs, rows = results.get("runs", [results]), ranking.ranked(results, comparisons)
    sweep = results.get("sweep")
    plots = sweep_plots(results, rows) if sweep else comparison_plots(comparisons[0], results, rows)
    agents = {
        c.label: [
            # Only a user's run is named by its folder.
            with_logged_curve(one.saved[0], Path(one.name)) if one.trained_on else one.saved[0]
            for one in c.each_seed
            if one.saved
        ]
        for c in contenders
    }
    about = f"Mean cost per step, lower is better. Seed {results['seed']}."
    page = Page(
        results["env"] + (f", by {sweep['key']}" if sweep else ""),
        [about, *input_notes(results), *result_notes(results)],
        [ranking.for_page(results)],
        plots + learning_plots({label: saved for label, saved in agents.items() if saved}),
        colours_for(runs[0]["policies"]),
        [run["config"] for run in runs],
        {"cache-envs": results["version"]} | {n: version(n) for n in ("gymnasium", *LIBRARIES)},
        command,
    )
    spreadsheet = ranking.for_spreadsheet(results, rows)
    write_report(out, page, results, spreadsheet, LATEX, ranking.for_paper(results))
