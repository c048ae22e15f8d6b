"""A policy's form of action: which it is, and how it is played on the central observation."""

from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.turns.form import Form, form_of
from cache_envs.models.small_cell.turns.rounds import Ask, Rounds
from cache_envs.views.base import View
from cache_envs.views.episodes import find_players
from cache_envs.views.spaces import action_space


class Viewpoint:
    """The `layout` and `action` of a policy: the whole network's, a player's, or a shortlist's."""

    def __init__(self, view: View, form: Form | None, by_player: bool = False) -> None:
        self.model, self.by_player = view.episodes.slots, by_player and not form
        self.rounds = form and Rounds(view.config, form)
        self.layout, self.action = (form or self.model).layout, (form or self.model).action
        if self.by_player:
            players, self.action = find_players(view.episodes)
            self.layout = players.layout

    def play(self, central: FloatArray, ask: Ask, state: Any, starts: Any) -> tuple[Any, Any]:
        """The network's actions for (envs, size) observations, and the state that `ask` left."""
        if self.rounds:
            return self.rounds.play(central, ask, state, starts)
        if not self.by_player:
            return ask(central, state, starts)
        local = self.model.split_observations(central)
        starts = np.full(len(local), starts, np.bool_).repeat(local.shape[1])
        actions, state = ask(local.reshape(len(starts), -1), state, starts)
        return actions.reshape(len(local), -1), state


def form_for(policy: Any, view: View) -> Form | None:
    """The form on a shortlist that a policy shows, unless it fits the plain spaces here."""
    seen, acts = (getattr(policy, f"{each}_space", None) for each in ("observation", "action"))
    model = view.episodes.slots
    own = getattr(seen, "shape", None), acts
    fits = own == ((model.layout.size,), action_space(model.action))
    return form_of(policy) if isinstance(model, SmallCellModel) and not fits else None


def check_acts_on_slots(view: View, name: str) -> None:
    """Refuse a policy of the plain action where a step is one cell's turn."""
    if view.episodes.model is not view.episodes.slots:
        raise InputError(
            f"{name} acts in fractions, not by {view.config.actions}; make it for an environment "
            "without `actions`, or name it in training.evaluate, where all forms meet"
        )
