"""A model's whole batch as a `gymnasium.vector.VectorEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError, unknown
from cache_envs.views.base import View
from cache_envs.views.episodes import MASK, Episodes, check_seed
from cache_envs.views.picture import RENDER_METADATA
from cache_envs.views.spaces import (
    ActionBox,
    ActionMultiDiscrete,
    action_space,
    check_actions,
    observation_space,
)


class CachingVectorEnv(View, VectorEnv[FloatArray, Any, Any]):
    """What `gym.make_vec` returns. It behaves as a `SyncVectorEnv` of single environments does."""

    def __init__(
        self,
        env_id: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = (mode.value for mode in AutoresetMode)
            raise unknown("autoreset mode", str(autoreset_mode), modes) from None
        self.metadata = RENDER_METADATA | {"autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode
        self.episodes = Episodes(env_id, num_envs, render_mode, 0, self.steps, **settings)
        self.num_envs = num_envs
        names = (*self.episodes.metrics, *self.episodes.model.labels())
        self._info_keys = (*names, *(f"_{name}" for name in names))
        self._everyone = np.ones(num_envs, np.bool_)
        self.single_observation_space = observation_space(self.layout, self.episodes.origin)
        self.single_action_space = action_space(self.episodes.model.action, self.episodes.origin)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        shape = num_envs, self.episodes.model.action.size
        if isinstance(self.single_action_space, ActionBox):
            self.action_space = ActionBox(-1.0, 1.0, shape, np.float32)
        else:
            self.action_space = ActionMultiDiscrete(np.full(*shape))

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[FloatArray, dict[str, Any]]:
        """Start all copies, or those in `options["reset_mask"]`. Copy i takes `seed + i`."""
        envs = self.episodes.all
        if isinstance(seed, np.ndarray):
            seed = seed.tolist()
        if isinstance(seed, Sequence):
            seeds = list(seed)
        else:
            check_seed(seed)
            super().reset(seed=None if seed is None else int(seed))
            seeds = [None if seed is None else int(seed) + env for env in range(self.num_envs)]
        if len(seeds) != self.num_envs:
            raise InputError(f"got {len(seeds)} seeds; give one, or all {self.num_envs}")
        if options and "reset_mask" in options:
            mask = np.asarray(options["reset_mask"])
            if mask.shape != envs.shape or mask.dtype != bool:
                raise InputError(f"reset_mask must be an array of {self.num_envs} booleans")
            envs = envs[mask]
        if len(envs):
            self.episodes.seed(envs, [seeds[env] for env in envs])
            self.episodes.start(envs)
        zeros = np.zeros((self.num_envs, len(self.episodes.metrics)))
        observations = self.episodes.model.observe()
        return observations, self._info(observations, zeros, np.isin(self.episodes.all, envs))

    def step(self, actions: Any) -> tuple[FloatArray, Any, Any, Any, dict[str, Any]]:
        episodes, model = self.episodes, self.episodes.model
        actions = check_actions(model.action, actions, (self.num_envs,))
        stepped = episodes.steps_left > 0
        if (
            self.autoreset_mode is AutoresetMode.NEXT_STEP
            and np.count_nonzero(stepped) < self.num_envs
        ):
            observations, rewards, metrics = self._step_and_restart(actions, stepped)
        else:
            observations, rewards, metrics = episodes.step(actions)
        ended = episodes.steps_left == 0
        info = self._info(observations, metrics, self._everyone)
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            final = np.full(self.num_envs, None, object)
            for env in episodes.all[ended]:
                final[env] = observations[env]
            final_info = self._info(observations, metrics, ended)
            episodes.start(episodes.all[ended])
            observations = model.observe()
            info = self._info(observations, metrics * ~ended[:, None], self._everyone)
            info |= {"final_obs": final, "_final_obs": ended.copy()}
            info |= {"final_info": final_info, "_final_info": ended.copy()}
        terminated = ended & model.terminates
        return observations, rewards, terminated, ended ^ terminated, info

    def _step_and_restart(
        self, actions: Any, stepped: BoolArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Step the running copies and start the ended ones, although a model steps all at once."""
        episodes, model = self.episodes, self.episodes.model
        episodes.check_started()
        episodes.start(episodes.all[~stepped])
        rewards: FloatArray = np.zeros(self.num_envs)
        metrics: FloatArray = np.zeros((self.num_envs, len(episodes.metrics)))
        if stepped.any():
            _, rewards, metrics = episodes.step(actions)
            episodes.start(episodes.all[~stepped], again=True)
        return model.observe(), np.where(stepped, rewards, 0.0), metrics * stepped[:, None]

    def _info(
        self, observations: FloatArray, metrics: FloatArray, present: BoolArray
    ) -> dict[str, Any]:
        count = np.count_nonzero(present)
        if not count:
            return {}
        if labels := self.episodes.model.labels():
            metrics = np.column_stack([metrics, *labels.values()])
        values = metrics.T if count == self.num_envs else metrics.T * present
        masks = present[None].repeat(len(values), axis=0)
        info = dict(zip(self._info_keys, [*values, *masks], strict=True))
        if self.episodes.has_masks:
            opened = self.episodes.mask_info(observations)[MASK]
            info[MASK] = opened if count == self.num_envs else opened * present[:, None]
            info[f"_{MASK}"] = present.copy()
        return info

    def action_masks(self) -> BoolArray:
        """(num_envs, choices) which choices are open."""
        return self.episodes.action_masks()

    def render(self) -> Any:
        return self.episodes.render()

    def close_extras(self, **kwargs: Any) -> None:
        # Some versions of Gymnasium also close a view whose settings were refused.
        if hasattr(self, "episodes"):
            self.episodes.close()


class SlotVectorEnv(CachingVectorEnv):
    """Where policies are scored: a step is a whole slot, whatever the setting `actions` says."""

    steps = "slots"
