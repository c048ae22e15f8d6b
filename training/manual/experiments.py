"""The comparisons that the zoo's targets are judged on."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import torch

import zoo
from baselines.registry import entries
from cache_envs.registry import MAIN_ENV, env_ids, make_config
from training.evaluation.compare import compare
from training.evaluation.contenders import Contender, contender, default_names
from training.evaluation.summary import Comparison, Results
from training.evaluation.tune import tune
from zoo.networks.coordinator_policy import CoordinatorPolicy

EPISODES = 100
BOUND_EPISODES = 16
TRACE_LAYOUTS = 8
TRANSFERS: dict[str, dict[str, Any]] = {
    "64 cells, 256 users and 500 contents, at equal density": {
        "num_cells": 64,
        "num_users": 256,
        "num_contents": 500,
        "area_m": 566,
    },
    "Whole contents only": {"coded": False},
    "Period halved, to 12 slots": {"period": 12},
}


def _policies(comparison: Comparison) -> Results:
    return dict(comparison.results()["policies"])


def _run(env_id: str, names: Sequence[str], episodes: int, *more: Contender) -> Results:
    contenders = [*(contender(name, env_id, {}) for name in names), *more]
    return _policies(compare(env_id, make_config(env_id), contenders, episodes))


def main_comparison() -> Results:
    """Every agent and default policy, and the network before any training."""
    env = gym.make(MAIN_ENV)
    torch.manual_seed(0)
    fresh = CoordinatorPolicy(env.observation_space, env.action_space, lambda _: 0.0)
    names = list(dict.fromkeys([*zoo.names(), *default_names(MAIN_ENV)]))
    return _run(MAIN_ENV, names, EPISODES, Contender("untrained", "network", policy=fresh))


def bounds() -> Results:
    return _run(MAIN_ENV, ["ppo", "greedy", "best-static", "clairvoyant"], BOUND_EPISODES)


def _with_tuned_rivals(settings: dict[str, Any], rivals: Sequence[str], episodes: int) -> Results:
    """`ppo` as it is, against rivals that are tuned for these settings."""
    config = make_config(MAIN_ENV, settings)
    tuning_episodes = max(128 // config.model_dump()["num_cells"], 2)
    tuned = {n: tune(MAIN_ENV, config, n, tuning_episodes, 0)[0] for n in rivals if n != "lru"}
    contenders = [contender(name, MAIN_ENV, tuned) for name in ("ppo", *rivals)]
    return _policies(compare(MAIN_ENV, config, contenders, episodes))


def transfers() -> Results:
    return {name: _with_tuned_rivals(s, ["lfu"], EPISODES) for name, s in TRANSFERS.items()}


def trace(files: Sequence[Path]) -> Results:
    return _with_tuned_rivals({"trace": list(files)}, ["lru", "lfu", "greedy"], TRACE_LAYOUTS)


def roomy() -> Results:
    return _with_tuned_rivals({"cache_size": 20}, ["greedy"], EPISODES)


def papers() -> Results:
    """Each paper's agents beside its equilibrium."""
    found = {}
    for env_id in env_ids():
        if env_id != MAIN_ENV:
            games = [name for name, entry in entries(env_id).items() if entry.kind == "game"]
            found[env_id] = _run(env_id, [games[0], *zoo.names(env_id)], EPISODES)
    return found
