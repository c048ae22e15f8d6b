"""The report of a training run: its learning curve against the scripted policies."""

from pathlib import Path

from cache_envs.files import prepare_folder
from training.report.curves import read_curve
from training.report.drawing import PALETTE
from training.report.figures import learning_plots
from training.report.folder import write_page
from training.report.wording import show
from zoo.manifest import read_manifest

FOLDER = "report"


def write_run(folder: Path) -> Path:
    """Write the page and its figure in a run's folder, and return the page's path."""
    manifest, name = read_manifest(folder), folder.absolute().name
    scores = {"this agent": "validation", "untrained": "untrained"}
    costs = {k: manifest.scores[v]["cost"] for k, v in scores.items() if v in manifest.scores}
    prepare_folder(folder / FOLDER / "figures")
    return write_page(
        folder / FOLDER,
        "run.html",
        learning_plots({name: read_curve(folder)}, manifest.rivals),
        {name: PALETTE[0]},
        title=f"{manifest.env}: {manifest.algo} with the {manifest.network} network",
        manifest=manifest,
        costs={label: f"{cost:.4f}" for label, cost in (costs | manifest.rivals).items()},
        command="\n".join([manifest.command, *manifest.resumed_by]),
        settings={k: show(v) for k, v in manifest.config.items() if v not in (None, [])},
        versions=manifest.versions,
    )
