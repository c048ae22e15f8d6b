"""The comparisons on the page of results."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import zoo
from baselines.registry import entries
from cache_envs.registry import MAIN_ENV, env_ids, make_config
from training.evaluation.compare import compare
from training.evaluation.contenders import Contender, contender, default_names
from training.evaluation.summary import Results
from training.evaluation.tune import tuned_contenders
from training.learning.algorithms import untrained_weights

EPISODES = 100
BOUND_EPISODES = 16
TRACE_LAYOUTS = 8
CARRIED = ("es", "ppo")
"""The agents that are tried, unchanged, away from the default settings."""
UNTRAINED = ", untrained"

Cases = Mapping[str, dict[str, Any]]


def cases(umass: Path, iqiyi: Sequence[Path]) -> Cases:
    large = {"num_cells": 64, "num_users": 256, "num_contents": 500, "area_m": 566}
    return {
        "64 cells, 256 users and 500 contents, at equal density": large,
        "`cache_size=20`": {"cache_size": 20},
        "`coded=false`": {"coded": False},
        "iQiYi, later part": {"trace": list(iqiyi)},
        "UMass, later part": {"trace": umass},
    }


def _run(env_id: str, contenders: Sequence[Contender], episodes: int, **settings: Any) -> Results:
    comparison = compare(env_id, make_config(env_id, settings), contenders, episodes)
    return dict(comparison.results()["policies"])


def _named(env_id: str, names: Sequence[str]) -> list[Contender]:
    return [contender(name, env_id, {}) for name in names]


def _agents(env_id: str) -> list[Contender]:
    """Every shipped agent, and the untrained network of each that is not just another seed."""
    trained, untrained = [each.packed(env_id) for each in _named(env_id, zoo.names(env_id))], []
    for agent in trained:
        if agent.saved and not re.search(r"-seed-\d+$", agent.name):
            saved = agent.saved[0], untrained_weights(agent.saved[0])
            untrained.append(replace(agent, name=agent.name + UNTRAINED, saved=saved))
    return trained + untrained


def ladder() -> Results:
    scripted = [name for name in default_names(MAIN_ENV) if name in entries(MAIN_ENV)]
    return _run(MAIN_ENV, _agents(MAIN_ENV) + _named(MAIN_ENV, [*scripted, "informed"]), EPISODES)


def bounds() -> Results:
    names = ["es", "greedy", "informed", "best-static", "clairvoyant"]
    return _run(MAIN_ENV, _named(MAIN_ENV, names), BOUND_EPISODES)


def tunings(where: Cases) -> dict[str, dict[str, Any]]:
    """The knobs of `greedy` in each case, as `compare --tune` finds them."""
    greedy, found = _named(MAIN_ENV, ["greedy"]), {}
    for case, settings in where.items():
        tuned = tuned_contenders(MAIN_ENV, make_config(MAIN_ENV, settings), greedy, lambda _: None)
        found[case] = dict(tuned[0].knobs)
    return found


def transfers(where: Cases, knobs: Cases) -> Results:
    found = {}
    for case, settings in where.items():
        rivals = [
            contender("greedy", MAIN_ENV, {"greedy": knobs[case]}),
            *_named(MAIN_ENV, ["lru"]),
        ]
        episodes = TRACE_LAYOUTS if "trace" in settings else EPISODES
        found[case] = _run(MAIN_ENV, _named(MAIN_ENV, CARRIED) + rivals, episodes, **settings)
    return found


def papers() -> Results:
    """Each paper's equilibrium, and then its agents."""
    found = {}
    for env_id in env_ids():
        if env_id != MAIN_ENV:
            games = [name for name, entry in entries(env_id).items() if entry.kind == "game"]
            found[env_id] = _run(env_id, _named(env_id, games[:1]) + _agents(env_id), EPISODES)
    return found
