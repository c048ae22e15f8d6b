"""Scripted policies: game strategies, classic caches, planners and bounds."""

from baselines.games.solution import Solution, solve
from baselines.policy import Policy
from baselines.registry import make, names, register

__all__ = ["Policy", "Solution", "make", "names", "register", "solve"]

register("mean-field", "baselines.games.mean_field.strategy:MeanFieldStrategy", "game")
register("matching", "baselines.games.matching.strategy:MatchingStrategy", "game")
register("stackelberg", "baselines.games.stackelberg.strategy:StackelbergStrategy", "game")
register("restaurant", "baselines.games.restaurant.strategy:RestaurantStrategy", "game")
register("evolutionary", "baselines.games.evolutionary.strategy:EvolutionaryStrategy", "game")
register("primal-dual", "baselines.small_cell.primal_dual:PrimalDual", "planner")
register("lookahead", "baselines.small_cell.lookahead:Lookahead", "planner")
register("greedy", "baselines.small_cell.greedy:Greedy", "planner")
register("online-gradient", "baselines.small_cell.gradient:OnlineGradient", "planner")
register("lfu", "baselines.small_cell.classic:LeastFrequentlyUsed")
register("lru", "baselines.small_cell.reactive:LeastRecentlyUsed")
register("fifo", "baselines.small_cell.reactive:FirstInFirstOut")
register("ucb", "baselines.small_cell.bandits:UpperConfidenceBound")
register("thompson", "baselines.small_cell.bandits:Thompson")
register("epsilon-greedy", "baselines.small_cell.bandits:EpsilonGreedy")
register("ftpl", "baselines.small_cell.bandits:PerturbedLeader")
register("random", "baselines.small_cell.classic:RandomPlacement")
register("none", "baselines.small_cell.classic:NoCaching")
register("informed", "baselines.bounds.informed:Informed", "bound")
register("best-static", "baselines.bounds.static:BestStatic", "bound")
register("clairvoyant", "baselines.bounds.clairvoyant:Clairvoyant", "bound")
for _tiny in ("SmallCellTiny-v0", "SmallCellTiny-v1"):
    register("optimal", "baselines.bounds.optimal:Optimal", "bound", _tiny)
register("most-hits", "baselines.small_cell.lookahead:MostHits", "planner", "SmallCellUrban-v0")

# Each game's package registers the policies of its own environment.
from baselines import eviction  # noqa: E402, F401
from baselines.games import (  # noqa: E402, F401
    evolutionary,
    matching,
    mean_field,
    nash,
    restaurant,
    stackelberg,
)
