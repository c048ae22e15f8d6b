"""One copy of a model as a PettingZoo `ParallelEnv`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv  # type: ignore[import-untyped]

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError, unknown
from cache_envs.views.base import SoleView
from cache_envs.views.episodes import Episodes, add_masks
from cache_envs.views.learners import Learners
from cache_envs.views.picture import RENDER_METADATA
from cache_envs.views.spaces import action_space, check_actions, observation_space

ByAgent = dict[str, Any]


class CachingParallelEnv(SoleView, ParallelEnv):  # type: ignore[misc]
    """What `cache_envs.parallel_env` returns. By default a reward is minus the agent's cost."""

    def __init__(self, env_id: str, render_mode: str | None = None, **settings: Any) -> None:
        self.metadata = RENDER_METADATA | {"name": env_id, "is_parallelizable": True}
        self.render_mode = render_mode
        self.episodes = Episodes(env_id, 1, render_mode, 0, "rounds", **settings)
        self.learners = Learners(self, (), None, None)
        players, self._block = self.learners.players, self.learners.block
        self.possible_agents = [f"{players.name}_{i}" for i in range(players.count)]
        self.agents: list[str] = []
        # Observation spaces are large, so all share one. Action spaces are seeded one by one.
        origin = self.episodes.origin
        seen = observation_space(self.learners.layout, origin)
        self.observation_spaces = dict.fromkeys(self.possible_agents, seen)
        self.action_spaces = {a: action_space(self._block, origin) for a in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[self._known(agent)]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[self._known(agent)]

    @cached_property
    def state_space(self) -> spaces.Box:
        return observation_space(self.layout)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        self.episodes.seed(self.episodes.all, [seed])
        self.agents = list(self.possible_agents)
        observations = self.learners.start()
        return self._by_agent(observations), self._infos(self.episodes.first_info(), observations)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Every agent's `info` holds the metrics of the whole network."""
        self.episodes.check_running()
        observations, rewards, metrics = self.learners.step(self._joint_action(actions))
        terminated, truncated, info = self.episodes.outcome(metrics)
        if terminated or truncated:
            self.agents = []
        return (
            self._by_agent(observations),
            self._by_agent(rewards.tolist()),
            dict.fromkeys(self.possible_agents, terminated),
            dict.fromkeys(self.possible_agents, truncated),
            self._infos(info, observations),
        )

    def action_masks(self) -> ByAgent:
        """Which swaps are open. Each agent's `info` has its own, as `action_mask`."""
        return self._by_agent(self.learners.action_masks())

    def _infos(self, info: dict[str, Any], observations: FloatArray) -> ByAgent:
        masks = self.episodes.mask_info(observations)
        return self._by_agent(add_masks([dict(info) for _ in self.possible_agents], masks))

    def state(self) -> FloatArray:
        """The central observation. Its `placement` follows the moves within a slot."""
        state: FloatArray = self.learners.state()[0]
        return state

    def _known(self, agent: str) -> str:
        if agent not in self.action_spaces:
            raise unknown("agent", str(agent), self.possible_agents)
        return agent

    def _by_agent(self, rows: Any) -> ByAgent:
        return dict(zip(self.possible_agents, rows, strict=True))

    def _joint_action(self, actions: Any) -> FloatArray:
        if not isinstance(actions, Mapping):
            raise InputError(
                f"the actions cannot be of type {type(actions).__name__}; give a dict by agent"
            )
        for agent in actions:
            self._known(agent)
        blocks = []
        for agent in self.possible_agents:
            if agent not in actions:
                raise InputError(f"{agent} has no action; give one for each of env.agents")
            try:
                blocks.append(check_actions(self._block, actions[agent], ()))
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        return np.concatenate(blocks)
