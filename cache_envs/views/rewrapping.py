"""The wrappers of a model in memory, copied onto another environment."""

import io
import pickle
from types import ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper

from cache_envs.errors import InputError
from cache_envs.views.origin import RECORDERS, WRAPPED, layers


class _Repeated(VecEnvWrapper):
    """One network in all the `count` rows for which the wrappers above have made room."""

    def __init__(self, env: Any, count: int) -> None:
        super().__init__(env if isinstance(env, VecEnv) else DummyVecEnv([lambda: env]))
        self.num_envs = count

    def _repeat(self, rows: Any) -> Any:
        if isinstance(rows, dict):
            return {name: self._repeat(each) for name, each in rows.items()}
        times = self.num_envs // len(rows)
        return rows * times if isinstance(rows, list) else np.concatenate([rows] * times)

    def reset(self) -> Any:
        return self._repeat(self.venv.reset())

    def step_async(self, actions: Any) -> None:
        self.venv.step_async(actions[: self.venv.num_envs])

    def step_wait(self) -> Any:
        return tuple(map(self._repeat, self.venv.step_wait()))

    def env_method(self, *arguments: Any, **named: Any) -> Any:
        return self._repeat(self.venv.env_method(*arguments, **named))


def _same(env: Any) -> Any:
    return env


def _fill(wrapper: Any, state: dict[str, Any]) -> None:
    vars(wrapper).update(state)


class _Copier(cloudpickle.Pickler):  # type: ignore[misc]
    """Unlike `deepcopy`, it also copies what a wrapper's lambda refers to, such as the env."""

    def __init__(self, file: io.BytesIO, shared: dict[int, Any]) -> None:
        super().__init__(file)
        self.shared = shared

    def persistent_id(self, value: Any) -> int | None:
        if isinstance(value, type | ModuleType):
            self.shared[id(value)] = value
        return id(value) if id(value) in self.shared else None

    def reducer_override(self, value: Any) -> Any:
        if type(value).__name__ in RECORDERS:
            return _same, (value.venv if isinstance(value, VecEnvWrapper) else value.env,)
        if isinstance(value, DummyVecEnv):
            return _Repeated, (value.envs[0], value.num_envs)
        if isinstance(value, VecEnvWrapper):  # `VecNormalize` would leave its environment out.
            self.shared[id(value.class_attributes)] = value.class_attributes
            return object.__new__, (type(value),), vars(value), None, None, _fill
        return super().reducer_override(value)


def copy_wrappers(trained: Any, env: Any) -> Any:
    """`env` behind a copy of the wrappers of `trained`, which stay as they are."""
    *_, innermost = layers(trained)
    if isinstance(innermost, VecEnv):
        env = _Repeated(env, innermost.num_envs)
    if (shape := innermost.observation_space.shape) != env.observation_space.shape:
        raise InputError(
            f"its wrappers take observations of shape {shape}, and these have shape "
            f"{env.observation_space.shape}; compare it with the settings that it was made for"
        )
    file, shared = io.BytesIO(), {id(innermost): env}

    class Reader(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return shared[key]

    try:
        _Copier(file, shared).dump(trained)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"its wrappers cannot be copied ({error}); {WRAPPED}") from None
    return Reader(io.BytesIO(file.getvalue())).load()
