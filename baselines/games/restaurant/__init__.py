"""Chen, Wang and Wang: files choose cells as customers choose tables."""

from baselines.games.solution import register_solver
from baselines.registry import register

ENV_ID = "RestaurantCaching-v0"

register("restaurant", f"{__name__}.policies:CooperativeGreedy", "game", ENV_ID)
register("round-select", f"{__name__}.policies:RoundSelect", "classic", ENV_ID)
register("greedy", f"{__name__}.policies:MostPopular", "classic", ENV_ID)
register("random", f"{__name__}.policies:RandomSeat", "classic", ENV_ID)
register_solver(ENV_ID, f"{__name__}.equilibrium:solve")
