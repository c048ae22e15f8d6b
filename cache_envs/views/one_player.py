"""One player as a `gymnasium.Env`, while a given policy moves the rest."""

from typing import Any

import gymnasium

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.views.base import SoleView
from cache_envs.views.learners import Learners, Others
from cache_envs.views.picture import RENDER_METADATA
from cache_envs.views.single import CachingEnv
from cache_envs.views.spaces import action_space, check_actions, observation_space


class _Central(CachingEnv):
    steps = "rounds"


class OnePlayerEnv(SoleView, gymnasium.Env[Any, Any]):
    """What `cache_envs.one_player_env` returns. By default the reward is minus its own cost."""

    metadata = RENDER_METADATA

    def __init__(self, env_id: str, others: Others, player: int = 0, **settings: Any) -> None:
        central = _Central(env_id, **settings)
        self.metadata, self.render_mode = central.metadata, central.render_mode
        self.episodes = central.episodes
        self.learners = Learners(central, (), [player], others)
        self.observation_space = observation_space(self.learners.layout, self.episodes.origin)
        self.action_space = action_space(self.learners.block, self.episodes.origin)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        self.episodes.seed(self.episodes.all, [seed])
        super().reset(seed=None if seed is None else int(seed))
        seen = self.learners.start()[0]
        return seen, self.episodes.first_info() | self.episodes.mask_info(seen)

    def step(self, action: Any) -> tuple[FloatArray, float, bool, bool, dict[str, Any]]:
        block = check_actions(self.learners.block, action, ())
        observations, rewards, metrics = self.learners.step(block)
        seen = observations[0]
        return seen, float(rewards[0]), *self.episodes.outcome(metrics, seen)

    def action_masks(self) -> BoolArray:
        """Which swaps are open, as sb3-contrib's `MaskablePPO` asks for them."""
        mask: BoolArray = self.learners.action_masks()[0]
        return mask
