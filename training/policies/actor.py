"""A user's `predict`, with what is known of its training, and the one way in which it is called."""

import inspect
from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.errors import InputError
from cache_envs.model import Choice
from cache_envs.models.small_cell.turns.form import open_swaps
from cache_envs.views.forms import Viewpoint
from cache_envs.views.origin import WRAPPED, Origin, has_own_predict

JOINER = "+"
"""Stands between a model's file and that of its `VecNormalize`."""

Masks = Callable[[], BoolArray | None]
Check = Callable[[Any, tuple[int, ...]], Any]
"""From actions and the leading shape that they must have, to an array with a row for each."""


def index(observation: Any, at: int | slice | None) -> Any:
    """`observation[at]`, also for the dict that a wrapper may make of it."""
    if isinstance(observation, dict):
        return {name: index(part, at) for name, part in observation.items()}
    return np.asarray(observation)[at]


def open_actions(viewpoint: Viewpoint, seen: FloatArray) -> BoolArray | None:
    """(n, choices) masks for (n, size) observations, or None if actions are continuous."""
    if not isinstance(viewpoint.action, Choice):
        return None
    return open_swaps(seen) if viewpoint.rounds else viewpoint.model.action_masks()


def check_wrappers(missing: list[str]) -> None:
    """Refuse a model that was trained behind wrappers which are not here."""
    if missing == ["VecNormalize"]:
        raise InputError(
            "it was trained behind VecNormalize, and its statistics are not here; name them as "
            f"MODEL.zip{JOINER}STATISTICS.pkl, or pass training.wrapped(model, normalize=FILE)"
        )
    if missing:
        raise InputError(
            f"it was trained behind {', '.join(missing)}, which may change what it sees or does; "
            f"{WRAPPED}"
        )


@dataclass(eq=False)
class Actor:
    """A policy as it was loaded. Only a Stable-Baselines3 model has more than a `predictor`."""

    predictor: Any
    """What has the `predict` to call."""
    network: Any = None
    """The model's policy, or the part of it that the user gave."""
    origin: Origin | None = None
    wrappers: tuple[str, ...] = ()
    """The names of those that it is known to have been trained behind."""
    env: Any = None
    """Its own environment, if that still has those wrappers as they were."""
    normalize: Any = None
    """A frozen `VecNormalize`."""
    named_statistics: bool = False
    """Whether the user gave `normalize`, or it was only found on the model's environment."""
    wrap: Callable[[Any], Any] | None = None
    """Puts its wrappers on an environment."""
    players_env: Callable[..., Any] | None = None
    """Makes the view of all players, if that is what `wrap` takes."""
    together: bool = False
    """Whether the user said that all cells move at once."""
    needs_batch: bool = field(default=False, init=False)
    """Whether one observation has failed, and a batch of one has not."""

    @cached_property
    def arguments(self) -> set[str]:
        """Those that `predict` is given after the observation. `**kwargs` takes the usual ones."""
        parameters = inspect.signature(self.predictor.predict).parameters
        named = set(list(parameters)[1:])
        if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            named |= {"state", "episode_start", "deterministic"}
            if any("maskable" in base.__module__ for base in type(self.network).__mro__):
                named.add("action_masks")
        return named

    @cached_property
    def takes_batches(self) -> bool:
        return not has_own_predict(self.predictor)

    @property
    def missing(self) -> list[str]:
        """The wrappers that `normalize` does not stand for."""
        return list(Counter(self.wrappers) - Counter([type(self.normalize).__name__]))

    def fitted_to(self, space: Any) -> "Actor":
        """A network that reads the observation's layout is built anew for this one's units."""
        own = self.network.observation_space
        if not getattr(own, "pinned", None) or own == space:
            return self
        arguments = self.network._get_constructor_parameters() | {"observation_space": copy(space)}
        predictor = network = type(self.network)(**arguments)
        network.load_state_dict(self.network.state_dict())
        if self.predictor is not self.network:  # A model with a `predict` of its own.
            predictor = copy(self.predictor)
            vars(predictor)["policy"] = network
        return replace(self, predictor=predictor, network=network)

    def ask(
        self, seen: Any, state: Any, starts: BoolArray, masks: Masks, check: Check
    ) -> tuple[Any, Any]:
        """Deterministic actions for a batch of observations, and the next state.

        A `predict` that the user wrote gets the rows one by one, each with a state of its own.
        """
        seen = seen if self.normalize is None else self.normalize.normalize_obs(seen)
        opened = masks() if "action_masks" in self.arguments else None

        def call(row: int | None, state: Any, as_batch: bool = True) -> tuple[Any, Any]:
            """For one row, or with None for all."""
            rows = slice(None) if row is None else slice(row, row + 1)
            at, start = rows if as_batch else row, starts[rows]
            given = {"state": state, "episode_start": start, "deterministic": True}
            if opened is not None:
                given["action_masks"] = opened[at]
            taken = {name: given[name] for name in self.arguments if name in given}
            answer = self.predictor.predict(index(seen, at), **taken)
            is_pair = isinstance(answer, tuple) and len(answer) == 2
            actions, state = answer if is_pair else (answer, None)
            return check(actions, start.shape if as_batch else ()), state

        def call_alone(row: int, state: Any) -> tuple[Any, Any]:
            try:
                return call(row, state, self.needs_batch)
            except Exception as error:
                if self.needs_batch or not starts[row]:
                    raise
                try:  # Some take nothing but batches, which the first step shows.
                    answer = call(row, state)
                except Exception:
                    raise error from None
                self.needs_batch = True
                return answer

        if self.takes_batches:
            return call(None, state)
        if len(starts) == 1:
            return call_alone(0, state)
        answers = [call_alone(row, state and state[row]) for row in range(len(starts))]
        actions, states = zip(*answers, strict=True)
        return np.concatenate(actions), states
