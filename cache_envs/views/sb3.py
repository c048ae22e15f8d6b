"""A model's whole batch as a Stable-Baselines3 `VecEnv`."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.views.base import View
from cache_envs.views.episodes import Episodes, add_masks, check_seed
from cache_envs.views.picture import RENDER_METADATA, picture
from cache_envs.views.spaces import action_space, check_actions, observation_space


class Tally:
    """Each environment's return, reported when an episode ends as `Monitor` reports it."""

    def __init__(self, count: int) -> None:
        self.returns, self.steps, self.began = np.zeros(count), np.zeros(count, int), time.time()

    def add(self, rewards: FloatArray, ended: BoolArray, infos: list[dict[str, Any]]) -> None:
        self.returns += rewards
        self.steps += 1
        for env in np.flatnonzero(ended):
            total, seconds = round(float(self.returns[env]), 6), round(time.time() - self.began, 6)
            infos[env]["episode"] = {"r": total, "l": int(self.steps[env]), "t": seconds}
            self.returns[env] = self.steps[env] = 0


class CachingVecEnv(View, VecEnv):
    """What `cache_envs.sb3_env` returns. It behaves as a `DummyVecEnv` does."""

    def __init__(
        self, env_id: str, num_envs: int, render_mode: str | None = None, **settings: Any
    ) -> None:
        self.render_mode = render_mode
        self.episodes = Episodes(env_id, num_envs, render_mode, 0, self.steps, **settings)
        action = action_space(self.episodes.model.action, self.episodes.origin)
        super().__init__(num_envs, observation_space(self.layout, self.episodes.origin), action)
        self.metadata = dict(RENDER_METADATA)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Set the seeds of the next `reset`. Copy i takes `seed + i`."""
        if seed is not None:
            check_seed(seed)
            seed = int(seed)
            check_seed(seed + self.num_envs - 1)
        return super().seed(seed)

    def reset(self) -> FloatArray:
        self.episodes.seed(self.episodes.all, self._seeds)
        self.episodes.start(self.episodes.all)
        return self._begin(self.episodes.model.observe())

    def _begin(self, observations: FloatArray) -> FloatArray:
        self._reset_seeds()
        self._tally = Tally(self.num_envs)
        self.reset_infos = self._first_infos(observations)
        return observations

    def _first_infos(self, observations: FloatArray) -> list[dict[str, Any]]:
        infos = [self.episodes.first_info(env) for env in range(self.num_envs)]
        return add_masks(infos, self.episodes.mask_info(observations))

    def step_async(self, actions: Any) -> None:
        self._actions = check_actions(self.episodes.model.action, actions, (self.num_envs,))

    def step_wait(self) -> VecEnvStepReturn:
        episodes, model = self.episodes, self.episodes.model
        observations, rewards, metrics = episodes.step(self._actions)
        ended = episodes.steps_left == 0
        infos = [dict(zip(episodes.metrics, row, strict=True)) for row in metrics.tolist()]
        add_masks(infos, episodes.mask_info(observations))
        labels = model.labels()
        for env, info in enumerate(infos):
            for name, values in labels.items():
                info[name] = float(values[env])
            info["TimeLimit.truncated"] = bool(ended[env]) and not model.terminates
            if ended[env]:
                info["terminal_observation"] = observations[env]
        self._tally.add(rewards, ended, infos)
        if ended.any():
            episodes.start(episodes.all[ended])
            observations = model.observe()
            firsts = self._first_infos(observations)
            for env in episodes.all[ended].tolist():
                self.reset_infos[env] = firsts[env]
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.episodes.close()

    def render(self, mode: str | None = None) -> Any:
        if self.render_mode == "human" and mode in (None, "human"):
            return self.episodes.render()
        return super().render(mode)

    def get_images(self) -> Sequence[Any]:
        """One picture a copy."""
        return [picture(self.episodes.scene(env)) for env in range(self.episodes.model.num_envs)]

    def has_attr(self, attr_name: str) -> bool:
        if attr_name == "action_masks":
            return self.episodes.has_masks
        return hasattr(self, attr_name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "action_masks" and self.episodes.has_masks:
            return [partial(self._mask_of, env) for env in self._get_indices(indices)]
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError("a batch shares one frozen config; make a new one to change it")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"a batch has no separate environments to call {method_name!r} on")
        masks = self._masks()
        return [masks[env] for env in self._get_indices(indices)]

    def _mask_of(self, env: int) -> Any:
        return self._masks()[env]

    def _masks(self) -> BoolArray:
        return self.episodes.action_masks()

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        """It reports returns as a `Monitor` does, and says so, or they would not be used."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
