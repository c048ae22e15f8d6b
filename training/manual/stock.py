"""Stock learners on the shortlist, each trained from random weights with three seeds.

`python -m training.manual.stock [LABEL ...]` only trains. Finished runs are kept in results/stock.
"""

import json
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import stable_baselines3
from stable_baselines3.common.utils import LinearSchedule

import cache_envs
from baselines.policy import observation_rng
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.turns.form import ACTIONS
from cache_envs.registry import MAIN_ENV, make_config
from training import as_policy
from training.evaluation.compare import compare
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.summary import Results
from training.evaluation.threads import fixed_threads
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.learning.recipe import choose_recipe
from training.learning.run import train
from training.manual.experiments import EPISODES
from training.policies.contender import Contender
from training.policies.names import gather

KEPT, SEEDS = Path("results/stock"), (0, 1, 2)
WHOLE, DAILY = "SmallCellWhole-v0", "SmallCellDaily-v0"
NEARBY = {"num_cells": 6, "num_contents": 70}
DQN_CHANGES = {"gamma": 0.0, "batch_size": 128, "learning_rate": LinearSchedule(1e-3, 0.0, 1.0)}


@dataclass(frozen=True)
class Plain:
    """A Stable-Baselines3 class on `MlpPolicy`, called as a user would. Its last weights count."""

    algo: str
    copies: int
    steps: int
    changes: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    env: str = MAIN_ENV

    def untrained(self, seed: int) -> Any:
        make: Any = (
            partial(cache_envs.sb3_env, num_envs=self.copies) if self.copies > 1 else gym.make
        )
        env = make(self.env, actions="swap", **self.settings)
        return getattr(stable_baselines3, self.algo)("MlpPolicy", env, seed=seed, **self.changes)

    def train(self, out: Path, seed: int) -> None:
        if not (file := out.with_suffix(".zip")).exists():
            model = self.untrained(seed)
            model.env.seed(episode_seeds(Purpose.TRAINING, seed, 1)[0])
            with fixed_threads():
                model.learn(self.steps).save(draft := out.with_name(f"draft-{seed}.zip"))
            draft.rename(file)


@dataclass(frozen=True)
class FromRecipe:
    """`cache-envs train`, which keeps the weights that do best on validation seeds."""

    recipe: str
    env: str = MAIN_ENV
    paid: str = ""
    """The `player_reward`. The last weights then count, as selfish cells seek no low cost."""
    settings: dict[str, Any] = field(default_factory=dict)

    def train(self, out: Path, seed: int) -> None:
        recipe = choose_recipe(self.env, self.recipe, None, None)
        if self.paid:
            paid = recipe.env_settings | {"player_reward": self.paid}
            recipe = recipe.replace(env_settings=paid, validations=1)
        command = f"cache-envs train {self.env} --algo {self.recipe} --seed {seed} --out {out}"
        command += "".join(f" --set {k}={json.dumps(v)}" for k, v in self.settings.items())
        config = make_config(self.env, self.settings)
        train(self.env, config, recipe, seed, out, command, resume=True)


PLACES: dict[str, tuple[str, dict[str, Any], tuple[str, ...]]] = {
    "main": (MAIN_ENV, {}, ("lfu", "nash", "greedy")),
    "nearby": (MAIN_ENV, NEARBY, ("lfu", "nash", "greedy")),
    "whole": (WHOLE, {}, ("lfu", "nash", "greedy", "informed")),
    "daily": (DAILY, {}, ("lfu", "nash", "greedy", "primal-dual", "lookahead")),
}
REWARDS = ("own", "marginal", "team")
RUNS: dict[str, Plain | FromRecipe] = {
    "ppo-8": Plain("PPO", 8, 400_000),
    "ppo-1": Plain("PPO", 1, 400_000),
    "dqn": Plain("DQN", 1, 300_000, DQN_CHANGES),
    **{name: FromRecipe(name) for name in ("dqn-swap", "ppo-swap", "sac-top-k", "dqn-rows")},
    "ppo-messages": FromRecipe("ppo-messages"),
    "ppo-nearby": Plain("PPO", 8, 400_000, settings=NEARBY),
    "whole-ppo-rows": FromRecipe("ppo-rows", WHOLE),
    "daily-dqn-rows": FromRecipe("dqn-rows", DAILY),
    "daily-ppo-rows": FromRecipe("ppo-rows", DAILY),
    **{paid: FromRecipe("ppo-rows", paid=paid) for paid in REWARDS},
}


def train_all(labels: list[str]) -> None:
    for label in labels:
        for seed in SEEDS:
            print(f"Training {label}, seed {seed}", file=sys.stderr)
            (KEPT / label).mkdir(parents=True, exist_ok=True)
            RUNS[label].train(KEPT / label / f"seed-{seed}", seed)


def _scored(contenders: list[Contender], env_id: str, settings: dict[str, Any]) -> Results:
    config, spread = make_config(env_id, settings), Spread(Workers())
    found = compare(env_id, config, contenders, EPISODES, run=spread, tune=bool(settings))
    return dict(found.results()["policies"])


def _random_move(shortlist: FloatArray, choices: int) -> int:
    return int(observation_rng(shortlist).integers(choices))


def _without_learning() -> list[Contender]:
    """What the shortlist is worth by itself."""
    moves = {
        "random swaps": as_policy(partial(_random_move, choices=ACTIONS["swap"].size), "swap"),
        "first swap": as_policy(lambda _: 1, "swap"),
    }
    seeds = gather({str(seed): Plain("PPO", 8, 0).untrained(seed) for seed in SEEDS}, MAIN_ENV)
    return [*gather(moves, MAIN_ENV), Contender("untrained", "learned", members=seeds)]


def stock_learners() -> dict[str, Results]:
    """By where they were trained: each run's seeds as one policy, beside the rivals."""
    train_all(list(RUNS))
    found = {}
    for where, (env_id, settings, rivals) in PLACES.items():
        own = [k for k, run in RUNS.items() if (run.env, run.settings) == (env_id, settings)]
        named = [f"{label}={KEPT / label}" for label in own if label not in REWARDS]
        more = _without_learning() if where == "main" else []
        found[where] = _scored(gather([*named, *rivals], env_id) + more, env_id, settings)
    paid = [*(f"{label}={KEPT / label}" for label in REWARDS), "nash", "primal-dual"]
    return found | {"rewards": _scored(gather(paid, MAIN_ENV, exploited=True), MAIN_ENV, {})}


if __name__ == "__main__":
    train_all(sys.argv[1:] or list(RUNS))
