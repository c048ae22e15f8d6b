"""Learned exploitability: what one player gains by learning with PPO while the rest stay put."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

import baselines
import cache_envs
from baselines.games.evolutionary import certificate as d2d_certificate
from baselines.games.evolutionary.policies import INSTANCE
from baselines.games.mean_field import certificate as mean_field_certificate
from baselines.games.mean_field.game import discretise
from baselines.games.mean_field.rivals import popularity_download
from baselines.games.mean_field.solver import find_flow
from cache_envs.arrays import FloatArray
from cache_envs.models.d2d.game import Game
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.models.mean_field.costs import mean_rate
from cache_envs.views.episodes import action_space, find_players, observation_space
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.statistics import interval
from training.evaluation.threads import fixed_threads
from training.learning.algorithms import build_algorithm
from training.learning.recipe import Recipe, find_recipe, read_recipe
from training.learning.twins import Twins

DEVIATOR = 0


@cache
def _content_gain(config: MeanFieldConfig, population: str, mean: float) -> float:
    """The best response's saving on one content, in the finite Markov game."""
    game = discretise(config, mean)
    if population == "mean-field":
        policy = find_flow(game, config.tolerance, config.max_iterations).policy()
    else:
        limits = config.backhaul, config.content_size
        wanted = popularity_download(game.popularity, mean_rate(config), *limits)
        # Mix the two nearest actions, so that the mean download is the wanted one.
        levels = np.eye(len(game.downloads))
        chances = np.stack([np.interp(wanted, game.downloads, each) for each in levels], axis=1)
        shape = game.steps, len(wanted), len(game.free), len(levels)
        policy = np.broadcast_to(chances[:, None], shape)
    return mean_field_certificate.certify(game, policy).exploitability


def _mean_field_gain(config: Any, population: str, seen: Any, action: FloatArray) -> float:
    means = seen["mean_popularity"].round(6).tolist()
    return float(np.mean([_content_gain(config, population, mean) for mean in means]))


def _d2d_gain(config: Any, population: str, seen: Any, action: FloatArray) -> float:
    placement = (action.astype(np.float64).reshape(config.num_users, -1) + 1) / 2
    game = Game(config, *(seen[name] for name in INSTANCE))
    return float(d2d_certificate.certify(game, placement).gains[DEVIATOR])


@dataclass(frozen=True)
class Contest:
    """A game in which one player deviates from its equilibrium, and from a naive control."""

    env_id: str
    equilibrium: str
    control: str
    certified_gain: Callable[[Any, str, Any, FloatArray], float]
    """From the config, the population's name, and an episode's first observation and action."""
    settings: Mapping[str, Any]
    """For training and evaluation alike."""
    recipe: Mapping[str, Any]
    """Changes to the environment's `ppo` recipe."""


CONTESTS = (
    Contest(
        "MeanFieldCaching-v0",
        "mean-field",
        "popularity",
        _mean_field_gain,
        settings={},
        recipe={"steps": 200_000},
    ),
    Contest(
        "D2DCaching-v0",
        "evolutionary",
        "most-popular",
        _d2d_gain,
        settings={"sampled": False},
        recipe={
            "steps": 50_000,
            "reward_scale": 0.3,
            "env_settings": {"num_users": 100, "horizon": 100},
        },
    ),
)


def _train(contest: Contest, population: str, recipe: Recipe, seed: int) -> Any:
    settings = {**contest.settings, **recipe.env_settings}
    others = partial(baselines.make, population)
    envs = cache_envs.sb3_players_env(
        contest.env_id, recipe.num_envs, players=[DEVIATOR], others=others, **settings
    )
    seeds = episode_seeds(Purpose.TRAINING, seed, recipe.num_envs)
    twins = Twins(envs, recipe.twins, seeds, scale=recipe.reward_scale)
    return build_algorithm(recipe, twins, seed).learn(recipe.steps).policy


def _resized(trained: Any, recipe: Recipe, envs: CachingVectorEnv) -> Any:
    """The same weights, for one player of these environments."""
    players, block = find_players(envs.episodes)
    spaces = observation_space(players.layout), action_space(block)
    policy = type(trained)(*spaces, lambda _: 0.0, **recipe.network_settings)
    policy.load_state_dict(trained.state_dict())
    return policy


def _own_costs(
    envs: CachingVectorEnv, seeds: Sequence[int], crowd: Any, deviator: Any = None
) -> FloatArray:
    """(episodes,) one player's mean cost of a step, if it plays along or follows `deviator`."""
    model, costs = envs.episodes.model, []
    observations, _ = envs.reset(seed=seeds)
    for _ in range(model.horizon):
        actions = np.array(crowd.predict(observations, deterministic=True)[0])
        if deviator is not None:
            own, _ = deviator.predict(model.observe_players()[:, DEVIATOR], deterministic=True)
            actions.reshape(len(seeds), -1, own.shape[1])[:, DEVIATOR] = own
        observations, _, _ = envs.episodes.step(actions)
        costs.append(model.player_costs()[:, DEVIATOR])
    return np.asarray(np.mean(costs, axis=0))


def learned_gain(
    contest: Contest, population: str, seeds: Sequence[int], seed: int = 0
) -> dict[str, Any]:
    """Train one deviator with `seed`, and measure it on the episodes of `seeds`.

    Returns:
        Plain data. `cost` is the player's when it plays along, and `gain` is what the deviator
        saves it on the same episodes, with the 95% interval `ci`. `certificate` is what its exact
        best response saves against the mean field, as a mean over those episodes. `settings` differ
        from the defaults throughout, and `training_settings` in training only.
    """
    recipe = read_recipe(find_recipe(contest.env_id, "ppo")).replace(**contest.recipe)
    envs = CachingVectorEnv(contest.env_id, len(seeds), **contest.settings)
    crowd = baselines.make(population, envs)
    with fixed_threads():
        deviator = _resized(_train(contest, population, recipe, seed), recipe, envs)
        along = _own_costs(envs, seeds, crowd)
        gains = along - _own_costs(envs, seeds, crowd, deviator)
        starts, _ = envs.reset(seed=seeds)
        certified = [
            contest.certified_gain(envs.config, population, envs.layout.read(start), action)
            for start, action in zip(starts, crowd.predict(starts)[0], strict=True)
        ]
    ci = interval(gains)
    return {
        "env": contest.env_id,
        "population": population,
        "is_equilibrium": population == contest.equilibrium,
        "cost": float(along.mean()),
        "gain": float(gains.mean()),
        "ci": ci and list(ci),
        "certificate": float(np.mean(certified)),
        "episodes": len(seeds),
        "steps": recipe.steps,
        "settings": dict(contest.settings),
        "training_settings": recipe.env_settings,
    }


def learned_gains(episodes: int = 100, seed: int = 0) -> list[dict[str, Any]]:
    """`learned_gain` on evaluation seeds, against each equilibrium and each control."""
    seeds = episode_seeds(Purpose.EVALUATION, seed, episodes)
    return [
        learned_gain(contest, population, seeds, seed)
        for contest in CONTESTS
        for population in (contest.equilibrium, contest.control)
    ]
