"""A report's page: one self-contained file with its tables and figures."""

import platform
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from training.jobs.job import Files
from training.report.drawing import plot_files
from training.report.panels import Plot
from training.report.ranking import UNTUNED
from training.report.tables import Table, as_bytes
from training.report.wording import show

PAGE = "report.html"


@dataclass(frozen=True)
class Page:
    title: str
    notes: Sequence[str]
    tables: Sequence[Table]
    plots: Sequence[Plot]
    colours: Mapping[str, str]
    """By policy."""
    configs: Sequence[Mapping[str, Any]]
    """The settings of each of its runs."""
    versions: Mapping[str, str]
    command: str

    def figures(self) -> Files:
        return {k: v for plot in self.plots for k, v in plot_files(plot, self.colours).items()}

    def colour(self, label: str) -> str:
        """Of the dot before a table's row."""
        return self.colours.get(label) or self.colours.get(label.removesuffix(UNTUNED), "white")

    def settings(self) -> dict[str, str]:
        """Each setting's value, or its value in each run where they differ."""
        in_use = [k for k in self.configs[0] if any(c[k] not in (None, []) for c in self.configs)]
        shown = {key: [show(config[key]) for config in self.configs] for key in in_use}
        return {key: ", ".join(row) if len(set(row)) > 1 else row[0] for key, row in shown.items()}

    def html(self, figures: Files, warnings: Sequence[str]) -> bytes:
        loader = PackageLoader(__package__, ".")
        pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
        pictures = [b64encode(figures[f"figures/{p.name}.png"]).decode() for p in self.plots]
        versions = {"Python": platform.python_version(), **self.versions}
        more = {"pictures": pictures, "warnings": warnings, "versions": versions}
        return as_bytes(pages.get_template("page.html").render(more, page=self))
