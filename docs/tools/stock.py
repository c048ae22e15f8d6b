"""Stock learners on the shortlist, each trained from random weights with three seeds.

`python -m docs.tools.stock [LABEL ...]` only trains. Finished runs are kept in results/stock.
"""

import json
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import stable_baselines3

from baselines.policy import observation_rng
from cache_envs.arrays import FloatArray
from cache_envs.models.small_cell.turns.form import ACTIONS
from cache_envs.registry import MAIN_ENV, make_config
from docs.tools.experiments import scored
from training import as_policy
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.summary import Results
from training.evaluation.threads import fixed_threads
from training.learning.recipe import choose_recipe
from training.learning.run import train
from training.policies.contender import Contender
from training.policies.names import gather

KEPT, SEEDS = Path("results/stock"), (0, 1, 2)
DAILY = "SmallCellDaily-v0"
README_DQN = {"gamma": 0.0, "batch_size": 128, "learning_rate": 3e-4}


@dataclass(frozen=True)
class Plain:
    """A Stable-Baselines3 class on `MlpPolicy`, called as a user would. Its last weights count."""

    algo: str
    steps: int
    changes: dict[str, Any] = field(default_factory=dict)
    env: str = MAIN_ENV

    def untrained(self, seed: int) -> Any:
        env = gym.make(self.env, actions="swap")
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


RIVALS = {
    MAIN_ENV: ("lfu", "nash", "greedy"),
    DAILY: ("lfu", "nash", "greedy", "primal-dual", "lookahead"),
}
REWARDS = ("own", "marginal", "team")
RUNS: dict[str, Plain | FromRecipe] = {
    "dqn": Plain("DQN", 100_000, README_DQN),
    "ppo": Plain("PPO", 400_000),
    **{name: FromRecipe(name) for name in ("dqn-swap", "ppo-swap", "sac-top-k", "dqn-rows")},
    "ppo-messages": FromRecipe("ppo-messages"),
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


def _random_move(shortlist: FloatArray, choices: int) -> int:
    return int(observation_rng(shortlist).integers(choices))


def _without_learning() -> list[Contender]:
    """What the shortlist is worth by itself."""
    moves = {
        "random swaps": as_policy(partial(_random_move, choices=ACTIONS["swap"].size), "swap"),
        "first swap": as_policy(lambda _: 1, "swap"),
    }
    seeds = gather({str(seed): Plain("PPO", 0).untrained(seed) for seed in SEEDS}, MAIN_ENV)
    return [*gather(moves, MAIN_ENV), Contender("untrained", "learned", members=seeds)]


def stock_learners() -> dict[str, Results]:
    """By where they were trained: each run's seeds as one policy, beside the rivals."""
    train_all(list(RUNS))
    found = {}
    for env_id, rivals in RIVALS.items():
        own = [label for label, run in RUNS.items() if run.env == env_id and label not in REWARDS]
        named = gather([*(f"{label}={KEPT / label}" for label in own), *rivals], env_id)
        found[env_id] = scored(env_id, named + (_without_learning() if env_id == MAIN_ENV else []))
    paid = [*(f"{label}={KEPT / label}" for label in REWARDS), "nash", "primal-dual"]
    found["rewards"] = scored(MAIN_ENV, gather(paid, MAIN_ENV, exploited=True))
    found["readme"] = scored(MAIN_ENV, gather([f"dqn={KEPT / 'dqn'}"], MAIN_ENV, exploited=True))
    return found


if __name__ == "__main__":
    train_all(sys.argv[1:] or list(RUNS))
