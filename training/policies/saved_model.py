"""A user's Stable-Baselines3 model, from a `.zip` or from memory, with its normalisation."""

import gc
import inspect
import pickle
import warnings
from collections import Counter
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from cache_envs.errors import InputError
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.turns.form import Form
from cache_envs.views.episodes import View
from cache_envs.views.forms import form_for
from cache_envs.views.origin import (
    UNNAMED,
    Origin,
    carried_by,
    has_own_predict,
    layers,
    origin_of,
    wrappers_of,
)

STATISTICS = ("norm_obs", "norm_obs_keys", "obs_rms", "clip_obs", "epsilon")
JOINER = "+"
"""Stands between a model's file and that of its `VecNormalize`."""


def arguments_of(predict: Any) -> set[str]:
    """Those after the observation. With `**kwargs`, also the usual ones and "**"."""
    parameters = inspect.signature(predict).parameters
    takes = set(list(parameters)[1:])
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        takes |= {"state", "episode_start", "deterministic", "**"}
    return takes


@dataclass(frozen=True)
class SavedModel:
    """What is needed to act: a policy, and what lay between it and the environment in training."""

    policy: Any
    normalize: Any = None
    """A frozen `VecNormalize`."""
    named_statistics: bool = False
    """Whether the user gave `normalize`, or it was only found on the model's environment."""
    origin: Origin | None = None
    wrappers: tuple[str, ...] = ()
    """The names of those that it is known to have been trained behind."""
    env: Any = None
    """Its own environment, if that still has those wrappers as they were."""
    actor: Any = None
    """What has the `predict` to call, if not `policy`."""
    together: bool = False
    """Whether the user said that all cells move at once."""

    @cached_property
    def takes(self) -> set[str]:
        """The arguments that its `predict` is given."""
        takes = arguments_of((self.actor or self.policy).predict)
        is_maskable = any("maskable" in base.__module__ for base in type(self.policy).__mro__)
        return takes | {"action_masks"} if is_maskable and "**" in takes else takes

    @cached_property
    def is_stock(self) -> bool:
        """Whether it is known to take batches, and to keep no memory in itself."""
        return not any(has_own_predict(each) for each in (self.actor, self.policy) if each)

    @property
    def missing(self) -> list[str]:
        """The wrappers that `normalize` does not stand for."""
        return list(Counter(self.wrappers) - Counter([type(self.normalize).__name__]))

    def form_for(self, view: View) -> Form | None:
        if self.origin and isinstance(view.episodes.slots, SmallCellModel):
            form = self.origin.form
        else:
            form = form_for(self.policy, view)
        return form and replace(form, together=form.together or self.together)

    def fitted_to(self, space: Any) -> "SavedModel":
        """A network that reads the observation's layout is built anew for this one's units."""
        own = self.policy.observation_space
        if not getattr(own, "pinned", None) or own == space:
            return self
        arguments = self.policy._get_constructor_parameters() | {"observation_space": copy(space)}
        policy, actor = type(self.policy)(**arguments), copy(self.actor)
        policy.load_state_dict(self.policy.state_dict())
        if is_model(actor):
            actor.policy = policy
        return replace(self, policy=policy, actor=actor)


def is_fitted(statistics: Any) -> bool:
    """Whether a running mean has seen more than a first observation."""
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    return all(each.count >= 2 for each in parts)


def _evident_wrappers(model: Any) -> tuple[str, ...]:
    """What a model shows without a record: its last observation may be beyond the space's bounds.

    Loading it with an environment drops that. But an on-policy model also keeps the observation
    before normalising, and only behind `VecNormalize`.
    """
    last, space, origin = model._last_obs, model.observation_space, carried_by(model)
    name = UNNAMED if model._last_original_obs is None else "VecNormalize"
    if last is not None and hasattr(space, "low"):
        return (name,) if ((last < space.low - 1e-4) | (last > space.high + 1e-4)).any() else ()
    is_recorded = origin and origin.wrappers is not None
    is_present = any(type(each).__name__ == name for each in layers(model.env))
    is_off_policy = hasattr(model, "buffer_size")
    return () if name == UNNAMED or is_recorded or is_present or is_off_policy else (name,)


def _frozen(normalize: Any) -> Any:
    """A copy of a `VecNormalize`, or the one in a file. Neither has an environment."""
    if isinstance(normalize, str | PathLike):
        warnings.warn(f"loading {normalize} runs any code in it", stacklevel=2)
        normalize = pickle.loads(Path(normalize).read_bytes())
    if normalize is None:
        return None
    if not callable(getattr(type(normalize), "normalize_obs", None)):
        raise InputError("these are no statistics; give the file that VecNormalize.save wrote")
    frozen = object.__new__(type(normalize))
    kept = deepcopy({name: vars(normalize).get(name) for name in STATISTICS})
    vars(frozen).update(kept | {"class_attributes": {}, "venv": None})
    return frozen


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


def is_network(source: Any) -> bool:
    """Whether it is a part of a model that can act, such as its `policy`, `q_net` or `actor`."""
    can_act = hasattr(source, "obs_to_tensor") and hasattr(source, "predict")
    return can_act and not isinstance(source, type)


def _from_model(model: Any, normalize: Any) -> SavedModel:
    origin, present = origin_of(model), wrappers_of(model.env)
    wrappers = (origin.wrappers if origin else present) or _evident_wrappers(model)
    statistics = [vars(each)["obs_rms"] for each in layers(model.env) if "obs_rms" in vars(each)]
    is_new = model.num_timesteps and not all(map(is_fitted, statistics))
    env = model.env if wrappers and wrappers == present and not is_new else None
    found = model.get_vec_normalize_env() if env and normalize is None else normalize
    actor = model if has_own_predict(model) else None
    named = normalize is not None
    return SavedModel(model.policy, _frozen(found), named, origin, wrappers, env, actor)


def _from_network(network: Any) -> SavedModel:
    """Only its model knows the wrappers, and a network has no link to that, so it is looked for."""
    from stable_baselines3.common.base_class import BaseAlgorithm

    for each in gc.get_objects():
        is_built = BaseAlgorithm in type(each).__mro__ and hasattr(each, "policy")
        if is_built and network in each.policy.modules():
            return replace(_from_model(each, None), policy=network, actor=None)
    origin = carried_by(network)
    return SavedModel(network, origin=origin, wrappers=(origin and origin.wrappers) or ())


def _from_file(name: Any, normalize: Any) -> SavedModel:
    path, joined, statistics = str(name).partition(".zip" + JOINER)
    policy, data = _read(f"{path}.zip" if joined else path)
    origin = carried_by(policy)
    unsaved = dict.fromkeys(("_last_obs", "_last_original_obs", "env"))
    evident = _evident_wrappers(SimpleNamespace(**unsaved | data))
    wrappers = (origin and origin.wrappers) or evident
    return SavedModel(policy, _frozen(statistics or normalize), True, origin, wrappers)


def saved_model(source: Any, normalize: Any = None) -> SavedModel:
    """From a model or its network, or from `MODEL.zip`, or `MODEL.zip+STATISTICS.pkl`."""
    if is_network(source):
        return _from_network(source)
    model = (_from_model if is_model(source) else _from_file)(source, normalize)
    if model.origin and (name := model.origin.own_predict) and not model.actor:
        raise InputError(
            f"it was trained as a {name}, whose predict is not in the file; pass {name}.load(FILE)"
        )
    return model
