"""Scripted policies: game strategies, classic caches and planners."""

from baselines.policy import Policy
from baselines.registry import make, names, register

__all__ = ["Policy", "make", "names", "register"]

register("matching", "baselines.games.matching.strategy:MatchingStrategy", "game")
register("restaurant", "baselines.games.restaurant.strategy:RestaurantStrategy", "game")
register("greedy", "baselines.small_cell.greedy:Greedy", "planner")
register("lfu", "baselines.small_cell.classic:LeastFrequentlyUsed")
register("lru", "baselines.small_cell.reactive:LeastRecentlyUsed")
register("fifo", "baselines.small_cell.reactive:FirstInFirstOut")
register("random", "baselines.small_cell.classic:RandomPlacement")
register("none", "baselines.small_cell.classic:NoCaching")
