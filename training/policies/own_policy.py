"""A user's own policy: importing it, calling it, and saying where it failed."""

import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from baselines.policy import Policy
from cache_envs.errors import InputError
from cache_envs.limits import OutOfMemoryError, explaining_memory
from cache_envs.model import Choice
from cache_envs.models.small_cell.turns.form import Form, form_in, open_swaps
from cache_envs.models.small_cell.turns.rounds import Rounds
from cache_envs.predictor import BatchPredictor
from cache_envs.views.episodes import View
from cache_envs.views.forms import form_for
from cache_envs.views.single import CachingEnv
from cache_envs.views.spaces import check_actions
from training.policies.acting import Acting
from training.policies.adapters import Models, in_order, misfit
from training.policies.saved_model import (
    SavedModel,
    arguments_of,
    is_model,
    is_network,
    saved_model,
)
from training.policies.wrapping import Wrapped, WrappedPolicy, behind_own_wrappers

BATCHED_PACKAGES = {"cache_envs", "stable_baselines3", "sb3_contrib"}
"""Their `predict` is known to take a batch."""
SHAPES = "give an object with predict, or a class or function that takes the env and returns one"


@contextmanager
def _blame(what: str, cure: str) -> Iterator[None]:
    """Turn a failure in the user's code into one line that says where it was."""
    try:
        with explaining_memory("it"):
            yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if Path(f.filename).is_relative_to(Path.cwd())]
        theirs = [f for f in theirs if f.filename != __file__ and "-packages" not in f.filename]
        place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
        reason = " ".join(str(error).split())
        if not isinstance(error, InputError):
            reason = f"{type(error).__name__}: {reason}{place}; {cure}"
        kind = OutOfMemoryError if isinstance(error, OutOfMemoryError) else InputError
        raise kind(f"{what}: {reason}") from error


def _owner(source: Any) -> Any:
    """What `as_policy` was given, or the object whose `predict` that is."""
    act = source.act if isinstance(source, Acting) else source
    return getattr(act, "__self__", act) if getattr(act, "__name__", "") == "predict" else act


def _is_of_model(source: Any) -> bool:
    owner = _owner(source)
    return (
        is_model(owner) or is_network(owner) or isinstance(owner, str | Path | SavedModel | Wrapped)
    )


def _as_model(source: Any) -> SavedModel | Wrapped:
    if not _is_of_model(source):
        raise InputError("give each player a Stable-Baselines3 model, or the path of its .zip")
    if isinstance(source, SavedModel | Wrapped):
        return source
    model = saved_model(_owner(source))
    if not isinstance(source, Acting):
        return model
    gives_values = source.is_module and isinstance(getattr(source.act, "q_net", None), Iterable)
    actor = source if gives_values and source.actions == "swap" else model.actor
    return replace(model, actor=actor, together=source.players)


