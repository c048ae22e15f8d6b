"""The policy that a planner would give every cell, to lower their mean cost."""

from baselines.games.mean_field.game import Game
from baselines.games.mean_field.solver import Flow, find_flow


def social_optimum(game: Game, tolerance: float = 1e-3, max_iterations: int = 3000) -> Flow:
    """Solve the planner's optimality conditions.

    The population's backhaul cost is (1 + c·E[p])·E[φ/(R·x)]. Its derivative is a cell's own cost
    plus a toll of c·E[φ/(R·x)] on each unit of download, so the optimum is an equilibrium of the
    tolled game. The flow's `cost` leaves the toll out.
    """
    return find_flow(game, tolerance, max_iterations, toll_share=1.0)
