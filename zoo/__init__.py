"""Learned policies: their networks, their saved format, and the agents that ship."""

from pkgutil import resolve_name
from typing import Any

from zoo.catalogue import load, names
from zoo.networks import register

_MODULES = {
    "CandidateDQNPolicy": "candidates",
    "CandidatePolicy": "candidates",
    "CoordinatorPolicy": "coordinator.policy",
    "GeneralistPolicy": "generalist.policy",
    "GraphPolicy": "graph.policy",
    **dict.fromkeys(("MessagePolicy", "as_graph"), "messages"),
    **dict.fromkeys(("PlainDQNPolicy", "PlainPolicy"), "plain"),
    **dict.fromkeys(("RowDQNPolicy", "RowPolicy"), "rows"),
}
__all__ = ["load", "names", "register"]
__all__ += list(_MODULES)


def __getattr__(name: str) -> Any:
    """These load torch, so they are imported on first use."""
    if name in _MODULES:
        return resolve_name(f"zoo.networks.{_MODULES[name]}:{name}")
    raise AttributeError(f"module 'zoo' has no attribute {name!r}")
