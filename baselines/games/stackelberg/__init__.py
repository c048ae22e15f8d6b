"""Zhuang and Zhou: a leader lowers the load, and a follower the delay."""

from baselines.games.solution import register_solver
from baselines.registry import register

ENV_ID = "MultiCellCaching-v0"
_POLICIES = "baselines.games.stackelberg.policies"

register("stackelberg", f"{_POLICIES}:Stackelberg", "game", ENV_ID)
register("smsa", f"{_POLICIES}:PrintedSmsa", "classic", ENV_ID)
register("depth-first-greedy", f"{_POLICIES}:DepthFirstGreedy", "classic", ENV_ID)
register("local-greedy-swapping", f"{_POLICIES}:LocalGreedySwapping", "classic", ENV_ID)
register("random", f"{_POLICIES}:RandomCaching", "classic", ENV_ID)
register_solver(ENV_ID, "baselines.games.stackelberg.equilibrium:solve")
