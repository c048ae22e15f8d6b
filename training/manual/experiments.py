"""The comparisons on the page of results."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import zoo
from baselines.registry import entries
from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation.compare import compare, set_up
from training.evaluation.summary import Results
from training.evaluation.tune import tuned_contenders
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.learning.algorithms import untrained_weights
from training.papers.reproduce import PAPERS, reproduce
from training.policies.contender import Contender
from training.policies.names import contender, default_names, gather
from zoo.catalogue import find
from zoo.manifest import read_manifest

EPISODES = 100
BOUND_EPISODES = 16
TRACE_LAYOUTS = 8
CARRIED = ("es", "ppo")
"""The agents that are tried, unchanged, away from the default settings."""
UNTRAINED = ", untrained"
SELF_PLAY = ("self-play", "self-play-seed-1", "self-play-seed-2")
PAPER_ENVS = tuple(
    f"{name}Caching-v0" for name in ("MeanField", "Social", "MultiCell", "Restaurant", "D2D")
)
EXPLOITED = {
    MAIN_ENV: ("nash", *SELF_PLAY, *PAPERS, "es", "ppo", "primal-dual", "greedy", "lfu"),
    "MeanFieldCaching-v0": ("mean-field", *SELF_PLAY, "ppo", "popularity"),
    "D2DCaching-v0": ("evolutionary", *SELF_PLAY, "ppo", "most-popular"),
    "SocialCaching-v1": ("matching", "random"),
    "MultiCellCaching-v0": ("stackelberg", "ppo", "smsa"),
}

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
    config, spread = make_config(env_id, settings), Spread(Workers())
    comparison = compare(env_id, config, contenders, episodes, run=spread)
    return dict(comparison.results()["policies"])


def own_agents(env_id: str) -> list[str]:
    return [name for name in zoo.names(env_id) if find(name, env_id).parent.name == env_id]


def untrained(agent: Contender) -> Contender:
    """A shipped agent's network with its first weights."""
    assert agent.saved
    saved = agent.saved[0], untrained_weights(agent.saved[0])
    return replace(agent, alias=agent.name + UNTRAINED, saved=saved)


def _agents(env_id: str) -> list[Contender]:
    """Each team that acts in fractions, and its untrained network unless it is another seed."""
    names = [name for name in own_agents(env_id) if name not in SELF_PLAY]
    names = [name for name in names if read_manifest(find(name, env_id)).actions == "fractions"]
    trained = gather(names, env_id)
    return trained + [untrained(a) for a in trained if not re.search(r"-seed-\d+$", a.name)]


def ladder() -> Results:
    scripted = [name for name in default_names(MAIN_ENV) if name in entries(MAIN_ENV)]
    return _run(MAIN_ENV, _agents(MAIN_ENV) + gather([*scripted, "informed"], MAIN_ENV), EPISODES)


def bounds() -> Results:
    names = ["es", "greedy", "informed", "best-static", "clairvoyant"]
    return _run(MAIN_ENV, gather(names, MAIN_ENV), BOUND_EPISODES)


def tunings(where: Cases) -> dict[str, dict[str, Any]]:
    """The knobs of `greedy` in each case, as `compare --tune` finds them."""
    greedy, found = gather(["greedy"], MAIN_ENV), {}
    for case, settings in where.items():
        config = make_config(MAIN_ENV, settings)
        tuned = tuned_contenders(set_up(MAIN_ENV, config, greedy), config, greedy, lambda _: None)
        found[case] = dict(tuned[0].knobs)
    return found


def transfers(where: Cases, knobs: Cases) -> Results:
    found = {}
    for case, settings in where.items():
        rivals = [
            contender("greedy", MAIN_ENV, {"greedy": knobs[case]}),
            *gather(["lru"], MAIN_ENV),
        ]
        episodes = TRACE_LAYOUTS if "trace" in settings else EPISODES
        found[case] = _run(MAIN_ENV, gather(CARRIED, MAIN_ENV) + rivals, episodes, **settings)
    return found


def papers() -> Results:
    """Each paper's equilibrium, and then its agents."""
    found = {}
    for env_id in PAPER_ENVS:
        games = [name for name, entry in entries(env_id).items() if entry.kind == "game"]
        found[env_id] = _run(env_id, gather(games[:1], env_id) + _agents(env_id), EPISODES)
    return found


def games() -> Results:
    """Cost and exploitability."""
    return {
        env_id: _run(env_id, gather(names, env_id, exploited=True), EPISODES)
        for env_id, names in EXPLOITED.items()
    }


def claims() -> dict[str, list[dict[str, Any]]]:
    with TemporaryDirectory() as folder:
        return {paper: reproduce(paper, Path(folder)) for paper in PAPERS}
