"""The figure of agents' learning curves, from their manifests."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from training.report.panels import Lines, Plot
from zoo.manifest import Manifest

TAG = "validation/cost"


def with_logged_curve(manifest: Manifest, folder: Path) -> Manifest:
    """The first release kept a run's curve only in its TensorBoard logs."""
    if manifest.curve or not (folder / "logs").is_dir():
        return manifest
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    events = EventAccumulator(str(folder / "logs"), {"scalars": 0}, purge_orphaned_data=False)
    logged = events.Scalars(TAG) if TAG in events.Reload().Tags()["scalars"] else []
    return manifest.model_copy(update={"curve": [[each.step, each.value] for each in logged]})


def _curve(manifest: Manifest) -> dict[int, float]:
    """Validation cost by training step. A manifest without a curve still has a few scores."""
    scored = {each["step"]: each["cost"] for each in manifest.scores.values() if "step" in each}
    return {int(step): cost for step, cost in manifest.curve} or scored


def _shared_rivals(manifests: Sequence[Manifest]) -> dict[str, float]:
    """The scripted policies' validation costs, if all the agents had the same validation."""
    tests = [(m.config, m.recipe.get("validation_episodes")) for m in manifests]
    same = all(test == tests[0] for test in tests)
    return {name: cost for m in manifests for name, cost in m.rivals.items()} if same else {}


def learning_plots(agents: Mapping[str, Sequence[Manifest]], fewest_points: int = 2) -> list[Plot]:
    """Each agent's mean over its seeds, at the steps that they share, and a line for each rival."""
    thousands, by_seed = {}, {}
    for label, manifests in agents.items():
        curves = list(map(_curve, manifests))
        if len(steps := sorted(set(curves[0]).intersection(*curves))) >= fewest_points:
            thousands[label] = np.array(steps) / 1000
            by_seed[label] = np.array([[curve[step] for step in steps] for curve in curves])
    if not by_seed:
        return []
    means = {label: costs.mean(axis=0) for label, costs in by_seed.items()}
    bands = {label: (c.min(axis=0), c.max(axis=0)) for label, c in by_seed.items() if len(c) > 1}
    rivals = _shared_rivals([manifests[0] for manifests in agents.values()])
    highest = max(map(max, means.values()))
    ends = [*map(min, means.values()), *rivals.values()]
    # An untrained agent's cost would flatten the part of the plot that matters.
    top = max(ends) + max(ends) - min(ends)
    cut = bool(rivals) and highest > top > min(ends)
    panel = Lines(
        "Training steps (thousands)",
        "Validation cost per step",
        [],
        means,
        own_x=thousands,
        bands=bands,
        levels=rivals,
        y_range=(min(ends) - 0.05 * (top - min(ends)), top) if cut else None,
    )
    caption = "On validation episodes, with the settings of each agent's own training."
    if bands:
        caption += " For a folder of seeds, the line is the mean and the band their range."
    if rivals:
        caption += " Level lines are scripted policies on the same episodes."
    if cut:
        caption += f" The axis is cut: the highest cost is {highest:.2f}."
    return [Plot("learning", "Learning curves", panel, caption)]
