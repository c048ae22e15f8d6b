"""One instance of `RestaurantCaching-v0`, solved and certified."""

import numpy as np

from baselines.games.restaurant.certificate import ROUNDING, exploitability, final_gains, turn_gains
from baselines.games.restaurant.foresight import foresight_gains
from baselines.games.restaurant.optimum import best_seating, floor_seconds, is_small
from baselines.games.restaurant.seating import SERVER, cell_loads, download_seconds
from baselines.games.restaurant.solver import cooperative_greedy
from baselines.games.solution import Solution, sized
from cache_envs.demand.zipf import zipf
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.models.restaurant.model import RestaurantModel
from cache_envs.models.restaurant.network import draw_bandwidth, nominal_seconds


def solver_bytes(config: RestaurantConfig) -> int:
    """Peak memory of `solve`."""
    return RestaurantModel.memory_bytes(config, 1) + 24 * config.num_contents + 40 * config.turns


@sized(solver_bytes, RestaurantModel.size_cure)
def solve(config: RestaurantConfig, key: int) -> Solution:
    """Costs are in the environment's unit: the mean cost of a step."""
    popularity, bandwidth = zipf(config.num_contents, config.zipf), draw_bandwidth(config, key)
    play = cooperative_greedy(popularity, bandwidth, config.cache_size, config.max_iterations)
    game = (play.seats, popularity, bandwidth, config.cache_size)
    at_end = final_gains(*game)
    gain = max(exploitability(at_end), exploitability(turn_gains(*game)))

    unit = nominal_seconds(config)
    seconds = float(download_seconds(config, play.seats, popularity, bandwidth))
    floor = floor_seconds(config, popularity, bandwidth)
    metrics = {
        "cost": seconds / unit,
        "download_seconds": seconds,
        "hit_ratio": float(popularity[play.seats != SERVER].sum()),
        "files_free_to_move": float(np.isfinite(at_end).sum()),
        "cost_floor": floor / unit,
        "price_of_anarchy_at_most": seconds / floor,
    }
    if play.finished:
        gains = foresight_gains(*game)
        metrics["foresight_gain"] = float(gains.max())
        metrics["first_files_that_gain_by_foresight"] = float((gains > ROUNDING).sum())
    if is_small(config.num_contents, config.num_cells):
        best = best_seating(config, popularity, bandwidth)
        least = float(download_seconds(config, best, popularity, bandwidth))
        metrics |= {"optimal_cost": least / unit, "price_of_anarchy": seconds / least}
    return Solution(
        strategy={
            "seats": play.seats,
            "load": cell_loads(play.seats, popularity, config.num_cells),
            "bandwidth_hz": bandwidth,
        },
        converged=play.finished and gain == 0,
        exploitability=gain,
        certificate="share of its crowding that a file sheds by moving while all others stay put: "
        "a Nash equilibrium, which need not be subgame perfect",
        history=play.history.tolist(),
        residual="popularity of the files that still wait for a free seat",
        metrics=metrics,
    )
