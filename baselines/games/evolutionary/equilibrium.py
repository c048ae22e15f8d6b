"""`cache-envs solve D2DCaching-v0`"""

from baselines.games.evolutionary.certificate import certify
from baselines.games.evolutionary.optimum import is_convex, social_optimum
from baselines.games.evolutionary.solver import find_equilibrium
from baselines.games.solution import Solution, sized
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import Game, draw_game
from cache_envs.models.d2d.limits import energy_spent
from cache_envs.models.d2d.model import D2DModel
from cache_envs.models.d2d.theory import expected_figures


def _against_optimum(game: Game, cost: float | None) -> dict[str, float]:
    """What is known of the optimum, and of the price of anarchy if an equilibrium has a `cost`."""
    if not is_convex(game.config) or not (optimum := social_optimum(game)).converged:
        return {}
    lowest = expected_figures(game, optimum.placement)["cost"]
    exact = energy_spent(game, optimum.placement).max() <= game.config.energy_limit
    figures = {"optimal_cost" if exact else "optimal_cost_floor": lowest}
    if cost is not None and lowest > 0:
        figures["price_of_anarchy" if exact else "price_of_anarchy_ceiling"] = cost / lowest
    return figures


def solver_bytes(config: D2DConfig) -> int:
    """Peak memory of `solve`."""
    return 120 * config.num_users * (config.num_contents + 2)


@sized(solver_bytes, D2DModel.size_cure)
def solve(config: D2DConfig, key: int) -> Solution:
    """The equilibrium of the instance that an episode's key draws."""
    game = draw_game(config, key)
    found = find_equilibrium(game)
    certificate = certify(game, found.placement)
    converged = found.converged and certificate.accepts
    metrics = expected_figures(game, found.placement)
    metrics |= _against_optimum(game, metrics["cost"] if converged else None)
    metrics["relative_exploitability"] = certificate.relative_exploitability
    metrics["finite_exploitability"] = certify(game, found.placement, finite=True).exploitability
    return Solution(
        strategy={"eta": found.share, "placement": found.placement},
        converged=converged,
        exploitability=certificate.exploitability,
        certificate="the most that one device gains a slot by deviating alone",
        history=found.history,
        residual="distance to the best responses",
        metrics=metrics,
    )
