"""The comparisons behind the manual's tables of results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import baselines
import zoo
from baselines.registry import entries
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.views.player_batch import PlayersVecEnv
from cache_envs.views.sb3 import CachingVecEnv
from training.evaluation.compare import compare
from training.evaluation.summary import Results
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.learning.algorithms import build_algorithm
from training.learning.recipe import Recipe
from training.papers.reproduce import PAPERS, reproduce
from training.policies.contender import Contender
from training.policies.names import contender, default_names, gather
from zoo.agent import pack_weights
from zoo.catalogue import find, seed_names
from zoo.manifest import Manifest, read_manifest

EPISODES, BOUND_EPISODES = 100, 16
UNTRAINED = ", untrained"
RESTAURANT = "RestaurantCaching-v0"
PAPER_ENVS = (
    *("MeanFieldCaching-v0", "SocialCaching-v0", "SocialCaching-v1", "MultiCellCaching-v0"),
    *(RESTAURANT, "D2DCaching-v0"),
)
EXPLOITED = ("nash", "self-play", *PAPERS, "generalist", "es", "primal-dual", "greedy", "lfu")


def scored(
    env_id: str, contenders: Sequence[Contender], episodes: int = EPISODES, **settings: Any
) -> Results:
    config, spread = make_config(env_id, settings), Spread(Workers())
    comparison = compare(env_id, config, contenders, episodes, run=spread)
    return dict(comparison.results()["policies"])


def own_agents(env_id: str) -> list[str]:
    return [name for name in zoo.names(env_id) if find(name, env_id).parent.name == env_id]


def untrained_weights(manifest: Manifest) -> bytes:
    """The weights with which a saved agent's run began, as far as its seed decides them."""
    recipe = Recipe(**manifest.recipe).replace(device="cpu")
    view = PlayersVecEnv if recipe.view == "players" else CachingVecEnv
    form = {} if manifest.actions == "fractions" else {"actions": manifest.actions}
    envs = view(manifest.env, recipe.num_envs, config=manifest.config | form)
    return pack_weights(build_algorithm(recipe, envs, manifest.seed).policy, recipe.algo)


def untrained(agent: Contender) -> Contender:
    """A shipped agent's network with its first weights."""
    assert agent.saved
    saved = agent.saved[0], untrained_weights(agent.saved[0])
    return replace(agent, alias=agent.name + UNTRAINED, saved=saved, responder=None)


def with_seeds(policy: Contender, env_id: str) -> Contender:
    """A shipped agent, with the further training seeds that ship beside it."""
    if not policy.saved:
        return policy
    others = seed_names(policy.name, env_id)[1:]
    members = [policy, *(contender(each, env_id, {}) for each in others)]
    pooled = Contender(policy.name, "learned", members=members, responder=policy.responder)
    return pooled if others else policy


def agents(env_id: str, exploited: bool = False) -> list[Contender]:
    """Each agent that acts on the environment's default action, and its untrained network."""
    actions = {name: read_manifest(find(name, env_id)).actions for name in own_agents(env_id)}
    names = [name for name in actions if actions[name] == "fractions"]
    trained = gather(names, env_id, exploited=exploited)
    return [*(with_seeds(each, env_id) for each in trained), *map(untrained, trained)]


def ladder() -> Results:
    scripted = [name for name in default_names(MAIN_ENV) if name in entries(MAIN_ENV)]
    return scored(MAIN_ENV, agents(MAIN_ENV) + gather([*scripted, "informed"], MAIN_ENV))


def bounds() -> Results:
    names = ["greedy", "informed", "best-static", "clairvoyant"]
    return scored(MAIN_ENV, gather(names, MAIN_ENV), BOUND_EPISODES)


def exploited() -> Results:
    policies = gather(EXPLOITED, MAIN_ENV, exploited=True)
    return scored(MAIN_ENV, [with_seeds(each, MAIN_ENV) for each in policies])


def papers() -> dict[str, Results]:
    """In each paper's environment, its scripted policies, the game first, and then its agents."""
    found = {}
    for env_id in PAPER_ENVS:
        by_player = env_id != RESTAURANT
        scripted = gather(list(entries(env_id)), env_id, exploited=by_player)
        found[env_id] = scored(env_id, scripted + agents(env_id, by_player))
    return found


def solutions() -> dict[str, dict[str, Any]]:
    """What `cache-envs solve` finds for each game."""
    solved = {env_id: baselines.solve(env_id) for env_id in (MAIN_ENV, *PAPER_ENVS)}
    assert all(each.converged for each in solved.values())
    return {
        env_id: each.metrics | {"exploitability": each.exploitability, "of": each.certificate}
        for env_id, each in solved.items()
    }


def claims() -> dict[str, list[dict[str, Any]]]:
    with TemporaryDirectory() as folder:
        return {paper: reproduce(paper, Path(folder)) for paper in PAPERS}
