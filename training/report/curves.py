"""Learning curves, from what training left behind."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from training.policies.contender import Contender
from zoo.catalogue import find
from zoo.manifest import read_manifest

Curve = dict[int, float]
"""Validation cost by training step."""
TAG = "validation/cost"


def _logged(logs: Path) -> Curve:
    if not logs.is_dir():
        return {}
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    events = EventAccumulator(str(logs), {"scalars": 0}, purge_orphaned_data=False).Reload()
    if TAG not in events.Tags()["scalars"]:
        return {}
    return {event.step: event.value for event in events.Scalars(TAG)}


def read_curve(folder: Path) -> Curve:
    """From a run's logs and its manifest's curve, or else from the manifest's few scores."""
    manifest = read_manifest(folder)
    scored = {each["step"]: each["cost"] for each in manifest.scores.values() if "step" in each}
    kept = {int(step): cost for step, cost in manifest.curve}
    return dict(sorted(((_logged(folder / "logs") | kept) or scored).items()))


def _with_curves(contenders: Sequence[Contender], env_id: str) -> dict[str, list[Curve]]:
    """Each saved agent's curves, one per seed, at the steps that they share, if two or more."""
    found = {}
    for label, folders in _folders(contenders, env_id).items():
        curves = list(map(read_curve, folders))
        steps = [step for step in curves[0] if all(step in curve for curve in curves)]
        if len(steps) > 1:
            found[label] = [{step: curve[step] for step in steps} for curve in curves]
    return found


def learning_curves(contenders: Sequence[Contender], env_id: str) -> dict[str, Curve]:
    """The mean over each agent's seeds."""
    return {
        label: {step: fmean(curve[step] for curve in curves) for step in curves[0]}
        for label, curves in _with_curves(contenders, env_id).items()
    }


def learning_bands(contenders: Sequence[Contender], env_id: str) -> dict[str, Any]:
    """For a folder of seeds, the lowest and the highest of its curves."""
    return {
        label: tuple(
            [end(curve[step] for curve in curves) for step in curves[0]] for end in (min, max)
        )
        for label, curves in _with_curves(contenders, env_id).items()
        if curves[1:]
    }


def shared_rivals(contenders: Sequence[Contender], env_id: str) -> dict[str, float]:
    """The scripted policies' validation costs, if all the agents had the same validation."""
    manifests = [read_manifest(folders[0]) for folders in _folders(contenders, env_id).values()]
    tests = [(m.config, m.recipe.get("validation_episodes")) for m in manifests]
    same = all(test == tests[0] for test in tests)
    return {name: cost for m in manifests for name, cost in m.rivals.items()} if same else {}


def _folders(contenders: Sequence[Contender], env_id: str) -> dict[str, list[Path]]:
    saved = [each for each in contenders if each.each_seed[0].saved]
    return {each.label: [find(one.name, env_id) for one in each.each_seed] for each in saved}
