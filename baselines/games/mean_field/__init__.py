"""Kim, Park, Bennis, Kim and Debbah: each cell plays against the mean field of all others."""

from baselines.games.responder import register_responder
from baselines.games.solution import register_solver
from baselines.registry import register

ENV_ID = "MeanFieldCaching-v0"

register("mean-field", f"{__name__}.policies:MeanFieldEquilibrium", "game", ENV_ID)
register("social-optimum", f"{__name__}.policies:SocialOptimum", "planner", ENV_ID)
register("popularity", f"{__name__}.policies:PopularityCaching", "classic", ENV_ID)
register("random", f"{__name__}.policies:RandomCaching", "classic", ENV_ID)
register("none", f"{__name__}.policies:NoDownload", "classic", ENV_ID)
register_solver(ENV_ID, f"{__name__}.equilibrium:solve")
register_responder(ENV_ID, f"{__name__}.responder:SelfishCell")
