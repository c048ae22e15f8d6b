"""Kim, Park, Bennis, Kim and Debbah: each cell plays against the mean field of all others."""

from baselines.games.solution import register_solver
from baselines.registry import register

_ENV, _POLICIES = "MeanFieldCaching-v0", "baselines.games.mean_field.policies"

register("mean-field", f"{_POLICIES}:MeanFieldEquilibrium", "game", _ENV)
register("social-optimum", f"{_POLICIES}:SocialOptimum", "planner", _ENV)
register("popularity", f"{_POLICIES}:PopularityCaching", "classic", _ENV)
register("random", f"{_POLICIES}:RandomCaching", "classic", _ENV)
register("none", f"{_POLICIES}:NoDownload", "classic", _ENV)
register_solver(_ENV, "baselines.games.mean_field.equilibrium:solve")
