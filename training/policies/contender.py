"""A policy as a comparison holds it, whatever the user gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import baselines
from baselines.registry import entry
from cache_envs.predictor import Predictor
from cache_envs.settings import Settings
from cache_envs.views.episodes import find_view
from training.policies.own_policy import OwnPolicy
from zoo.manifest import Manifest


@dataclass(frozen=True)
class Contender:
    """A policy in a comparison, before it is made for an environment."""

    name: str
    kind: str
    knobs: Mapping[str, Any] = field(default_factory=dict)
    policy: OwnPolicy | None = None
    """The user's own, such as a Stable-Baselines3 model. It runs in this process, every time."""
    saved: tuple[Manifest, bytes] | None = field(default=None, repr=False)
    """A learned policy's manifest and weights, so that it needs no file."""
    alias: str = ""
    """What the results call it, if not by its name."""
    in_hindsight: bool = False
    """Whether it is a bound or a rule that is computed from a recorded episode."""
    tuned_for: Mapping[str, Any] | None = None
    """The settings that its knobs were tuned on, where they differ from the defaults, if known."""
    members: Sequence["Contender"] = ()
    """For a folder of training seeds, each seed's agent."""
    responder: Mapping[str, Any] | None = None
    """If its exploitability is measured, the responder's knobs, over the shipped ones."""

    @property
    def label(self) -> str:
        return self.alias or self.name

    @property
    def one_at_a_time(self) -> bool:
        """Whether it plays its episodes singly. It is known once the policy has been made."""
        return self.in_hindsight or (self.policy is not None and not self.policy.batched)

    @property
    def each_seed(self) -> list["Contender"]:
        """Its members, or itself."""
        return [replace(each, responder=self.responder) for each in self.members] or [self]

    def config_for(self, env_id: str, config: Settings) -> Any:
        """The settings under which it plays."""
        return entry(self.name, env_id).config_for(config) if self.kind == "bound" else config

    def about(self, just_tuned: bool) -> dict[str, Any]:
        """What the results say of it, besides its kind and its metrics."""
        if self.members:
            return self.members[0].about(just_tuned) | {"training_seeds": len(self.members)}
        if self.saved:
            method = {"method": self.saved[0].method} if self.saved[0].method else {}
            return {"learned_from": self.saved[0].learned_from, "training_seeds": 1} | method
        if self.policy and self.policy.is_trained:
            return {"training_seeds": 1}
        return {"tuned": dict(self.knobs)} if just_tuned and self.knobs else {}

    def identity(self) -> Any:
        """What decides its actions, besides code."""
        return self.saved[0].model_dump() if self.saved else [self.name, dict(self.knobs)]

    def make(self, env: Any) -> Predictor:
        if self.members:
            return self.members[0].make(env)
        if self.policy:
            return self.policy.start(find_view(env))
        if self.saved:
            from zoo.agent import Agent

            return Agent(*self.saved, find_view(env))
        return baselines.make(self.name, env, **self.knobs)
