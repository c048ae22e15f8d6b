"""Learned policies: their networks, their saved format, and the agents that ship."""

from zoo.catalogue import load, names

__all__ = ["load", "names"]
