"""`cache-envs solve SmallCellCaching-v0`"""

import warnings

import numpy as np

from baselines.games.nash.certificate import ACCEPTED_SHARE, gains, own_costs
from baselines.games.nash.optimum import cheapest
from baselines.games.nash.solver import take_turns
from baselines.games.nash.strategy import Nash, NashKnobs
from baselines.games.solution import Solution
from baselines.registry import shipped_knobs
from baselines.small_cell import greedy
from baselines.small_cell.marginal import list_offers
from baselines.small_cell.planning import after_macro, prices_at, read_scenes, scene_in
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.registry import MAIN_ENV

WARM_SLOTS = 20
"""Slots played before the one that is solved, so that there is an estimate of demand."""
MOST_ENTRIES = {True: 50_000, False: 5_000}
"""Users × contents up to which the optimum is sought, with coded and with whole contents."""


def solve(config: SmallCellConfig, key: int) -> Solution:
    """The equilibrium of one slot, for the demand that has been estimated by then."""
    with SmallCellModel.check_size(config, 1):
        model = SmallCellModel(config, 1)
    model.reset(np.array([0]), np.array([key]))
    knobs = NashKnobs(**shipped_knobs(MAIN_ENV, config).get("nash", {}))
    policy = Nash(model.config, model.layout, knobs)
    for _ in range(min(WARM_SLOTS, model.horizon - 1)):
        model.step(policy.act(model.observe()))
    seen = model.layout.read(model.observe())
    scene = after_macro(scene_in(read_scenes(seen, model.config, policy.knobs), 0), model.config)
    phase = seen["phase"][0] if "phase" in seen else 0
    policy.prices = prices_at(policy.idle_prices, model.config, phase)
    game = policy.game(scene)
    placement, history = take_turns(game, scene.placement)
    gain = float(gains(game, placement).max())
    converged = bool(history[-1] == 0 and gain <= ACCEPTED_SHARE)
    metrics = {"cost": float(own_costs(game, placement).sum())}
    if len(game.homes) * len(game.sizes) <= MOST_ENTRIES[game.coded]:
        best = cheapest(game, np.arange(model.config.num_cells), placement)
        metrics["optimal_cost"] = least = float(own_costs(game, best).sum())
        if converged and least > 0:
            metrics["price_of_anarchy"] = metrics["cost"] / least
            offers = list_offers(scene, policy.prices)
            plain, patience = scene._replace(bonus=np.ones(placement.shape)), policy.knobs.patience
            turns = greedy.take_turns(plain, offers, policy.prices, patience, 100, game.coded)
            metrics["greedy_gap"] = float(own_costs(game, turns).sum()) / least - 1
    else:
        message = "the exact optimum is left out at this size; lower num_users or num_contents"
        warnings.warn(message, stacklevel=2)
    return Solution(
        strategy=placement[: model.config.num_deciding],
        converged=converged,
        exploitability=gain,
        certificate="the largest share of its own expected cost that a cell saves by deviating",
        history=history.tolist(),
        residual="largest share that a cell saved by moving",
        metrics=metrics,
    )
