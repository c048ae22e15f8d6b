"""The report of a training run: its learning curve against the scripted policies."""

from pathlib import Path

from training.report.curves import learning_plots, with_logged_curve
from training.report.drawing import colours_for
from training.report.output import publish
from training.report.page import PAGE, Page
from training.report.tables import Table
from training.report.wording import cost_format, warning_notes
from zoo.manifest import read_manifest

FOLDER = "report"


def write_run(folder: Path) -> Path:
    """Write the page and its figure in a run's folder, and return the page's path."""
    manifest, name = read_manifest(folder), folder.absolute().name
    scores = {"this agent": "validation", "untrained": "untrained"}
    costs = {k: manifest.scores[v]["cost"] for k, v in scores.items() if v in manifest.scores}
    rows = [
        (label, f"{cost:{cost_format(cost)}}") for label, cost in (costs | manifest.rivals).items()
    ]
    note = "The agent was chosen on these episodes, so publish the cost from cache-envs compare."
    algo = "npg" if "natural-gradient" in manifest.method else manifest.algo
    page = Page(
        f"{manifest.env}: {algo} with the {manifest.network} network",
        [f"Learned from {manifest.learned_from}, in {manifest.steps:,} steps."],
        [
            Table(
                "On validation episodes, lower is better", ("Policy", "Cost per step"), rows, [note]
            )
        ],
        learning_plots({name: [with_logged_curve(manifest, folder)]}, fewest_points=1),
        colours_for([name]),
        [manifest.config],
        manifest.versions,
        "\n".join([manifest.command, *manifest.resumed_by]),
    )
    figures, warnings = page.figures(), warning_notes({"warnings": manifest.warnings})
    publish(folder / FOLDER, figures | {PAGE: page.html(figures, warnings)})
    return folder / FOLDER / PAGE
