"""From the names that a user gives to the policies that run."""

import inspect
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

import baselines
import zoo
from baselines.policy import Policy, Predictor
from baselines.registry import entries
from cache_envs.errors import InputError, unknown
from cache_envs.model import Choice
from cache_envs.registry import MAIN_ENV
from cache_envs.views.episodes import View, check_actions, find_view
from cache_envs.views.single import CachingEnv
from zoo.catalogue import find
from zoo.manifest import Manifest, read_manifest, read_weights

MAIN_CLASSICS = ("lfu", "lru", "random")
BATCHED_PACKAGES = {"baselines", "zoo", "stable_baselines3", "sb3_contrib"}
"""Their `predict` is known to take a batch."""
SHAPES = "give an object with predict, or a class or function that takes the env and returns one"


@contextmanager
def _blame(what: str, cure: str) -> Iterator[None]:
    """Turn a failure in the user's code into one line that says where it was."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [f for f in frames if Path(f.filename).is_relative_to(Path.cwd())]
        theirs = [f for f in theirs if f.filename != __file__ and "-packages" not in f.filename]
        place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
        reason = " ".join(str(error).split())
        if not isinstance(error, InputError):
            reason = f"{type(error).__name__}: {reason}{place}; {cure}"
        raise InputError(f"{what}: {reason}") from error


class OwnPolicy:
    """A user's policy behind the full, batched `predict`.

    Unless it is known to take batches, it plays one episode at a time, so that a memory kept in
    the object never mixes episodes.
    """

    def __init__(self, name: str, source: Any) -> None:
        self.name, self.source = name, source
        self.is_ready = hasattr(source, "predict") and not isinstance(source, type)
        if not (self.is_ready or callable(source)):
            raise InputError(f"policy {name!r} is of type {type(source).__name__}; {SHAPES}")
        self.env: CachingEnv | None = None
        self.batched = False

    def _build(self, view: View) -> Any:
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
        with _blame(f"cannot make policy {self.name!r}", SHAPES):
            self.inner, self.view = self._build(view), view
            if not callable(getattr(self.inner, "predict", None)):
                raise InputError(f"{type(self.inner).__name__} has no predict method; {SHAPES}")
            shape = getattr(getattr(self.inner, "observation_space", None), "shape", None)
            if shape not in (None, (view.layout.size,)):
                raise InputError(
                    f"it takes observations of shape {shape}, and these have shape "
                    f"({view.layout.size},); compare it with the settings that it was made for"
                )
            parameters = inspect.signature(self.inner.predict).parameters
        self.takes = set(list(parameters)[1:])
        if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            self.takes |= {"state", "episode_start", "deterministic"}
        home = getattr(self.inner.predict, "__module__", None) or ""
        self.batched = self.wants_batch = home.partition(".")[0] in BATCHED_PACKAGES
        return self

    def _ask(self, observations: Any, as_batch: bool, given: dict[str, Any]) -> tuple[Any, Any]:
        model = self.view.episodes.model
        if "action_masks" in self.takes and isinstance(model.action, Choice):
            given = given | {"action_masks": model.action_masks()[slice(None) if as_batch else 0]}
        answer = self.inner.predict(
            observations if as_batch else observations[0],
            **{key: value for key, value in given.items() if key in self.takes},
        )
        actions, state = (
            answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)
        )
        return check_actions(model.action, actions, (len(observations),) if as_batch else ()), state

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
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


@dataclass(frozen=True)
class Contender:
    """A policy in a comparison, before it is made for an environment."""

    name: str
    kind: str
    knobs: Mapping[str, Any] = field(default_factory=dict)
    policy: Predictor | None = None
    """A ready policy, such as a Stable-Baselines3 model. It runs in this process, every time."""
    saved: tuple[Manifest, bytes] | None = field(default=None, repr=False)
    """A learned policy's manifest and weights, once `packed`."""
    alias: str = ""
    """What the results call it, if not by its name."""

    @property
    def label(self) -> str:
        return self.alias or self.name

    @property
    def one_at_a_time(self) -> bool:
        """Whether it plays its episodes singly. It is known once the policy has been made."""
        own = isinstance(self.policy, OwnPolicy) and not self.policy.batched
        return own or self.kind == "bound"

    def packed(self, env_id: str) -> "Contender":
        """The same contender, needing no file."""
        if self.kind != "learned" or self.policy is not None or self.saved:
            return self
        manifest = read_manifest(folder := find(self.name, env_id))
        return replace(self, saved=(manifest, read_weights(folder, manifest)))

    def identity(self) -> Any:
        """What decides a packed contender's actions, besides code."""
        return self.saved[0].model_dump() if self.saved else [self.name, dict(self.knobs)]

    def make(self, env: Any) -> Predictor:
        if isinstance(self.policy, OwnPolicy):
            return self.policy.start(find_view(env))
        if self.policy is not None:
            return self.policy
        if saved := self.packed(find_view(env).env_id).saved:
            from zoo.agent import Agent

            return Agent(*saved, find_view(env))
        return baselines.make(self.name, env, **self.knobs)


def default_names(env_id: str) -> list[str]:
    """The zoo's `ppo`, every game and planner, and the usual classic policies."""
    scripted = [
        name
        for name, entry in entries(env_id).items()
        if entry.kind in ("game", "planner")
        or (entry.kind == "classic" and (env_id != MAIN_ENV or name in MAIN_CLASSICS))
    ]
    return [name for name in zoo.names(env_id) if name == "ppo"] + scripted


def _import(location: str) -> Any:
    """What `module:name` names. The working folder is searched first, as `python -m` does."""
    if str(Path.cwd()) not in sys.path:
        sys.path.insert(0, str(Path.cwd()))
    cure = "write module:name, such as mine:Policy for a class in mine.py in the working folder"
    with _blame(f"cannot import policy {location!r}", cure):
        return resolve_name(location)


def contender(name: str, env_id: str, tuned: Mapping[str, Mapping[str, Any]]) -> Contender:
    """A scripted policy, a shipped agent, the folder of a training run, or `module:name`."""
    if name in entries(env_id):
        return Contender(name, entries(env_id)[name].kind, tuned.get(name, {}))
    if name in zoo.names(env_id) or Path(name).is_dir():
        return Contender(name, "learned")
    if ":" in name and not Path(name).is_absolute():
        return Contender(name, "own", policy=OwnPolicy(name, _import(name)))
    raise unknown("policy or folder", name, [*entries(env_id), *zoo.names(env_id)])


def gather(policies: Any, env_id: str) -> list[Contender]:
    """From a list of names, or a dict from a label to a name or a user's policy."""
    if isinstance(policies, list | tuple) and all(isinstance(p, str | PathLike) for p in policies):
        policies = {fspath(name): name for name in policies}
    if not isinstance(policies, Mapping) or not all(isinstance(k, str) and k for k in policies):
        raise InputError(
            "policies must be a list of names, or a dict that gives each policy a label, "
            "such as {'mine': model, 'lfu': 'lfu'}"
        )
    return [
        replace(contender(fspath(policy), env_id, {}), alias=label)
        if isinstance(policy, str | PathLike)
        else Contender(label, "own", policy=OwnPolicy(label, policy))
        for label, policy in policies.items()
    ]
