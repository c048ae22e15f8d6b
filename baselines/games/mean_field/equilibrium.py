"""The certified equilibrium of one episode of `MeanFieldCaching-v0`."""

import warnings
from itertools import zip_longest

import numpy as np

from baselines.games.mean_field.certificate import certify
from baselines.games.mean_field.game import GRID_CURE, discretise, grid_bytes
from baselines.games.mean_field.optimum import social_optimum
from baselines.games.mean_field.solver import find_flow
from baselines.games.solution import Solution, sized
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.models.mean_field.costs import mean_rate
from cache_envs.models.mean_field.instance import mean_popularities


def solver_bytes(config: MeanFieldConfig) -> int:
    """Peak memory of `solve`."""
    return grid_bytes(config) + 48 * config.num_contents * config.horizon


@sized(solver_bytes, GRID_CURE)
def solve(config: MeanFieldConfig, key: int) -> Solution:
    """Solve and certify each content's game, under the true popularity.

    A cell's cost is the mean over contents, and so is the most that it gains by deviating.
    """
    means = mean_popularities(config, np.array([key]))[0]
    distinct, which = np.unique(means, return_inverse=True)
    verdicts, histories, downloads, free, optima = [], [], [], [], []
    settled = True
    for mean in distinct:
        game = discretise(config, mean)
        flow = find_flow(game, config.tolerance, config.max_iterations)
        verdicts.append(certify(game, flow.policy()))
        settled &= flow.converged and verdicts[-1].accepted
        histories.append(flow.history)
        downloads.append(flow.mean_download)
        free.append(flow.density.sum(axis=1) @ game.free)
        optimum = social_optimum(game, config.tolerance, config.max_iterations)
        # Where the two coincide, either may be the lower within the tolerance.
        optima.append(min(optimum.cost, verdicts[-1].cost) if optimum.converged else np.nan)
    cost, exploitability = np.array(verdicts)[which].mean(axis=0).tolist()
    download, optimal = np.array(downloads)[which], float(np.array(optima)[which].mean())
    metrics = {
        "cost": cost,
        "download": float(download.mean()),
        "overlap": config.coupling * float(download.mean()),
        "rate": mean_rate(config),
    }
    if settled and np.isnan(optimal):
        warnings.warn("the social optimum did not converge; raise max_iterations", stacklevel=2)
    elif settled:
        metrics |= {"optimal_cost": optimal, "price_of_anarchy": cost / optimal if optimal else 1.0}
    return Solution(
        strategy={
            "mean_popularity": means,
            "download": download,
            "overlap": config.coupling * download,
            "free": np.array(free)[which],
        },
        converged=settled,
        exploitability=exploitability,
        certificate="cost that one cell saves by its best response to the mean field",
        history=[max(gaps) for gaps in zip_longest(*histories, fillvalue=0.0)],
        residual="largest relative gap between assumed and resulting overlap",
        metrics=metrics,
    )
