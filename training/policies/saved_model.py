"""Loading a Stable-Baselines3 model, from a `.zip` or from memory, and what it was trained on."""

import gc
import inspect
import pickle
import warnings
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cache_envs
from cache_envs.errors import InputError
from cache_envs.views.origin import (
    UNNAMED,
    carried_by,
    has_own_predict,
    layers,
    origin_of,
    wrappers_of,
)
from training.policies.acting import Acting
from training.policies.actor import JOINER, Actor

STATISTICS = ("norm_obs", "norm_obs_keys", "obs_rms", "clip_obs", "epsilon")


def split_files(name: str) -> tuple[str, str]:
    """The model's file in `MODEL.zip+STATISTICS.pkl`, and that of its statistics, if any."""
    model, joined, statistics = name.partition(f".zip{JOINER}")
    return model + ".zip" * bool(joined), statistics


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


def _read(path: str) -> tuple[Any, dict[str, Any]]:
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


def _from_file(name: str, normalize: Any) -> Actor:
    path, statistics = split_files(name)
    policy, data = _read(path)
    origin = carried_by(policy)
    unsaved = dict.fromkeys(("_last_obs", "_last_original_obs", "env"))
    wrappers = (origin and origin.wrappers) or _evident_wrappers(SimpleNamespace(**unsaved | data))
    frozen = _frozen(statistics or normalize)
    return Actor(policy, policy, origin, wrappers, normalize=frozen, named_statistics=True)


def _from_model(model: Any, normalize: Any) -> Actor:
    """If it still has the wrappers that it was trained behind, it will play behind a copy."""
    from cache_envs.views.player_batch import PlayersVecEnv
    from cache_envs.views.rewrapping import copy_wrappers

    origin, present = origin_of(model), wrappers_of(model.env)
    wrappers = (origin.wrappers if origin else present) or _evident_wrappers(model)
    actor = Actor(model if has_own_predict(model) else model.policy, model.policy, origin, wrappers)
    actor.normalize, actor.named_statistics = _frozen(normalize), normalize is not None
    statistics = [vars(each)["obs_rms"] for each in layers(model.env) if "obs_rms" in vars(each)]
    is_new = model.num_timesteps and not all(map(is_fitted, statistics))
    if not wrappers or wrappers != present or is_new:
        return actor
    *outer, innermost = layers(model.env)
    actor.env = model.env
    if normalize is None:
        actor.normalize = _frozen(next((e for e in outer if vars(e).get("norm_obs")), None))
    if actor.missing and not (wrappers_of(innermost) or hasattr(innermost, "possible_agents")):
        actor.wrap = partial(copy_wrappers, model.env)
        if isinstance(innermost, PlayersVecEnv) and innermost.learners.others is None:
            actor.players_env = cache_envs.sb3_players_env
    return actor


def _from_network(network: Any) -> Actor:
    """Only its model knows the wrappers, and a network has no link to that, so it is looked for."""
    from stable_baselines3.common.base_class import BaseAlgorithm

    for each in gc.get_objects():
        is_built = BaseAlgorithm in type(each).__mro__ and hasattr(each, "policy")
        if is_built and network in each.policy.modules():
            return replace(_from_model(each, None), predictor=network, network=network)
    origin = carried_by(network)
    return Actor(network, network, origin, (origin and origin.wrappers) or ())


def load_model(source: Any, normalize: Any = None) -> Actor | None:
    """From a model, `MODEL.zip` or `MODEL.zip+STATISTICS.pkl`. Anything else gives None."""
    if isinstance(source, str | PathLike):
        actor = _from_file(str(source), normalize)
    elif hasattr(source, "get_vec_normalize_env") and not isinstance(source, type):
        actor = _from_model(source, normalize)
    else:
        return None
    if actor.origin and (name := actor.origin.own_predict) and actor.predictor is actor.network:
        raise InputError(
            f"it was trained as a {name}, whose predict is not in the file; pass {name}.load(FILE)"
        )
    return actor


def as_model(source: Any) -> Actor | None:
    """Also from a model's `predict`, `policy`, `actor` or `q_net`, bare or through `as_policy`."""
    if isinstance(source, Acting):
        actor = as_model(source.act)
        gives_values = source.is_module and isinstance(getattr(source.act, "q_net", None), Iterable)
        if actor and gives_values and source.actions == "swap":
            actor = replace(actor, predictor=source)
        return actor and replace(actor, together=source.players)
    if getattr(source, "__name__", "") == "predict":
        source = getattr(source, "__self__", source)
    is_network = hasattr(source, "obs_to_tensor") and hasattr(source, "predict")
    if is_network and not isinstance(source, type):
        return _from_network(source)
    return source if isinstance(source, Actor) else load_model(source)
