"""What a selfish responder provides. It measures how far a policy is from an equilibrium."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import Any, ClassVar, Generic

import numpy as np

from baselines.policy import Config, Knobs
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError
from cache_envs.layout import Layout
from cache_envs.registry import lineage
from cache_envs.settings import Settings

RESPONDER = "responder"
"""Its table in a file of tuned settings."""


class Responder(ABC, Generic[Config, Knobs]):
    """One player who lowers its own cost. It knows the others' policy, and so their actions."""

    equilibrium: ClassVar[str]
    """The scripted policy that plays this game's equilibrium."""
    knobs_type: ClassVar[type[Settings]] = Settings
    search: ClassVar[Mapping[str, Sequence[Any]]] = {}

    def __init__(self, config: Config, layout: Layout, knobs: Knobs) -> None:
        self.config, self.layout, self.knobs = config, layout, knobs

    @classmethod
    def search_under(cls, config: Any) -> dict[str, Sequence[Any]]:
        """As for a `Policy`."""
        return dict(cls.search)

    @staticmethod
    def measured_under(config: Any) -> Any:
        """The settings under which gains are measured. Policies must see the same under them."""
        return config

    def carried_out(self, observation: FloatArray, actions: FloatArray) -> FloatArray:
        """(players, size) numbers from 0 to 1: what the environment makes of these actions."""
        return (actions.clip(-1, 1).astype(np.float64) + 1) / 2

    @abstractmethod
    def respond(self, observation: FloatArray, actions: FloatArray, player: int) -> FloatArray:
        """The player's part of the action, in place of its row of the (players, size) `actions`."""

    def deviate(self, observations: FloatArray, actions: FloatArray, players: IntArray) -> None:
        """Change one player's row in each of a batch's (envs, players, size) actions."""
        for observation, action, player in zip(observations, actions, players, strict=True):
            action[player] = self.respond(observation, action, int(player))

    def variants(self) -> list[dict[str, Any]]:
        """Changes to its knobs that give other deviators. The best of all is the one measured."""
        return []


_RESPONDERS: dict[str, str] = {}


def register_responder(env_id: str, responder: str) -> None:
    """Name a `Responder` subclass as `module:Class`."""
    _RESPONDERS[env_id] = responder


def responder_type(env_id: str) -> type[Responder[Any, Any]]:
    for each in lineage(env_id):
        if each in _RESPONDERS:
            found: type[Responder[Any, Any]] = resolve_name(_RESPONDERS[each])
            return found
    raise InputError(
        f"{env_id} has no players who move at once, so it has no exploitability; "
        f"use one of {', '.join(_RESPONDERS)}"
    )
