"""A run's checkpoint: one safetensors file, with JSON in its header. Nothing in it is pickled."""

import json
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from pydantic import BaseModel
from safetensors import SafetensorError

from cache_envs.errors import RunError, other_format
from cache_envs.files import write_atomically
from zoo.manifest import CHECKPOINT, under

FORMAT = 1
COUNTERS = ("num_timesteps", "_n_updates", "_n_calls", "_episode_num")

Tensors = dict[str, torch.Tensor]


class Progress(BaseModel):
    """What a run is, and how far it has come."""

    format: int = FORMAT
    identity: dict[str, Any]
    """What may not change when the run is resumed."""
    commands: list[str]
    """The one that began the run, then those that resumed it."""
    wall_seconds: float = 0.0
    changeable: dict[str, Any] = {}
    """The rest of the recipe, as in the last sitting."""
    scores: dict[str, Any] = {}
    curve: list[list[float]] = []
    game_curve: list[list[float]] = []
    rivals: dict[str, float] = {}


def nest(prefix: str, tensors: Mapping[str, torch.Tensor]) -> Tensors:
    return {f"{prefix}/{name}": tensor for name, tensor in tensors.items()}


def capture(algorithm: Any) -> Tensors:
    """An algorithm's networks, optimisers, counters and learned entropy coefficient."""
    tensors = {n: torch.tensor(getattr(algorithm, n)) for n in COUNTERS if hasattr(algorithm, n)}
    for name, state in algorithm.get_parameters().items():
        if name == "policy":
            tensors |= nest(name, state)
        else:
            for index, moments in state["state"].items():
                tensors |= nest(f"{name}/{index}", moments)
    if getattr(algorithm, "log_ent_coef", None) is not None:
        tensors["log_ent_coef"] = algorithm.log_ent_coef
    return tensors


def restore(algorithm: Any, tensors: Tensors) -> None:
    """The reverse of `capture`, into an algorithm built from the same recipe."""
    parameters = algorithm.get_parameters()
    for name, state in parameters.items():
        if name == "policy":
            parameters[name] = under("policy/", tensors)
        else:
            for key, tensor in under(f"{name}/", tensors).items():
                index, moment = key.split("/")
                state["state"].setdefault(int(index), {})[moment] = tensor
    try:
        algorithm.set_parameters(parameters)
    except (RuntimeError, ValueError):
        raise RunError(
            "the checkpoint does not fit this release's network; resume with the release that "
            "wrote it, or choose a new folder with --out"
        ) from None
    for name in tensors.keys() & COUNTERS:
        setattr(algorithm, name, int(tensors[name]))
    if "log_ent_coef" in tensors:
        algorithm.log_ent_coef.data.copy_(tensors["log_ent_coef"])


def _checksum(text: str, tensors: Tensors) -> str:
    return sha256(text.encode() + safetensors.torch.save(tensors)).hexdigest()


def write_checkpoint(folder: Path, progress: Progress, tensors: Tensors) -> None:
    text = progress.model_dump_json()
    tensors = {name: tensor.detach().cpu().clone().contiguous() for name, tensor in tensors.items()}
    header = {"progress": text, "sha256": _checksum(text, tensors)}
    write_atomically(folder / CHECKPOINT, safetensors.torch.save(tensors, header))


def read_checkpoint(folder: Path) -> tuple[Progress, Tensors]:
    path = folder / CHECKPOINT
    try:
        # One read, since a running job may replace the file. Eight bytes give the header's length.
        tensors = safetensors.torch.load(raw := path.read_bytes())
        header = json.loads(raw[8 : 8 + int.from_bytes(raw[:8], "little")])["__metadata__"]
        found = json.loads(header["progress"])["format"]
        if found == FORMAT and header["sha256"] == _checksum(header["progress"], tensors):
            return Progress.model_validate_json(header["progress"]), tensors
    except (OSError, SafetensorError, ValueError, KeyError, TypeError):
        found = FORMAT
    if found != FORMAT:
        raise RunError(str(other_format(path, found, FORMAT)))
    raise RunError(f"{path} is damaged; restore it, or choose a new folder with --out")
