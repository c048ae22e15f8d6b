"""Zhuang and Zhou: a leader lowers the load, and a follower the delay."""

from baselines.games.responder import register_responder
from baselines.games.solution import register_solver
from baselines.registry import register

ENV_ID = "MultiCellCaching-v0"

register("stackelberg", f"{__name__}.policies:Stackelberg", "game", ENV_ID)
register("smsa", f"{__name__}.policies:PrintedSmsa", "classic", ENV_ID)
register("depth-first-greedy", f"{__name__}.policies:DepthFirstGreedy", "classic", ENV_ID)
register("local-greedy-swapping", f"{__name__}.policies:LocalGreedySwapping", "classic", ENV_ID)
register("random", f"{__name__}.policies:RandomCaching", "classic", ENV_ID)
register_solver(ENV_ID, f"{__name__}.equilibrium:solve")
register_responder(ENV_ID, f"{__name__}.responder:BestStation")
