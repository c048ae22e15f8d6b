"""A policy as a comparison holds it, whatever the user gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import baselines
from baselines.registry import entry
from cache_envs.predictor import Predictor
from cache_envs.settings import Settings
from cache_envs.views.base import find_view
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
    tuning: str = ""
    """`quick` or `full` if it was tuned for this comparison, or `skipped` if it needed to be."""
    trained_on: tuple[str, dict[str, Any]] | None = None
    """For a user's model or run, the id and the settings of its training, if known."""
    trained_with: Mapping[str, Any] = field(default_factory=dict)
    """The settings of its training that differ from those on which it is scored."""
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

    def about(self) -> dict[str, Any]:
        """What the results say of it, besides its kind and its metrics."""
        first = self.each_seed[0]
        manifest = first.saved and first.saved[0]
        is_trained = bool(manifest or (first.policy and first.policy.models))
        facts = {
            "learned_from": manifest and manifest.learned_from,
            "method": manifest and manifest.method,
            "trained_for": manifest and manifest.env,
            "training_seeds": is_trained and len(self.each_seed),
            "trained_with": dict(self.trained_with),
            "tuning": self.tuning,
            "tuned": self.tuning in ("quick", "full") and dict(self.knobs),
        }
        return {key: value for key, value in facts.items() if value}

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
