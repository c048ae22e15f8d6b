"""Writing the files of a comparison or a sweep."""

import json
import platform
from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context

from cache_envs.files import prepare_folder
from training.evaluation.summary import Comparison, Results
from training.evaluation.warned import warned
from training.jobs.job import LIBRARIES, Files
from training.policies.contender import Contender
from training.report.curves import learning_bands, learning_curves, shared_rivals
from training.report.drawing import COLUMN, STYLE, colours_for, draw_alone, encode
from training.report.figures import Plot, comparison_plots, learning_plots, sweep_plots
from training.report.output import beside_users, claim, publish
from training.report.points import HEADING, points
from training.report.tables import as_csv, as_latex, csv_columns, csv_rows, rankings
from training.report.wording import UNTUNED, input_notes, result_notes, show, warning_notes

JSON, CSV, LATEX, PAGE = "results.json", "results.csv", "table.tex", "report.html"


def prepare(out: Path, table: str = LATEX) -> None:
    """Prove, before the run, that its files may be written."""
    claim(out, (JSON, CSV, PAGE, table))
    prepare_folder(out / "figures")


def as_bytes(text: str) -> bytes:
    """A file's name, and so a label, may hold bytes that are not UTF-8."""
    return text.encode(errors="backslashreplace")


def draw_figures(plots: Sequence[Plot], colours: Mapping[str, str]) -> Files:
    """Each plot as a picture, for a page and for a column, and as numbers."""
    files = {}
    with rc_context(STYLE):
        for plot in plots:
            stem, wide = f"figures/{plot.name}", draw_alone(plot.panel, colours)
            files[f"{stem}.png"] = encode(wide, "png")
            wide.set_layout_engine("none")
            files[f"{stem}-wide.pdf"] = encode(wide, "pdf")
            files[f"{stem}.pdf"] = encode(draw_alone(plot.panel, colours, COLUMN), "pdf")
            files[f"{stem}.csv"] = as_bytes(as_csv([HEADING, *points(plot.panel)]))
    return files


def page(template: str, plots: Sequence[Plot], figures: Files, **values: Any) -> bytes:
    """The page that holds the figures."""
    pages = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    values["versions"] = {"Python": platform.python_version(), **values["versions"]}
    pictures = {p.name: b64encode(figures[f"figures/{p.name}.png"]).decode() for p in plots}
    return as_bytes(pages.get_template(template).render(values, plots=plots, pictures=pictures))


def _settings(runs: Sequence[Results]) -> dict[str, str]:
    """Each setting's value, or its value in each run where they differ."""
    configs = [run["config"] for run in runs]
    in_use = [key for key in configs[0] if any(each[key] not in (None, []) for each in configs)]
    values = {key: [show(config[key]) for config in configs] for key in in_use}
    return {key: ", ".join(row) if len(set(row)) > 1 else row[0] for key, row in values.items()}


def _rows(comparisons: Sequence[Comparison], results: Results) -> list[Sequence[Any]]:
    """Of the CSV file. A sweep's have the value in front."""
    runs, warnings = results.get("runs", [results]), " | ".join(results["warnings"])
    tables = [csv_rows(*pair) for pair in zip(comparisons, runs, strict=True)]
    if "sweep" not in results:
        return [(*csv_columns(results), "warnings"), *((*row, warnings) for row in tables[0])]
    return [(results["sweep"]["key"], *csv_columns(runs[0]), "warnings")] + [
        (value if type(value) in (int, float) else show(value), *row, warnings)
        for value, rows in zip(results["sweep"]["values"], tables, strict=True)
        for row in rows
    ]


def write_comparison(
    out: Path,
    comparisons: Sequence[Comparison],
    results: Results,
    contenders: Sequence[Contender],
    command: str,
) -> None:
    """Write the files of one comparison, or of a sweep's. The results gain any new warnings."""
    runs, agents = results.get("runs", [results]), (contenders, results["env"])
    plots = (
        sweep_plots(results) if "sweep" in results else comparison_plots(comparisons[0], results)
    )
    plots += learning_plots(
        learning_curves(*agents), shared_rivals(*agents), learning_bands(*agents)
    )
    colours = colours_for(runs[0]["policies"])
    files = beside_users(out, figures := draw_figures(plots, colours))
    results["warnings"] = warned()
    tables, notes = rankings(results), result_notes(results)
    about = [f"Differences are from {results['against']}.", *notes]
    about.append(f"cache-envs {results['version']}.")
    files[JSON] = as_bytes(json.dumps(results, indent=1) + "\n")
    files[CSV] = as_bytes(as_csv(_rows(comparisons, results)))
    files[LATEX] = as_bytes(as_latex(tables, " ".join(about), warning_notes(results)))
    files[PAGE] = page(
        "page.html",
        plots,
        figures,
        colours=colours | {name + UNTUNED: colour for name, colour in colours.items()},
        title=f"{results['env']}: comparison",
        results=results,
        notes=[*dict.fromkeys(line for run in runs for line in input_notes(run)), *notes],
        warnings=warning_notes(results),
        tables=tables,
        command=command,
        settings=_settings(runs),
        versions={"cache-envs": results["version"]}
        | {n: version(n) for n in ("gymnasium", *LIBRARIES)},
    )
    publish(out, files)
