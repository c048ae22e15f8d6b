"""One player as a `gymnasium.Env`, while a given policy moves the rest."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import gymnasium
import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.model import Players
from cache_envs.predictor import Predictor
from cache_envs.views.episodes import SoleView, View, find_players
from cache_envs.views.picture import RENDER_METADATA
from cache_envs.views.single import CachingEnv
from cache_envs.views.spaces import action_space, check_actions, observation_space

Others = Predictor | Callable[[Any], Predictor]


def _check_chosen(chosen: Any, players: Players) -> IntArray:
    cure = f"from 0 to {players.count - 1}"
    listed = list(chosen) if isinstance(chosen, Iterable) else []
    if not listed:
        raise InputError(f"players cannot be {chosen!r}; give a list of numbers {cure}")
    for each in listed:
        whole = isinstance(each, Integral) and not isinstance(each, bool)
        if not (whole and 0 <= each < players.count):
            raise InputError(f"there is no {players.name} {each!r}; give a whole number {cure}")
    if len(set(listed)) < len(listed):
        raise InputError(f"players lists a {players.name} twice; list each one once")
    return np.array(listed, np.int64)


def _make_policy(others: Any, central: View) -> Predictor:
    is_maker = callable(others) and (isinstance(others, type) or not hasattr(others, "predict"))
    policy: Predictor = others(central) if is_maker else others
    if not hasattr(policy, "predict"):
        raise InputError(
            f"the other players cannot follow {policy!r}; give as `others` an object with predict, "
            "or a function from the environment to one, such as "
            "functools.partial(baselines.make, 'mean-field')"
        )
    return policy


class Learners:
    """The chosen players of every copy in a central view. The rest follow `others`.

    Args:
        batch: the leading shape of the central view's observations, () or (copies,).
    """

    def __init__(
        self, central: View, batch: tuple[int, ...], chosen: Any, others: Others | None
    ) -> None:
        self.episodes, self._batch = central.episodes, batch
        self.players, self.block = find_players(self.episodes)
        everyone = range(self.players.count)
        self.chosen = _check_chosen(everyone if chosen is None else chosen, self.players)
        alone = others is None and len(self.chosen) == self.players.count
        self.others = None if alone else _make_policy(others, central)
        self._memory: Any = None

    def start(self) -> FloatArray:
        """Start every copy's next episode, and return what the learners see."""
        self.episodes.start(self.episodes.all)
        self._central, self._memory = self.episodes.model.observe(), None
        return self._observe()

    def step(self, blocks: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Take checked actions. They, observations and rewards have a row a copy and learner.

        Returns:
            Observations, rewards, and the (copies, metrics) figures of the whole network.
        """
        model = self.episodes.model
        self.episodes.check_running()
        joint = self._others_actions().reshape(model.num_envs, self.players.count, -1)
        joint[:, self.chosen] = blocks.reshape(model.num_envs, len(self.chosen), -1)
        self._central, _, metrics = self.episodes.step(joint.reshape(model.num_envs, -1))
        return self._observe(), -self.episodes.player_costs()[:, self.chosen].reshape(-1), metrics

    def _observe(self) -> FloatArray:
        seen = self.episodes.model.observe_players().take(self.chosen, axis=1)
        return seen.reshape(-1, self.players.layout.size)

    def _others_actions(self) -> FloatArray:
        """A new (copies, action size) array."""
        model = self.episodes.model
        if self.others is None:
            return np.empty((model.num_envs, model.action.size), np.float32)
        answer = self.others.predict(
            self._central.reshape(*self._batch, -1),
            state=self._memory,
            episode_start=self.episodes.steps_left == model.horizon,
            deterministic=True,
        )
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise InputError("others.predict gave no pair; it must return (action, state)")
        try:
            actions = check_actions(model.action, answer[0], self._batch)
        except InputError as error:
            raise InputError(f"others.predict, which acts for all players: {error}") from None
        self._memory = answer[1]
        return np.array(actions)


class OnePlayerEnv(SoleView, gymnasium.Env[Any, Any]):
    """What `cache_envs.one_player_env` returns. The reward is minus the player's own cost."""

    metadata = RENDER_METADATA

    def __init__(self, env_id: str, others: Others, player: int = 0, **settings: Any) -> None:
        central = CachingEnv(env_id, **settings)
        self.metadata, self.render_mode = central.metadata, central.render_mode
        self.episodes = central.episodes
        self.learners = Learners(central, (), [player], others)
        self.observation_space = observation_space(self.learners.players.layout)
        self.action_space = action_space(self.learners.block)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        self.episodes.seed(self.episodes.all, [seed])
        super().reset(seed=None if seed is None else int(seed))
        return self.learners.start()[0], self.episodes.first_info()

    def step(self, action: Any) -> tuple[FloatArray, float, bool, bool, dict[str, Any]]:
        block = check_actions(self.learners.block, action, ())
        observations, rewards, metrics = self.learners.step(block)
        return observations[0], float(rewards[0]), *self.episodes.outcome(metrics)
