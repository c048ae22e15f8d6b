"""What a Stable-Baselines3 model was trained on. The spaces carry it, and so its `.zip` does."""

import inspect
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gymnasium import RewardWrapper

from cache_envs.models.small_cell.turns.form import Form

WRAPPED = "pass training.wrapped(model, wrap), where wrap puts the same wrappers on an environment"
UNNAMED = "a wrapper"
RECORDERS = {"Monitor", "VecMonitor", "RecordVideo", "VecVideoRecorder", "HumanRendering"}
"""Wrappers that write to a file or a window."""
HARMLESS = {
    *RECORDERS,
    *("CachingEnv", "OnePlayerEnv", "CachingVecEnv", "PlayersVecEnv", "CachingParallelEnv"),
    *("DummyVecEnv", "SubprocVecEnv", "SB3VecEnvWrapper", "ConcatVecEnv", "MarkovVectorEnv"),
    *("TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "VecCheckNan", "FlattenObservation"),
    *("RecordEpisodeStatistics", "RenderCollection", "Autoreset"),
    *("NormalizeReward", "TransformReward", "ClipReward"),
}
"""What leaves a flat observation, an action and its mask as they are."""


@dataclass(frozen=True)
class Origin:
    """Saved models name this class, so it must stay importable."""

    env_id: str
    settings: dict[str, Any]
    """Those that were given, as JSON values. A trace in memory is only described."""
    form: Form | None
    by_player: bool
    """Whether the view is of single players, and not of the whole network."""
    wrappers: tuple[str, ...] | None = None
    """Those that may change what the model sees or does, or None outside a model."""
    own_predict: str = ""
    """The algorithm's name, if its `predict` is not the library's."""
    in_worker: tuple[str, ...] = ()
    """The `wrappers` within the worker of a `SubprocVecEnv` that sent this."""

    def __getstate__(self) -> dict[str, Any]:
        """Stable-Baselines3 saves a model, and sends a worker's spaces, without the wrappers.

        It has no hook for either, so they are read from the call that pickles the spaces.
        """
        for frame, _ in traceback.walk_stack(inspect.currentframe()):
            caller = frame.f_globals.get("__name__"), frame.f_code.co_name
            if caller == ("stable_baselines3.common.base_class", "save"):
                return vars(origin_of(frame.f_locals["self"]) or self)
            if caller == ("stable_baselines3.common.vec_env.subproc_vec_env", "_worker"):
                return vars(self) | {"in_worker": wrappers_of(frame.f_locals.get("env"))}
        return vars(self)


def layers(env: Any) -> Iterator[Any]:
    """An environment and all that it wraps, from the outside in. Of a batch, the first counts."""
    while env is not None:
        yield env
        inner = vars(env)
        batch = inner.get("envs") or inner.get("vec_envs") or [None]
        env = inner.get("venv", inner.get("env", inner.get("par_env", batch[0])))


def wrappers_of(env: Any) -> tuple[str, ...]:
    """The names of the layers that may change an observation, an action or its mask."""
    names = []
    for layer in layers(env):
        if not isinstance(layer, RewardWrapper) and vars(layer).get("norm_obs", True):
            names.append(type(layer).__name__)
        if "remotes" in vars(layer):
            origin = carried_by(layer)
            names += origin.in_worker if origin else [UNNAMED]
    return tuple(name for name in names if name not in HARMLESS)


def has_own_predict(actor: Any) -> bool:
    """Whether its `predict` is the user's. The others take batches, and keep no memory."""
    package = (getattr(actor.predict, "__module__", None) or "").partition(".")[0]
    return package not in ("cache_envs", "zoo", "training", "stable_baselines3", "sb3_contrib")


def carried_by(owner: Any) -> Origin | None:
    """A wrapper may have replaced one of the spaces, so both are asked."""
    spaces: Any = (getattr(owner, f"{each}_space", None) for each in ("action", "observation"))
    return next((space.origin for space in spaces if getattr(space, "origin", None)), None)


def origin_of(model: Any) -> Origin | None:
    """Where a model last learned. An environment that it was only loaded with does not count."""
    origin, has_learned_here = carried_by(model), model._last_obs is not None
    if model.env is None or (origin and origin.wrappers is not None and not has_learned_here):
        return origin
    if has_learned_here or not (origin or hasattr(model.observation_space, "layout")):
        *_, innermost = layers(model.env)
        origin = carried_by(innermost) or origin
    name = type(model).__name__ if has_own_predict(model) else ""
    return origin and replace(origin, wrappers=wrappers_of(model.env), own_predict=name)
