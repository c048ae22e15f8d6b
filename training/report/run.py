"""The report of a training run: its learning curve against the scripted policies."""

from pathlib import Path

from training.report.curves import read_curve
from training.report.drawing import PALETTE
from training.report.figures import learning_plots
from training.report.folder import PAGE, draw_figures, page
from training.report.output import publish
from training.report.wording import show, warning_notes
from zoo.manifest import read_manifest

FOLDER = "report"


def write_run(folder: Path) -> Path:
    """Write the page and its figure in a run's folder, and return the page's path."""
    manifest, name = read_manifest(folder), folder.absolute().name
    scores = {"this agent": "validation", "untrained": "untrained"}
    costs = {k: manifest.scores[v]["cost"] for k, v in scores.items() if v in manifest.scores}
    plots = learning_plots({name: read_curve(folder)}, manifest.rivals)
    files = draw_figures(plots, {name: PALETTE[0]})
    files[PAGE] = page(
        "run.html",
        plots,
        files,
        title=f"{manifest.env}: {manifest.algo} with the {manifest.network} network",
        manifest=manifest,
        warnings=warning_notes({"warnings": manifest.warnings}),
        costs={label: f"{cost:.4f}" for label, cost in (costs | manifest.rivals).items()},
        command="\n".join([manifest.command, *manifest.resumed_by]),
        settings={k: show(v) for k, v in manifest.config.items() if v not in (None, [])},
        versions=manifest.versions,
    )
    publish(folder / FOLDER, files)
    return folder / FOLDER / PAGE
