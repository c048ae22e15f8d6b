"""Choosing each scripted policy's settings, on tuning seeds or the earlier part of a trace."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import baselines
from baselines.registry import entries, entry
from cache_envs.settings import FORMAT, Settings
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.rollout import roll_out
from training.evaluation.seeds import Purpose, episode_seeds, for_training


def tunable(env_id: str) -> list[str]:
    return [
        name
        for name, found in entries(env_id).items()
        if getattr(found.policy_type, "search", None)
    ]


def coordinate_search(
    cost: Callable[[dict[str, Any]], float],
    start: dict[str, Any],
    search: Mapping[str, Sequence[Any]],
) -> tuple[dict[str, Any], float]:
    """Try every value of one setting at a time, until a whole pass changes nothing."""
    best = dict(start)
    costs = {tuple(best.values()): cost(best)}
    changed = True
    while changed:
        changed = False
        for name, values in search.items():
            for value in values:
                trial = best | {name: value}
                if (key := tuple(trial.values())) not in costs:
                    costs[key] = cost(trial)
                if costs[key] < costs[tuple(best.values())]:
                    best, changed = trial, True
    return best, costs[tuple(best.values())]


def tune(
    env_id: str, config: Settings, name: str, episodes: int, seed: int
) -> tuple[dict[str, Any], float]:
    """The best settings found for one policy, starting from its present ones, and their cost."""
    seeds = episode_seeds(Purpose.TUNING, seed, episodes)
    envs = CachingVectorEnv(env_id, episodes, config=for_training(config))

    def cost(knobs: dict[str, Any]) -> float:
        return float(roll_out(envs, baselines.make(name, envs, **knobs), seeds).costs.mean())

    start = baselines.make(name, envs).knobs.model_dump()
    return coordinate_search(cost, start, entry(name, env_id).policy_type.search)


def as_toml(tuned: Mapping[str, Mapping[str, Any]]) -> str:
    lines = ["# Written by `cache-envs tune`.", f"format = {FORMAT}"]
    for name, knobs in sorted(tuned.items()):
        lines += [
            "",
            f"[{json.dumps(name)}]",
            *(f"{k} = {json.dumps(v)}" for k, v in knobs.items()),
        ]
    return "\n".join(lines) + "\n"
