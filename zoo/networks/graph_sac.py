"""Stable-Baselines3's saved models name their policy class by this path."""

from zoo.networks.graph.sac import GraphSACPolicy as GraphSACPolicy
