"""The players of a model's whole batch as one Stable-Baselines3 `VecEnv`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvStepReturn

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError
from cache_envs.views.episodes import add_masks
from cache_envs.views.learners import Learners, Others
from cache_envs.views.sb3 import CachingVecEnv
from cache_envs.views.spaces import action_space, check_actions, observation_space


class _Central(CachingVecEnv):
    steps = "rounds"


class PlayersVecEnv(CachingVecEnv):
    """What `cache_envs.sb3_players_env` returns.

    With n chosen players, environment `copy * n + i` is the i-th of them in that copy.
    """

    def __init__(
        self,
        env_id: str,
        num_envs: int,
        players: Iterable[int] | None = None,
        others: Others | None = None,
        **settings: Any,
    ) -> None:
        if players is None and others is not None:
            raise InputError("all players learn, so none follows `others`; list some in `players`")
        self._central = central = _Central(env_id, num_envs, **settings)
        self.episodes, self.render_mode = central.episodes, central.render_mode
        self.learners = learners = Learners(central, (central.num_envs,), players, others)
        origin = self.episodes.origin
        spaces = observation_space(learners.layout, origin), action_space(learners.block, origin)
        VecEnv.__init__(self, central.num_envs * len(learners.chosen), *spaces)
        self.metadata = central.metadata

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Set the seeds of the next `reset`. Copy i takes `seed + i`, for all of its players."""
        self._seeds = [each for each in self._central.seed(seed) for _ in self.learners.chosen]
        return self._seeds

    def reset(self) -> FloatArray:
        self.episodes.seed(self.episodes.all, self._seeds[:: len(self.learners.chosen)])
        return self._begin(self.learners.start())

    def step_async(self, actions: Any) -> None:
        self._actions = check_actions(self.learners.block, actions, (self.num_envs,))

    def step_wait(self) -> VecEnvStepReturn:
        model = self.episodes.model
        observations, rewards, metrics = self.learners.step(self._actions)
        # The copies start together and share a horizon, so they end together.
        ended = not self.episodes.steps_left[0]
        truncation = {"TimeLimit.truncated": ended and not model.terminates}
        figures = [dict(zip(self.episodes.metrics, row, strict=True)) for row in metrics.tolist()]
        infos = [each | truncation for each in figures for _ in self.learners.chosen]
        add_masks(infos, self.episodes.mask_info(observations))
        self._tally.add(rewards, np.full(self.num_envs, ended), infos)
        if ended:
            for info, last in zip(infos, observations, strict=True):
                info["terminal_observation"] = last
            observations = self.learners.start()
            self.reset_infos = self._first_infos(observations)
        return observations, rewards.astype(np.float32), np.full(self.num_envs, ended), infos

    def _masks(self) -> BoolArray:
        return self.learners.action_masks()
