"""Learning curves, from what training left behind."""

from collections.abc import Sequence
from pathlib import Path

from training.evaluation.contenders import Contender
from zoo.catalogue import find
from zoo.manifest import read_manifest

Curve = dict[int, float]
"""Validation cost by training step."""
TAG = "validation/cost"


def _logged(logs: Path) -> Curve:
    if not logs.is_dir():
        return {}
    from tensorboard.backend.event_processing.event_accumulator import (  # type: ignore[import-untyped]
        EventAccumulator,
    )

    events = EventAccumulator(str(logs), {"scalars": 0}, purge_orphaned_data=False).Reload()
    if TAG not in events.Tags()["scalars"]:
        return {}
    return {event.step: event.value for event in events.Scalars(TAG)}


def _scored(folder: Path) -> Curve:
    scores = read_manifest(folder).scores.values()
    return {score["step"]: score["cost"] for score in scores if "step" in score}


def learning_curves(contenders: Sequence[Contender], env_id: str) -> dict[str, Curve]:
    """For each saved agent with two points or more: its logs, or else its manifest's scores."""
    curves = {}
    for contender in contenders:
        if contender.kind == "learned" and contender.policy is None:
            folder = find(contender.name, env_id)
            curve = _logged(folder / "logs") or _scored(folder)
            if len(curve) > 1:
                curves[contender.label] = dict(sorted(curve.items()))
    return curves
