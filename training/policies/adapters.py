"""Models as they were trained, behind `predict` on the central observation."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.model import Choice, Continuous
from cache_envs.models.small_cell.turns.form import open_swaps
from cache_envs.models.small_cell.turns.rounds import Rounds
from cache_envs.predictor import BatchPredictor
from cache_envs.views.episodes import View
from cache_envs.views.origin import UNNAMED, WRAPPED
from cache_envs.views.spaces import action_space, check_actions, observation_space
from training.policies.saved_model import JOINER, SavedModel


def check_wrappers(missing: Sequence[str]) -> None:
    """Refuse a model that was trained behind wrappers which are not here."""
    if list(missing) == ["VecNormalize"]:
        raise InputError(
            "it was trained behind VecNormalize, and its statistics are not here; name them as "
            f"MODEL.zip{JOINER}STATISTICS.pkl, or pass training.wrapped(model, normalize=FILE)"
        )
    if missing:
        raise InputError(
            f"it was trained behind {', '.join(missing)}, which may change what it sees or does; "
            f"{WRAPPED}"
        )


def _call(model: SavedModel, seen: Any, given: dict[str, Any]) -> tuple[Any, Any]:
    taken = {name: value for name, value in given.items() if name in model.takes}
    answer = (model.actor or model.policy).predict(seen, **taken)
    return answer if isinstance(answer, tuple) else (answer, None)


def ask(
    model: SavedModel, seen: Any, state: Any, starts: Any, masks: Any = None
) -> tuple[Any, Any]:
    """A model's deterministic actions, and its next state.

    A user's own `predict` gets one observation at a time, or a batch of one if that fails.
    """
    seen = seen if model.normalize is None else model.normalize.normalize_obs(seen)
    given = {"state": state, "episode_start": starts, "deterministic": True}
    if masks and "action_masks" in model.takes:
        given["action_masks"] = masks()
    if model.is_stock or np.shape(seen)[1:] != model.policy.observation_space.shape:
        return _call(model, seen, given)
    answers = []
    for row in range(len(seen)):
        alone = {k: v[row : row + 1] if isinstance(v, np.ndarray) else v for k, v in given.items()}
        alone["state"] = state and state[row]
        first = {"action_masks": given["action_masks"][row]} if "action_masks" in given else {}
        try:
            answers.append(_call(model, seen[row], alone | first))
        except (IndexError, ValueError):
            answers.append(_call(model, seen[row : row + 1], alone))
    actions, states = zip(*answers, strict=True)
    return np.reshape(actions, (len(seen), *model.policy.action_space.shape)), states


def _check_space(model: SavedModel, layout: Layout) -> None:
    """Without a record of its training, the space is all that tells of wrappers and settings."""
    space = model.policy.observation_space
    if model.origin and model.origin.wrappers is not None:
        return
    if not hasattr(space, "layout"):
        check_wrappers([] if space == observation_space(layout) else [UNNAMED])
    elif not model.origin and space.layout.parts != layout.parts:
        other = [
            name for name, part in layout.parts.items() if space.layout.parts.get(name) != part
        ]
        warnings.warn(
            f"a model was trained with other settings, which it does not record: the scale of "
            f"{', '.join(other)} differs. To score it as it was trained, give those settings",
            stacklevel=2,
        )


def misfit(shape: Any, sizes: Sequence[int]) -> InputError:
    """The error for a model whose observations are none of those on offer, the central first."""
    size = int(np.prod(shape or 0))
    if stacked := [size // each for each in sizes if size > each and size % each == 0]:
        cause = f"it was probably trained on a stack of {stacked[0]} frames; {WRAPPED}"
    else:
        cause = (
            f"compare it with the settings that it was made for, or if it had wrappers, {WRAPPED}"
        )
    return InputError(
        f"it takes observations of shape {shape}, and these have shape ({sizes[0]},); {cause}"
    )


def count_players(models: Sequence[Any], view: View) -> int:
    players = view.episodes.model.players
    count = players.count if players else 1
    if len(models) not in (1, count):
        raise InputError(f"there are {len(models)} models for {count} players; give one each")
    return count


class Models(BatchPredictor):
    """One model for the whole network, one that all players share, or one for each player."""

    def __init__(self, models: Sequence[SavedModel], view: View) -> None:
        self.world, players = view.episodes.model, view.episodes.model.players
        shape = models[0].policy.observation_space.shape
        self.central = len(models) == 1 and shape == (view.layout.size,)
        layout, action, self.rounds = view.layout, self.world.action, None
        if form := models[0].form_for(view):
            together = form.together or len(models) > 1
            self.rounds = Rounds(view.config, replace(form, together=together))
            layout, action = form.layout, form.action
        elif players and not self.central:
            layout, action = players.layout, Continuous(action.size // players.count)
        count_players(models, view)
        for model in models:
            if (own := model.policy.observation_space.shape) != (layout.size,):
                raise misfit(own, [layout.size] if form else [view.layout.size, layout.size])
            if model.policy.action_space != action_space(action):
                raise InputError(
                    f"it acts in {model.policy.action_space}, and here actions are in "
                    f"{action_space(action)}, so it probably had a wrapper; {WRAPPED}"
                )
            check_wrappers(model.missing)
            _check_space(model, layout)
        self.models = [model.fitted_to(observation_space(layout)) for model in models]

    def _predict_batch(self, observation: Any, state: Any, starts: Any, _: bool) -> tuple[Any, Any]:
        seen = np.atleast_2d(observation)
        if self.rounds:
            return self.rounds.play(seen, self._move, state, starts)
        if self.central:
            masks = self.world.action_masks if isinstance(self.world.action, Choice) else None
            return ask(self.models[0], seen, state, starts, masks)
        local = self.world.split_observations(seen)
        if len(self.models) == 1:
            starts = None if starts is None else np.repeat(starts, local.shape[1])
            actions, state = ask(self.models[0], local.reshape(-1, local.shape[2]), state, starts)
            return actions.reshape(len(seen), -1), state
        actions, states = self._ask_each(local, state, starts)
        return actions.reshape(len(seen), -1), states

    def _ask_each(self, local: FloatArray, states: Any, starts: Any) -> tuple[Any, Any]:
        """(envs, players, ...) actions for (envs, players, size) observations."""
        states = states or [None] * len(self.models)
        answers = [
            ask(model, seen, state, starts, partial(open_swaps, seen))
            for model, seen, state in zip(self.models, local.swapaxes(0, 1), states, strict=True)
        ]
        return np.stack([each[0] for each in answers], axis=1), [each[1] for each in answers]

    def _move(self, shortlists: FloatArray, state: Any, starts: Any) -> tuple[Any, Any]:
        count, size = len(self.models), shortlists.shape[1]
        actions, state = self._ask_each(shortlists.reshape(-1, count, size), state, starts[::count])
        rounds: Any = self.rounds
        return check_actions(rounds.form.action, np.concatenate(actions), starts.shape), state


def in_order(models: Mapping[str, Any] | Sequence[Any]) -> list[Any]:
    """Players' models, from a list or from a dict by PettingZoo's names, such as `cell_3`."""
    if not isinstance(models, Mapping):
        return list(models)
    numbered = {str(name).rpartition("_")[2]: model for name, model in models.items()}
    if numbered.keys() != set(map(str, range(len(models)))):
        raise InputError("name each model by its player, as in {'cell_0': ..., 'cell_1': ...}")
    return [numbered[str(player)] for player in range(len(models))]
