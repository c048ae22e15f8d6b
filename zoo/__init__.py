"""Learned policies: their networks, their saved format, and the agents that ship."""

from typing import Any

from zoo.catalogue import load, names
from zoo.networks import policy_class

__all__ = [
    "CandidateDQNPolicy",
    "CandidatePolicy",
    "CoordinatorPolicy",
    "GraphPolicy",
    "load",
    "names",
]

_POLICIES = {
    "CandidateDQNPolicy": ("candidates", "dqn"),
    "CandidatePolicy": ("candidates", "ppo"),
    "CoordinatorPolicy": ("coordinator", "ppo"),
    "GraphPolicy": ("graph", "ppo"),
}


def __getattr__(name: str) -> Any:
    """The policy classes load torch, so they are imported on first use."""
    if name in _POLICIES:
        return policy_class(*_POLICIES[name])
    raise AttributeError(f"module 'zoo' has no attribute {name!r}")
