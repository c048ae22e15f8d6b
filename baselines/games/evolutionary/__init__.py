"""Li, Jiang, Gao, Wang and Jiang: devices choose what to cache for themselves and each other."""

from baselines.games.responder import register_responder
from baselines.games.solution import register_solver
from baselines.registry import register

ENV_ID = "D2DCaching-v0"

register("evolutionary", f"{__name__}.policies:Evolutionary", "game", ENV_ID)
register("social-optimum", f"{__name__}.policies:SocialOptimum", "planner", ENV_ID)
register("most-popular", f"{__name__}.policies:MostPopular", "classic", ENV_ID)
register("random-uniform", f"{__name__}.policies:RandomUniform", "classic", ENV_ID)
register_solver(ENV_ID, f"{__name__}.equilibrium:solve")
register_responder(ENV_ID, f"{__name__}.responder:SelfishDevice")
