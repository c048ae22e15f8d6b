"""A user's Stable-Baselines3 model, from a `.zip` or from memory, with its normalisation."""

import inspect
import pickle
import warnings
from copy import deepcopy
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cache_envs.errors import InputError

STATISTICS = ("norm_obs", "norm_obs_keys", "obs_rms", "clip_obs", "epsilon")
JOINER = "+"
"""Stands between a model's file and that of its `VecNormalize`."""


@dataclass(frozen=True)
class SavedModel:
    """What is needed to act: a policy, and the frozen statistics that its observations pass."""

    policy: Any
    normalize: Any = None
    was_normalised: bool = False
    named_statistics: bool = False
    """Whether the user gave `normalize`, or it was only found on the model's environment."""

    def fitted_to(self, space: Any) -> "SavedModel":
        """A network that reads the observation's layout is built anew for this one's units."""
        if not getattr(self.policy.observation_space, "pinned", None):
            return self
        arguments = self.policy._get_constructor_parameters() | space
        policy = type(self.policy)(**arguments)
        policy.load_state_dict(self.policy.state_dict())
        return replace(self, policy=policy)


def _was_normalised(data: dict[str, Any]) -> bool:
    """A model keeps its last observation, which normalising takes beyond the space's bounds."""
    last, space = data.get("_last_obs"), data["observation_space"]
    if data.get("_last_original_obs") is None or not isinstance(last, np.ndarray):
        return False
    return bool(((last < space.low - 1e-4) | (last > space.high + 1e-4)).any())


def _frozen(normalize: Any) -> Any:
    """A copy of a `VecNormalize`, or the one in a file. Neither has an environment."""
    if isinstance(normalize, str | PathLike):
        warnings.warn(f"loading {normalize} runs any code in it", stacklevel=2)
        normalize = pickle.loads(Path(normalize).read_bytes())
    if normalize is None:
        return None
    if not callable(getattr(type(normalize), "normalize_obs", None)):
        raise InputError("these are no statistics; give the file that VecNormalize.save wrote")
    copy = object.__new__(type(normalize))
    kept = deepcopy({name: vars(normalize).get(name) for name in STATISTICS})
    vars(copy).update(kept | {"class_attributes": {}, "venv": None})
    return copy


def _read(path: str | PathLike[str]) -> tuple[Any, dict[str, Any]]:
    from stable_baselines3.common.save_util import load_from_zip_file

    if not Path(path).is_file():
        raise InputError(f"there is no file {path}; check the path")
    warnings.warn(f"loading {path} runs any code in it", stacklevel=2)
    data, weights, _ = load_from_zip_file(Path(path), device="cpu")
    if not data or "policy_class" not in data or "policy" not in weights:
        raise InputError(f"{path} holds no model; give a file that model.save wrote")
    policy_type, arguments = data["policy_class"], dict(data["policy_kwargs"])
    arguments.pop("device", None)
    if data.get("use_sde"):
        arguments["use_sde"] = True
    takes = inspect.signature(policy_type).parameters
    if "lr_schedule" in takes or "args" in takes:
        arguments["lr_schedule"] = lambda _: 0.0
    policy = policy_type(data["observation_space"], data["action_space"], **arguments)
    policy.load_state_dict(weights["policy"])
    return policy, data


def is_model(source: Any) -> bool:
    return hasattr(source, "get_vec_normalize_env") and not isinstance(source, type)


def saved_model(source: Any, normalize: Any = None) -> SavedModel:
    """From a model, or from `MODEL.zip`, or `MODEL.zip+STATISTICS.pkl`."""
    if is_model(source):
        found = source.get_vec_normalize_env() if normalize is None else normalize
        named = normalize is not None
        return SavedModel(source.policy, _frozen(found), _was_normalised(vars(source)), named)
    path, joined, statistics = str(source).partition(".zip" + JOINER)
    policy, data = _read(f"{path}.zip" if joined else path)
    return SavedModel(policy, _frozen(statistics or normalize), _was_normalised(data), True)
