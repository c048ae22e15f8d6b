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

from cache_envs.files import prepare_file, write_atomically
from training.evaluation.summary import Comparison, Results
from training.jobs.job import LIBRARIES
from training.policies.contender import Contender
from training.report.curves import learning_bands, learning_curves, shared_rivals
from training.report.drawing import COLUMN, STYLE, colours_for, draw_alone, encode
from training.report.figures import NAMES, Plot, comparison_plots, learning_plots, sweep_plots
from training.report.points import HEADING, points
from training.report.tables import as_csv, as_latex, csv_columns, csv_rows, rankings
from training.report.wording import (
    EXPLOITABILITY,
    agent_notes,
    input_notes,
    interval_note,
    is_exploited,
    show,
)

JSON, CSV, LATEX, PAGE = "results.json", "results.csv", "table.tex", "report.html"


def _figure_files(out: Path) -> list[Path]:
    endings = ".png", ".pdf", "-wide.pdf", ".csv"
    return [out / "figures" / f"{name}{ending}" for name in NAMES for ending in endings]


def prepare(out: Path) -> None:
    """Prove that every file can be written, before the run."""
    for path in (out / JSON, out / CSV, out / LATEX, out / PAGE, *_figure_files(out)):
        prepare_file(path)


def python_call(contenders: Sequence[Contender], arguments: Mapping[str, Any]) -> str:
    """The call of `evaluate` that repeats a comparison, with `...` for the user's objects."""
    policies = (f"{c.label!r}: {repr(c.name) if c.alias else '...'}" for c in contenders)
    rest = "".join(f", {key}={value!r}" for key, value in arguments.items() if value is not None)
    return f"training.evaluate({{{', '.join(policies)}}}{rest})"


def _write_text(path: Path, text: str) -> None:
    # A file's name may hold bytes that are not UTF-8.
    write_atomically(path, text.encode(errors="backslashreplace"))


def _write_figures(out: Path, plots: Sequence[Plot], colours: Mapping[str, str]) -> dict[str, str]:
    """Write each plot, remove those of an earlier run, and return each PNG in base 64."""
    pictures = {}
    with rc_context(STYLE):
        for plot in plots:
            stem, wide = out / "figures" / plot.name, draw_alone(plot.panel, colours)
            write_atomically(stem.with_suffix(".png"), png := encode(wide, "png"))
            wide.set_layout_engine("none")
            write_atomically(stem.with_name(f"{plot.name}-wide.pdf"), encode(wide, "pdf"))
            narrow = draw_alone(plot.panel, colours, COLUMN)
            write_atomically(stem.with_suffix(".pdf"), encode(narrow, "pdf"))
            _write_text(stem.with_suffix(".csv"), as_csv([HEADING, *points(plot.panel)]))
            pictures[plot.name] = b64encode(png).decode()
    for path in _figure_files(out):
        if path.stem.removesuffix("-wide") not in pictures:
            path.unlink(missing_ok=True)
    return pictures


def _settings(runs: Sequence[Results]) -> dict[str, str]:
    """Each setting's value, or its value in each run where they differ."""
    configs = [run["config"] for run in runs]
    in_use = [key for key in configs[0] if any(each[key] not in (None, []) for each in configs)]
    values = {key: [show(config[key]) for config in configs] for key in in_use}
    return {key: ", ".join(row) if len(set(row)) > 1 else row[0] for key, row in values.items()}


def _write(
    out: Path,
    results: Results,
    rows: Sequence[Sequence[Any]],
    plots: Sequence[Plot],
    contenders: Sequence[Contender],
    command: str,
) -> Path:
    runs, tables = results.get("runs", [results]), rankings(results)
    note = interval_note(*runs)
    _write_text(out / JSON, json.dumps(results, indent=1) + "\n")
    _write_text(out / CSV, as_csv(rows))
    about = [f"Differences are from {results['against']}.", note, *agent_notes(runs[0])]
    _write_text(
        out / LATEX, as_latex(tables, " ".join([*about, f"cache-envs {results['version']}."]))
    )
    agents = contenders, results["env"]
    plots = [
        *plots,
        *learning_plots(learning_curves(*agents), shared_rivals(*agents), learning_bands(*agents)),
    ]
    colours = colours_for(runs[0]["policies"])
    return write_page(
        out,
        "page.html",
        plots,
        colours,
        title=f"{results['env']}: comparison",
        results=results,
        notes=[*dict.fromkeys(line for run in runs for line in input_notes(run)), note]
        + agent_notes(runs[0])
        + [EXPLOITABILITY] * is_exploited(runs[0]),
        tables=tables,
        command=command,
        settings=_settings(runs),
        versions={"cache-envs": results["version"]}
        | {n: version(n) for n in ("gymnasium", *LIBRARIES)},
    )


def write_page(
    out: Path, template: str, plots: Sequence[Plot], colours: Mapping[str, str], **values: Any
) -> Path:
    """Write the figures, and the page that holds them."""
    pages = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    values["versions"] = {"Python": platform.python_version(), **values["versions"]}
    values |= {"plots": plots, "pictures": _write_figures(out, plots, colours), "colours": colours}
    _write_text(out / PAGE, pages.get_template(template).render(values))
    return out / PAGE


def write_comparison(
    out: Path,
    comparison: Comparison,
    results: Results,
    contenders: Sequence[Contender],
    command: str,
) -> Path:
    """Write every file, and return the page's path."""
    rows = [csv_columns(results), *csv_rows(comparison, results)]
    return _write(out, results, rows, comparison_plots(comparison, results), contenders, command)


def write_sweep(
    out: Path,
    comparisons: Sequence[Comparison],
    results: Results,
    contenders: Sequence[Contender],
    command: str,
) -> Path:
    """Write every file, and return the page's path."""
    key, values = results["sweep"]["key"], results["sweep"]["values"]
    rows = [
        (value if type(value) in (int, float) else show(value), *row)
        for value, comparison, run in zip(values, comparisons, results["runs"], strict=True)
        for row in csv_rows(comparison, run)
    ]
    plots = sweep_plots(results)
    return _write(
        out, results, [(key, *csv_columns(results["runs"][0])), *rows], plots, contenders, command
    )
