"""Stable-Baselines3's saved models name their policy class by this path."""

from zoo.networks.coordinator.policy import CoordinatorPolicy as CoordinatorPolicy
