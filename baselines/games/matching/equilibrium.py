"""The stable matching of one instance of `SocialCaching-v0`, certified."""

import numpy as np

from baselines.games.matching.certificate import count_objections
from baselines.games.matching.optimum import best_placement
from baselines.games.matching.solver import deferred_acceptance
from baselines.games.solution import Solution, sized
from cache_envs.arrays import BoolArray, IntArray
from cache_envs.demand.social import society_bytes
from cache_envs.models.social.config import SocialConfig
from cache_envs.models.social.market import draw_market, expected_satisfaction, expected_times
from cache_envs.models.social.model import SocialModel


def quotas(config: SocialConfig) -> tuple[IntArray, IntArray]:
    """(videos,) q_v and (cells,) q_s."""
    return np.full(config.num_contents, config.copies), np.full(config.num_cells, config.room)


def solver_bytes(config: SocialConfig) -> int:
    """Peak memory of `solve`."""
    tables = 2 * config.num_contents + config.num_providers + config.num_categories
    return 3 * society_bytes(config) + 24 * config.num_cells * tables


@sized(solver_bytes, SocialModel.size_cure)
def solve(config: SocialConfig, key: int) -> Solution:
    """The strategy is (cells, videos), 1 where a cell holds a video. Metrics are expectations."""
    market = draw_market(config, key)
    game = (market.delivery_rate, market.estimate, *quotas(config))
    matched, rejections = deferred_acceptance(*game, config.max_rounds)
    objections = count_objections(matched, *game)
    floor, gaps = expected_times(market, config.num_requests)

    def cost(placement: BoolArray) -> float:
        return float((floor + gaps[~placement].sum()) / (floor + gaps.sum()))

    metrics = {
        "cost": cost(matched),
        "satisfaction": expected_satisfaction(market, matched),
        "download_slots": config.video_mbit * float(floor + gaps[~matched].sum()),
    }
    converged = bool(rejections[-1] == 0 and objections == 0)
    if (best := best_placement(gaps, *quotas(config))) is not None:
        metrics["optimal_cost"] = cost(best)
        if converged:
            metrics["price_of_anarchy"] = cost(matched) / cost(best)
    return Solution(
        strategy=matched.astype(np.int8),
        converged=converged,
        exploitability=objections,
        certificate="blocking pairs",
        history=[float(count) for count in rejections],
        residual="rejections",
        metrics=metrics,
    )
