"""From the names that a user gives to the policies that run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import baselines
import zoo
from baselines.policy import Predictor
from baselines.registry import entries
from cache_envs.errors import unknown
from cache_envs.registry import MAIN_ENV

MAIN_CLASSICS = ("lfu", "lru", "random")


@dataclass(frozen=True)
class Contender:
    """A policy in a comparison, before it is made for an environment."""

    name: str
    kind: str
    knobs: Mapping[str, Any] = field(default_factory=dict)

    def make(self, env: Any) -> Predictor:
        if self.kind == "learned":
            return zoo.load(self.name, env)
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


def contender(name: str, env_id: str, tuned: Mapping[str, Mapping[str, Any]]) -> Contender:
    """A scripted policy, a shipped agent, or the folder of a training run."""
    if name in entries(env_id):
        return Contender(name, entries(env_id)[name].kind, tuned.get(name, {}))
    if name in zoo.names(env_id) or Path(name).is_dir():
        return Contender(name, "learned")
    raise unknown("policy or folder", name, [*entries(env_id), *zoo.names(env_id)])
