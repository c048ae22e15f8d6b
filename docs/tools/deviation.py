"""Learned exploitability: what one player gains by learning with PPO while the rest stay put."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import baselines
import cache_envs
import zoo
from baselines.games.responder import responder_type
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.views.episodes import find_players
from cache_envs.views.spaces import action_space, observation_space
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.exploitability import exploitability, make_responder, own_costs
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.threads import fixed_threads
from training.learning.algorithms import build_algorithm
from training.learning.recipe import Recipe, find_recipe, read_recipe
from training.learning.twins import Twins


@dataclass(frozen=True)
class Contest:
    """A game in which one player learns to deviate from each of some policies."""

    env_id: str
    populations: Sequence[str]
    recipe: str
    changes: Mapping[str, Any]
    """To that recipe."""
    start: str | None = None
    """A shipped agent to take the first weights from."""


CONTESTS = (
    Contest(
        MAIN_ENV,
        ("nash", "greedy", "lfu"),
        "self-play",
        {"steps": 120_000, "num_envs": 16, "twins": 16},
        start="self-play",
    ),
    Contest("MeanFieldCaching-v0", ("mean-field", "popularity"), "ppo", {"steps": 200_000}),
    Contest(
        "D2DCaching-v0",
        ("evolutionary", "most-popular"),
        "ppo",
        {
            "steps": 50_000,
            "reward_scale": 0.3,
            "env_settings": {"num_users": 100, "horizon": 100, "sampled": False},
        },
    ),
)


def _train(contest: Contest, population: str, recipe: Recipe, seed: int) -> Any:
    others = partial(baselines.make, population)
    envs = cache_envs.sb3_players_env(
        contest.env_id, recipe.num_envs, players=[0], others=others, **recipe.env_settings
    )
    seeds = episode_seeds(Purpose.TRAINING, seed, recipe.num_envs)
    twins = Twins(envs, recipe.twins, seeds, scale=recipe.reward_scale)
    algorithm = build_algorithm(recipe, twins, seed)
    if contest.start:
        algorithm.policy.load_state_dict(zoo.load(contest.start, envs).policy.state_dict())
    return algorithm.learn(recipe.steps).policy


def _resized(trained: Any, recipe: Recipe, envs: SlotVectorEnv) -> Any:
    """The same weights, for one player of these environments."""
    players, block = find_players(envs.episodes)
    spaces = observation_space(players.layout), action_space(block)
    policy = type(trained)(*spaces, lambda _: 0.0, **recipe.network_settings)
    policy.load_state_dict(trained.state_dict())
    return policy


def learned_gain(
    contest: Contest, population: str, seeds: Sequence[int], seed: int = 0
) -> dict[str, Any]:
    """Train one deviator with `seed`, and measure it on the episodes of `seeds`.

    Returns:
        Plain data. `learned` and `scripted` are the share of its own cost that the deviator and the
        scripted responder save, each with its 95% interval.
    """
    env_id = contest.env_id
    recipe = read_recipe(find_recipe(env_id, contest.recipe)).replace(**contest.changes)
    config = responder_type(env_id).measured_under(make_config(env_id))
    envs = SlotVectorEnv(env_id, len(seeds), config=config)

    def learned(observations: FloatArray, actions: FloatArray, players: IntArray) -> None:
        rows = np.arange(len(players)), players
        seen = envs.episodes.model.split_observations(observations)[rows]
        actions[rows] = deviator.predict(seen, deterministic=True)[0]

    with fixed_threads():
        deviator = _resized(_train(contest, population, recipe, seed), recipe, envs)
        along, learning, responding = (
            own_costs(envs, baselines.make(population, envs), seeds, deviate).mean(axis=1)
            for deviate in (None, learned, make_responder(envs, {}).deviate)
        )
    return {
        "env": env_id,
        "population": population,
        "steps": recipe.steps,
        "learned": exploitability(along, learning),
        "scripted": exploitability(along, responding),
    }


def learned_gains(episodes: int = 100, seed: int = 0) -> list[dict[str, Any]]:
    """`learned_gain` on evaluation seeds, against each population."""
    seeds = episode_seeds(Purpose.EVALUATION, seed, episodes)
    return [learned_gain(c, each, seeds, seed) for c in CONTESTS for each in c.populations]
