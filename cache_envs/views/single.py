"""One copy of a model as a `gymnasium.Env`."""

import inspect
from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.views.base import SoleView
from cache_envs.views.episodes import Episodes
from cache_envs.views.picture import RENDER_METADATA
from cache_envs.views.spaces import action_space, check_actions, observation_space


def _limit_asked_of_make() -> int:
    """`gym.make`'s `max_episode_steps`, or 0.

    Gymnasium only wraps with that, and has no hook that tells the environment, so it is read from
    the call. An environment that is rebuilt from its `spec` does not depend on this.
    """
    frame = inspect.currentframe()
    for _ in range(4):
        if frame and frame.f_code is gymnasium.make.__code__:
            return int(frame.f_locals.get("max_episode_steps") or 0)
        frame = frame and frame.f_back
    return 0


class CachingEnv(SoleView, gymnasium.Env[Any, Any]):
    """What `gym.make` returns. Keyword arguments are the model's settings."""

    metadata = RENDER_METADATA

    def __init__(self, env_id: str, render_mode: str | None = None, **settings: Any) -> None:
        self.metadata = dict(RENDER_METADATA)
        self.render_mode = render_mode
        limit = _limit_asked_of_make()
        self.episodes = Episodes(env_id, 1, render_mode, limit, self.steps, **settings)
        slots = -(-limit // self.episodes.steps_a_slot)
        self._lengthened = self.episodes.given.get("horizon") == slots
        self.observation_space = observation_space(self.layout, self.episodes.origin)
        self.action_space = action_space(self.episodes.model.action, self.episodes.origin)

    @property
    def spec(self) -> EnvSpec | None:
        """With the horizon as `max_episode_steps`, which wrappers read. It rebuilds this world."""
        spec: EnvSpec | None = vars(self).get("_spec")
        if spec is None:
            return None
        longer = {"horizon": self.episodes.slots.horizon} if self._lengthened else {}
        steps = self.episodes.model.horizon
        return replace(spec, max_episode_steps=steps, kwargs=spec.kwargs | longer)

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        self.episodes.seed(self.episodes.all, [seed])
        super().reset(seed=None if seed is None else int(seed))
        self.episodes.start(self.episodes.all)
        seen = self.episodes.model.observe()[0]
        return seen, self.episodes.first_info() | self.episodes.mask_info(seen)

    def step(self, action: Any) -> tuple[FloatArray, float, bool, bool, dict[str, Any]]:
        model = self.episodes.model
        observations, rewards, metrics = self.episodes.step(check_actions(model.action, action, ()))
        seen = observations[0]
        return seen, float(rewards[0]), *self.episodes.outcome(metrics, seen)

    def action_masks(self) -> BoolArray:
        """Which choices are open, as sb3-contrib's `MaskablePPO` asks for them."""
        mask: BoolArray = self.episodes.action_masks()[0]
        return mask
