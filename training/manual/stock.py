"""Stock learners on the shortlist, each trained from random weights with three seeds.

`python -m training.manual.stock [LABEL ...]` only trains. Finished runs are kept in results/stock.
"""

import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import stable_baselines3
from stable_baselines3.common.utils import LinearSchedule

import cache_envs
from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.threads import fixed_threads
from training.learning.recipe import choose_recipe
from training.learning.run import train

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
    """The `player_reward`. The last weights then count, since selfish cells do not seek a low cost."""
    settings: dict[str, Any] = field(default_factory=dict)

    def train(self, out: Path, seed: int) -> None:
        recipe = choose_recipe(self.env, self.recipe, None, None)
        if self.paid:
            paid = recipe.env_settings | {"player_reward": self.paid}
            recipe = recipe.replace(env_settings=paid, validations=1)
        command = f"cache-envs train {self.env} --algo {self.recipe} --seed {seed} --out {out}"
        train(self.env, make_config(self.env), recipe, seed, out, command, resume=True)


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


if __name__ == "__main__":
    train_all(sys.argv[1:] or list(RUNS))
