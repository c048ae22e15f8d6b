"""One small network for every (player, content) pair. Saved models name its policies here."""

from zoo.networks.pairs.policy import PairPolicy, PairSACPolicy, PairTD3Policy

__all__ = ["PairPolicy", "PairSACPolicy", "PairTD3Policy"]
