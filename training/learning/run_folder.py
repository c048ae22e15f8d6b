"""Deciding whether a folder may take a run, or holds one that may be continued."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import Timeout

from cache_envs.errors import InputError, RunError
from cache_envs.files import locked, prepare_folder
from cache_envs.registry import FILE_SETTINGS
from cache_envs.settings import Settings
from training.evaluation.inputs import fingerprint
from training.learning.checkpoints import Progress, Tensors, read_checkpoint
from training.learning.recipe import Recipe
from zoo.manifest import CHECKPOINT, read_manifest, read_weights

LOGS, LOCK = "logs", ".lock"
DRAFTS = ".*.????????.part"
"""What a kill in the middle of an atomic write leaves."""
MAY_CHANGE = {"steps", "checkpoint_seconds", "threads", "device"}


def identify(env_id: str, config: Settings, recipe: Recipe, seed: int) -> dict[str, Any]:
    """What decides a run."""
    method = recipe.model_dump(mode="json", exclude=MAY_CHANGE)
    return {
        "the environment": env_id,
        "the seed": seed,
        **{
            f"the {'content of' if name in FILE_SETTINGS else 'setting'} {name}": value
            for name, value in fingerprint(config).items()
        },
        **{f"the recipe's {name}": value for name, value in method.items()},
    }


def find_run(out: Path, identity: dict[str, Any], resume: bool) -> tuple[Progress, Tensors] | None:
    """The checkpoint to continue from, or None if the folder is free. It changes nothing."""
    try:
        held = (
            [p.name for p in out.iterdir() if not p.match(DRAFTS) and p.name != LOCK]
            if out.is_dir()
            else []
        )
    except OSError as error:
        raise RunError(f"cannot read {out}: {error.strerror}; choose another place") from None
    if not held:
        return None
    elsewhere = "choose a new folder with --out"
    if CHECKPOINT not in held:
        raise RunError(f"{out} is not empty, and has no checkpoint to resume; {elsewhere}")
    if not resume:
        raise RunError(f"{out} is not empty; continue its run with --resume, or {elsewhere}")
    progress, tensors = read_checkpoint(out)
    for name, value in identity.items():
        if (before := progress.identity.get(name, value)) != value:
            raise RunError(
                f"cannot resume {out}: {name} was {before!r} and is now {value!r}; "
                f"change it back, or {elsewhere}"
            )
    return progress, tensors


@contextmanager
def sole_use(out: Path) -> Iterator[None]:
    """Keep other runs out of a folder. If it was made here and stays empty, it is removed."""
    made = [each for each in (out, *out.parents) if not each.exists()]
    prepare_folder(out)
    try:
        with ExitStack() as held:
            try:
                held.enter_context(locked(out / LOCK, wait=False))
            except Timeout:
                raise RunError(
                    f"another run is training in {out}; wait for it, or stop it"
                ) from None
            yield
    finally:
        with suppress(OSError):
            for folder in made:
                folder.rmdir()


def holds_agent(out: Path, scores: dict[str, Any]) -> bool:
    """Whether the folder's agent is whole, and the one with these scores."""
    try:
        read_weights(out, manifest := read_manifest(out))
    except InputError:
        return False
    return manifest.scores == scores


def discard(out: Path) -> None:
    """Remove what a run writes before it has learned anything."""
    shutil.rmtree(out / LOGS, ignore_errors=True)
    with suppress(OSError):
        (out / CHECKPOINT).unlink()


def remove_drafts(out: Path) -> None:
    for draft in list(out.rglob(DRAFTS)):
        draft.unlink()
