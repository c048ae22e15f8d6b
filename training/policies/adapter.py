"""The one adapter: a user's actors, each as it was trained, behind the central `predict`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.turns.form import Form, form_in
from cache_envs.predictor import BatchPredictor
from cache_envs.views.base import View
from cache_envs.views.forms import Viewpoint, form_for
from cache_envs.views.origin import UNNAMED, WRAPPED
from cache_envs.views.spaces import action_space, check_actions, observation_space
from training.policies.acting import Acting
from training.policies.actor import Actor, check_wrappers, open_actions
from training.policies.user_code import blame
from training.policies.wrapping import BehindWrappers


def _form(actor: Actor, view: View) -> Form | None:
    """What its record says of a shortlist, or else what it shows, or else what the settings say."""
    policy = actor.predictor if actor.network is None else actor.network
    if actor.origin and isinstance(view.episodes.slots, SmallCellModel):
        return actor.origin.form
    if isinstance(policy, BatchPredictor):  # These take the central observation.
        return None
    if form := form_for(policy, view):
        return form
    if isinstance(policy, Acting):
        if policy.actions != "fractions":
            raise InputError(f"{view.env_id} has no shortlist; use a SmallCell environment")
        return None
    if actor.wrap:
        is_hidden = policy.action_space != action_space(view.episodes.model.action)
    else:
        is_hidden = not hasattr(policy, "action_space")
    return form_in(view.config) if is_hidden else None


def _viewpoint(actors: Sequence[Actor], view: View) -> Viewpoint:
    """What they were trained on. The first one's form of action holds for all."""
    first = actors[0]
    by_player = len(actors) > 1 or first.players_env is not None
    if form := _form(first, view):
        return Viewpoint(view, replace(form, together=by_player or form.together or first.together))
    if first.wrap:
        by_player |= bool(first.origin and first.origin.by_player)
    elif first.network is not None and view.episodes.model.players:
        by_player |= first.network.observation_space.shape != (view.layout.size,)
    return Viewpoint(view, None, by_player)


def _check_shape(shape: Any, viewpoint: Viewpoint) -> None:
    if shape in (None, (viewpoint.layout.size,)):
        return
    sizes = [viewpoint.model.layout.size] if viewpoint.by_player else []
    sizes.append(viewpoint.layout.size)
    size = int(np.prod(shape))
    if stacked := [size // each for each in sizes if size > each and size % each == 0]:
        cause = f"it was probably trained on a stack of {stacked[0]} frames; {WRAPPED}"
    else:
        cause = (
            f"compare it with the settings that it was made for, or if it had wrappers, {WRAPPED}"
        )
    raise InputError(
        f"it takes observations of shape {shape}, and these have shape ({sizes[0]},); {cause}"
    )


def _without_wrappers(actor: Actor, viewpoint: Viewpoint) -> Actor:
    """The actor for these spaces, or an error if it would not act as it was trained."""
    layout, actions = viewpoint.layout, action_space(viewpoint.action)
    if actor.network is None:
        space = getattr(actor.predictor, "observation_space", None)
        _check_shape(getattr(space, "shape", None), viewpoint)
        return actor
    space = actor.network.observation_space
    _check_shape(space.shape or (), viewpoint)
    if actor.network.action_space != actions:
        raise InputError(
            f"it acts in {actor.network.action_space}, and here actions are in {actions}, so it "
            f"probably had a wrapper; {WRAPPED}"
        )
    check_wrappers(actor.missing)
    # Without a record of its training, the space is all that tells of wrappers and settings.
    if not hasattr(space, "layout"):
        is_recorded = actor.origin and actor.origin.wrappers is not None
        check_wrappers([] if is_recorded or space == observation_space(layout) else [UNNAMED])
    elif not actor.origin and (parts := space.layout.parts) != layout.parts:
        other = ", ".join(name for name, part in layout.parts.items() if parts.get(name) != part)
        warnings.warn(
            f"a model was trained with other settings, which it does not record: the scale of "
            f"{other} differs. To score it as it was trained, give those settings",
            stacklevel=2,
        )
    return actor.fitted_to(observation_space(layout))


class Adapter:
    """One actor for the whole network, one that all players share, or one for each player."""

    def __init__(self, name: str, actors: Sequence[Actor], view: View) -> None:
        first, players = actors[0], view.episodes.model.players
        if len(actors) not in (1, count := players.count if players else 1):
            raise InputError(f"there are {len(actors)} models for {count} players; give one each")
        self.name, self.predictor = name, first.predictor
        self.viewpoint = viewpoint = _viewpoint(actors, view)
        all_at_once = viewpoint.rounds.form.together if viewpoint.rounds else viewpoint.by_player
        is_apart = len(actors) > 1 or (all_at_once and first.wrap and not first.players_env)
        if is_apart and len(actors) == 1:  # Each player needs wrappers of its own.
            actors = [first] * count
        self.actors = [
            BehindWrappers(actor, view, viewpoint, player if is_apart else None)
            if actor.wrap
            else _without_wrappers(actor, viewpoint)
            for player, actor in enumerate(actors)
        ]

    @property
    def no_equilibrium(self) -> Any:
        return getattr(self.predictor, "no_equilibrium", None)

    def predict(
        self, observations: FloatArray, state: Any, episode_start: BoolArray, **_: Any
    ) -> tuple[Any, Any]:
        """Deterministic actions for (envs, size) central observations, and the next state."""
        cure = "predict must take an observation, and return an action or (action, state)"
        with blame(f"policy {self.name!r} failed", cure):
            return self.viewpoint.play(observations, self._ask, state, episode_start)

    def _ask(self, seen: FloatArray, states: Any, starts: BoolArray) -> tuple[Any, Any]:
        """The rows go by copy and then by player, so with n actors, each has every n-th."""
        count, check = len(self.actors), partial(check_actions, self.viewpoint.action)

        def ask(at: int, state: Any) -> tuple[Any, Any]:
            masks = partial(open_actions, self.viewpoint, own := seen[at::count])
            return self.actors[at].ask(own, state, starts[at::count], masks, check)

        if count == 1:
            return ask(0, states)
        actions, states = zip(*map(ask, range(count), states or [None] * count), strict=True)
        return np.stack(actions, axis=1).reshape(len(seen), *actions[0].shape[1:]), states
