"""What the views by player share: some players learn, and a given policy moves the rest."""

import inspect
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.model import Choice, Continuous, Players
from cache_envs.models.small_cell.turns.form import open_swaps
from cache_envs.models.small_cell.turns.rounds import Rounds
from cache_envs.predictor import Predictor
from cache_envs.views.base import View
from cache_envs.views.episodes import find_players
from cache_envs.views.forms import Viewpoint, form_for
from cache_envs.views.spaces import check_actions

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

    With a shortlist, a step is one move of each learner, and the slot is played after the last.

    Args:
        batch: the leading shape of the central view's observations, () or (copies,).
    """

    def __init__(
        self, central: View, batch: tuple[int, ...], chosen: Any, others: Others | None
    ) -> None:
        self.episodes, self._batch = central.episodes, batch
        self.players, block = find_players(self.episodes)
        everyone, form = range(self.players.count), self.episodes.form
        self.chosen = _check_chosen(everyone if chosen is None else chosen, self.players)
        alone = others is None and len(self.chosen) == self.players.count
        self.others = None if alone else _make_policy(others, central)
        self._theirs = Viewpoint(central, form_for(self.others, central))
        self._rounds = form and Rounds(central.config, form, len(self.episodes.all))
        self._cells = np.tile(self.chosen, (len(self.episodes.all), 1))
        self.layout: Layout = form.layout if form else self.players.layout
        self.block: Continuous | Choice = form.action if form else block

    def start(self) -> FloatArray:
        """Start every copy's next episode, and return what the learners see."""
        self.episodes.start(self.episodes.all)
        self._central, self._memory, self._moves = self.episodes.model.observe(), None, 0
        return self._observe()

    def step(self, blocks: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Take checked actions. They, observations and rewards have a row per copy and learner.

        Returns:
            Observations, rewards, and the (copies, metrics) figures of the whole network.
        """
        episodes, shape = self.episodes, (len(self._cells), self.players.count, -1)
        episodes.check_running()
        if self._rounds and self._moves + 1 < self._rounds.count:
            self._rounds.move(self._cells, blocks)
            self._moves += 1
            nothing = np.zeros((len(self._cells), len(episodes.metrics)))
            return self._observe(), np.zeros(self._cells.size), nothing
        joint = self._others_actions().reshape(shape)
        if self._rounds:
            self._rounds.move(self._cells, blocks)
            blocks, self._moves = self._rounds.fractions().reshape(shape)[:, self.chosen], 0
        joint[:, self.chosen] = blocks.reshape(*self._cells.shape, -1)
        self._central, _, metrics = episodes.step(joint.reshape(len(joint), -1))
        return self._observe(), episodes.player_rewards()[:, self.chosen].reshape(-1), metrics

    def action_masks(self) -> BoolArray:
        """(copies × learners, choices) which swaps are open."""
        self.episodes.check_started()
        if not isinstance(self.block, Choice):
            raise TypeError("these players have continuous actions, and so no action mask")
        return self._open.copy()

    def state(self) -> FloatArray:
        """(copies, size) central observations, with what the moves so far have placed."""
        self.episodes.check_started()
        state = self.episodes.model.observe()
        if self._rounds and self._moves:
            self._rounds.central.views(state)["placement"][:] = self._rounds.desk.caches.placement
        return state

    def _observe(self) -> FloatArray:
        if not self._rounds:
            seen = self.episodes.model.observe_players().take(self.chosen, axis=1)
            return seen.reshape(-1, self.layout.size)
        if not self._moves:
            self._rounds.begin(self._central)
        seen = self._rounds.show(self._cells).reshape(-1, self.layout.size)
        if isinstance(self.block, Choice):
            self._open = open_swaps(seen)
        return seen

    def _ask(self, seen: FloatArray, state: Any, starts: BoolArray) -> tuple[Any, Any]:
        others: Any = self.others
        batch = starts.shape if self._theirs.rounds else self._batch
        given = {"state": state, "episode_start": starts, "deterministic": True}
        if self._theirs.rounds and "action_masks" in inspect.signature(others.predict).parameters:
            given["action_masks"] = open_swaps(seen)
        answer = others.predict(seen.reshape(*batch, -1), **given)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise InputError("others.predict gave no pair; it must return (action, state)")
        try:
            return check_actions(self._theirs.action, answer[0], batch), answer[1]
        except InputError as error:
            raise InputError(f"others.predict, which acts for all players: {error}") from None

    def _others_actions(self) -> FloatArray:
        """A new (copies, action size) array."""
        model = self.episodes.model
        if self.others is None:
            return np.empty((model.num_envs, model.action.size), np.float32)
        starts = self.episodes.steps_left == model.horizon
        actions, self._memory = self._theirs.play(self._central, self._ask, self._memory, starts)
        return np.array(actions)
