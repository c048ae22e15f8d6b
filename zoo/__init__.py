"""Learned policies: their networks, their saved format, and the agents that ship."""

from typing import Any

from zoo.catalogue import load, names

__all__ = ["CoordinatorPolicy", "load", "names"]


def __getattr__(name: str) -> Any:
    """The policy class loads torch, so it is imported on first use."""
    if name == "CoordinatorPolicy":
        from zoo.networks.coordinator_policy import CoordinatorPolicy

        return CoordinatorPolicy
    raise AttributeError(f"module 'zoo' has no attribute {name!r}")
