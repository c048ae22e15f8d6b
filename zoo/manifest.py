"""The saved form of an agent: a folder with a JSON manifest and safetensors weights."""

import json
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, PositiveInt, ValidationError, computed_field
from safetensors import SafetensorError, safe_open
from safetensors.numpy import load_file, save

from cache_envs.errors import InputError, other_format
from cache_envs.files import write_atomically

FORMAT = 1
MANIFEST, CHECKPOINT = "manifest.json", "checkpoint.safetensors"
NATURAL_STEP = "one natural-gradient step per rollout, with no clipping and no critic"
METHODS = {
    "marginal": "learned from savings by cell and content, with its turns and projection built in",
    "monte-carlo": "learned from each content's next hit, with eviction by hit density built in",
}
"""Of the algorithms that are told more than the reward."""


class Manifest(BaseModel, frozen=True):
    """How to rebuild an agent, and how it came to be."""

    format: int = FORMAT
    env: str
    algo: str
    network: str
    network_settings: dict[str, Any]
    view: Literal["central", "players"] = "central"
    """Whether the network acts for everyone at once, or for one player at a time."""
    actions: Literal["fractions", "swap", "top-k"] = "fractions"
    """Anything but the default means that the network sees one cell's shortlist."""
    turns: PositiveInt | None = None
    """A cell's moves in a slot, if training set them."""
    observation: dict[str, list[int]]
    """The shape of each part of what the network saw in training, in order."""
    weights_sha256: str = Field("", pattern="^([0-9a-f]{64})?$")
    command: str
    resumed_by: list[str] = []
    """The commands that continued the run."""
    seed: int
    steps: int
    """Steps of reinforcement learning in the run. The scores say which step was kept."""
    warm_start: bool = False
    """Whether a retired method first taught it by the simulator's gradients."""
    warm_start_steps: int = 0
    wall_seconds: float
    config: dict[str, Any]
    recipe: dict[str, Any]
    versions: dict[str, str]
    scores: dict[str, Any]
    curve: list[list[float]] = []
    """The step and the cost of each validation."""
    game_curve: list[list[float]] = []
    """For selfish players: each validation's step, exploitability and distance from equilibrium."""
    rivals: dict[str, float] = {}
    """Scripted policies' costs on the validation episodes."""
    warnings: list[str] = []
    """What the run warned of."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def learned_from(self) -> Literal["reward", "savings", "simulator"]:
        return "simulator" if self.warm_start else "savings" if self.algo in METHODS else "reward"

    @property
    def method(self) -> str:
        """How its training departs from what the algorithm's name says, if it does."""
        if (self.algo, self.network) != ("ppo", "graph"):
            return METHODS.get(self.algo, "")
        given = self.recipe.get("algo_settings", {})
        rollout = given.get("n_steps", 0) * self.recipe.get("num_envs", 1)
        once = given.get("n_epochs") == 1 and given.get("batch_size", 0) >= rollout > 0
        return NATURAL_STEP if once and given.get("vf_coef") == 0 else "natural-gradient steps"


def _weights_path(folder: Path, digest: str) -> Path:
    return folder / f"weights-{digest[:8]}.safetensors"


def save_agent(folder: Path, manifest: Manifest, weights: bytes) -> None:
    """Write an agent. The weights are named by their hash, so the manifest switches in one step."""
    digest = sha256(weights).hexdigest()
    write_atomically(_weights_path(folder, digest), weights)
    manifest = manifest.model_copy(update={"weights_sha256": digest})
    write_atomically(folder / MANIFEST, manifest.model_dump_json(indent=1) + "\n")
    for old in folder.glob("weights-????????.safetensors"):
        if old != _weights_path(folder, digest):
            old.unlink()


def _left_in_checkpoint(folder: Path) -> tuple[Manifest, bytes] | None:
    """The agent of a run that stopped in its warm start, which can no longer be resumed."""
    if (folder / MANIFEST).exists() or not (folder / CHECKPOINT).exists():
        return None
    try:
        with safe_open(folder / CHECKPOINT, "numpy") as file:
            header, tensors = file.metadata(), load_file(folder / CHECKPOINT)
        identity = (progress := json.loads(header["progress"]))["identity"]
        digest = sha256(header["progress"].encode() + save(tensors)).hexdigest()
    except (OSError, SafetensorError, ValueError, KeyError, TypeError):
        return None
    recipe = under("the recipe's ", identity)
    if digest != header.get("sha256") or recipe.get("network") != "coordinator":
        return None
    return Manifest(
        **{key: recipe[key] for key in ("algo", "network", "network_settings", "view")},
        **{key: progress[key] for key in ("wall_seconds", "scores")},
        env=identity["the environment"],
        seed=identity["the seed"],
        config=under("the setting ", identity),
        command=progress["commands"][0],
        warm_start=recipe["warm_start"] is not None,
        recipe=recipe,
        steps=0,
        observation={},
        versions={},
    ), save(under("policy/", tensors))


def under(prefix: str, entries: dict[str, Any]) -> dict[str, Any]:
    """One part of a checkpoint's tensors, or of its record of the run."""
    return {k.removeprefix(prefix): v for k, v in entries.items() if k.startswith(prefix)}


def read_manifest(folder: Path) -> Manifest:
    if left := _left_in_checkpoint(folder):
        return left[0]
    path = folder / MANIFEST
    try:
        values = json.loads(path.read_bytes())
        if values["format"] == FORMAT:
            return Manifest.model_validate(values)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; give a folder that `cache-envs train` wrote"
        ) from None
    except (ValueError, ValidationError, KeyError, TypeError):
        raise InputError(f"{path} is damaged; restore it, or train the agent again") from None
    raise other_format(path, values["format"], FORMAT)


def read_weights(folder: Path, manifest: Manifest) -> bytes:
    if left := _left_in_checkpoint(folder):
        return left[1]
    path = _weights_path(folder, manifest.weights_sha256)
    try:
        weights = path.read_bytes() if path.is_file() else b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check its permissions") from None
    if sha256(weights).hexdigest() != manifest.weights_sha256:
        raise InputError(f"{path} is missing or damaged; restore it, or train the agent again")
    return weights
