"""The main environment's own game, in which each cell minimises its own expected cost."""

from baselines.games.responder import register_responder
from baselines.games.solution import register_solver
from baselines.registry import register
from cache_envs.registry import MAIN_ENV

register("nash", f"{__name__}.strategy:Nash", "game")
register_solver(MAIN_ENV, f"{__name__}.equilibrium:solve")
register_responder(MAIN_ENV, f"{__name__}.responder:SelfishCell")
