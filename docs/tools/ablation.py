"""What each paper's solver contributes in the main environment, found by switching it off."""

from typing import Any

import baselines
from cache_envs.registry import MAIN_ENV
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.rollout import roll_out
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.statistics import relative_difference

EPISODES = 32
SWITCHES: dict[str, dict[str, dict[str, Any]]] = {
    "mean-field": {"No HJB and Fokker-Planck solver": {"solver": False}},
    "matching": {"No quota, so nothing to match": {"quota": 1.0}},
    "stackelberg": {
        "No frog leaping": {"generations": 0},
        "With the refill": {"refill": True},
        "With the refill, and no frog leaping": {"refill": True, "generations": 0},
    },
    "restaurant": {"No choice of table": {"tables": 1}},
    "evolutionary": {
        "No iteration: one best response per slot": {"rounds": 0},
        "No pay for serving others": {"reward": 0.0},
    },
}


def ablations() -> dict[str, Any]:
    """By game: each switch's relative change in cost, and the share of plans left unconverged."""
    envs, found = SlotVectorEnv(MAIN_ENV, EPISODES), {}
    seeds = episode_seeds(Purpose.EVALUATION, 0, EPISODES)
    for game, switches in SWITCHES.items():
        policy = baselines.make(game, envs)
        usual, changes = roll_out(envs, policy, seeds).costs.mean(axis=1), {}
        for name, knobs in switches.items():
            costs = roll_out(envs, baselines.make(game, envs, **knobs), seeds).costs.mean(axis=1)
            changes[name] = relative_difference(costs, usual)
        settled = getattr(policy, "settled", None)
        found[game] = {
            "changes": changes,
            "unsettled": settled and settled[False] / settled.total(),
        }
    return found