class OwnPolicy(BatchPredictor):
    """A user's policy behind the full, batched `predict`.

    Unless it is known to take batches, it plays one episode at a time, so that a memory kept in
    the object never mixes episodes.
    """

    def __init__(self, name: str, source: Any) -> None:
        self.name, self.source = name, source
        self.models: list[Any] = []
        """Each a `SavedModel`, or a `Wrapped` one."""
        with _blame(f"cannot load policy {name!r}", "give a file that model.save wrote"):
            if isinstance(source, Mapping | list | tuple):
                self.models = [_as_model(each) for each in in_order(source)]
            elif _is_of_model(source):
                self.models = [_as_model(source)]
        self.is_ready = hasattr(source, "predict") and not isinstance(source, type)
        if hasattr(source, "named_parameters") and not (self.is_ready or isinstance(source, type)):
            raise InputError(
                f"policy {name!r} is a torch module; say its form, as in "
                'training.as_policy(module, actions="swap")'
            )
        if not (self.is_ready or self.models or callable(source)):
            raise InputError(f"policy {name!r} is of type {type(source).__name__}; {SHAPES}")
        trained = [each.model if isinstance(each, Wrapped) else each for each in self.models]
        origin = next((each.origin for each in trained if each.origin), None)
        self.is_trained = bool(trained)
        self.trained_under: tuple[str, dict[str, Any]] | None = None
        """The id and the settings given for training, as JSON values, if the model tells them."""
        if origin:
            self.trained_under = origin.env_id, dict(origin.settings)
        self.env: CachingEnv | None = None
        self.batched = False
        self._checked_under: Any = None

    def _build(self, view: View) -> Any:
        if any(isinstance(each, Wrapped) or (each.missing and each.env) for each in self.models):
            wrap = partial(behind_own_wrappers, alone=len(self.models) == 1)
            wrapped = [each if isinstance(each, Wrapped) else wrap(each) for each in self.models]
            return WrappedPolicy(wrapped, view)
        if self.models:
            return Models(self.models, view)
        if self.is_ready:
            return self.source
        if isinstance(self.source, type) and issubclass(self.source, Policy):
            return self.source(view.config, view.layout, self.source.knobs_type())
        if self.env is None or (self.env.env_id, self.env.config) != (view.env_id, view.config):
            self.env = CachingEnv(view.env_id, config=view.config)
            self.env.action_space.seed(0)
        return self.source(self.env)

    def start(self, view: View) -> "OwnPolicy":
        """Get ready for new episodes of `view`. A class or function is called anew."""
        if self.trained_under and self._checked_under != view.config:
            from zoo.agent import check_hidden_misses

            check_hidden_misses(self.trained_under[1], view, self._start)
            self._checked_under = view.config
        return self._start(view)

    def _start(self, view: View) -> "OwnPolicy":
        with _blame(f"cannot make policy {self.name!r}", SHAPES):
            self.inner, self.view = self._build(view), view
            if not callable(getattr(self.inner, "predict", None)):
                raise InputError(f"{type(self.inner).__name__} has no predict method; {SHAPES}")
            form = self._form(view)
            self.rounds, size = form and Rounds(view.config, form), (form or view).layout.size
            shape = getattr(getattr(self.inner, "observation_space", None), "shape", None)
            if shape not in (None, (size,)):
                raise misfit(shape, [size])
            self.takes = arguments_of(self.inner.predict)
        home = getattr(self.inner.predict, "__module__", None) or ""
        self.batched = self.wants_batch = home.partition(".")[0] in BATCHED_PACKAGES
        if isinstance(self.inner, Models):
            self.batched = all(each.is_stock for each in self.models)
        if isinstance(self.inner, Acting):
            self.batched, self.wants_batch = self.inner.is_module, True
        return self

    @property
    def no_equilibrium(self) -> Any:
        return getattr(self.inner, "no_equilibrium", None)

    def _form(self, view: View) -> Form | None:
        """What it says or shows of a shortlist, or else what the settings say."""
        inner = self.inner
        if isinstance(inner, BatchPredictor | WrappedPolicy):
            return None  # These take the central observation.
        form = form_for(inner, view)
        if isinstance(inner, Acting) and inner.actions != "fractions" and not form:
            raise InputError(f"{view.env_id} has no shortlist; use a SmallCell environment")
        says = isinstance(inner, Acting) or hasattr(inner, "action_space")
        return form if form or says else form_in(view.config)

    def _ask(self, observations: Any, as_batch: bool, given: dict[str, Any]) -> tuple[Any, Any]:
        model = self.view.episodes.model
        action = self.rounds.form.action if self.rounds else model.action
        if "action_masks" in self.takes and isinstance(action, Choice):
            masks = open_swaps(observations) if self.rounds else model.action_masks()
            given = given | {"action_masks": masks[slice(None) if as_batch else 0]}
        answer = self.inner.predict(
            observations if as_batch else observations[0],
            **{key: value for key, value in given.items() if key in self.takes},
        )
        actions, state = (
            answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)
        )
        return check_actions(action, actions, (len(observations),) if as_batch else ()), state

    def _predict_batch(
        self, observation: Any, state: Any, episode_start: Any, deterministic: bool
    ) -> tuple[Any, Any]:
        decide = partial(self._decide, deterministic)
        if self.rounds:
            return self.rounds.play(observation, decide, state, episode_start)
        return decide(observation, state, episode_start)

    def _decide(
        self, deterministic: bool, observation: Any, state: Any, episode_start: Any
    ) -> tuple[Any, Any]:
        given = {"state": state, "episode_start": episode_start, "deterministic": deterministic}
        cure = "predict must take an observation, and return an action or (action, state)"
        with _blame(f"policy {self.name!r} failed", cure):
            try:
                return self._ask(observation, self.wants_batch, given)
            except Exception as error:
                if self.wants_batch or not np.all(episode_start):
                    raise
                try:  # Some take nothing but batches, which the first step shows.
                    answer = self._ask(observation, True, given)
                except Exception:
                    raise error from None
                self.wants_batch = True
                return answer


def import_policy(location: str) -> Any:
    """What `module:name` or `module` names. The working folder is searched first."""
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    cure = "write module:name, such as mine:Policy for a class in mine.py in the working folder"
    what = "policy"
    if ":" not in location:
        what, cure = "module", "give its name, such as mine for mine.py in the working folder"
    with _blame(f"cannot import {what} {location!r}", cure):
        return resolve_name(location) if ":" in location else import_module(location)
