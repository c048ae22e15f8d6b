"""Training an agent with Stable-Baselines3."""

import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import Field
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import LinearSchedule

from cache_envs.errors import InputError, unknown
from cache_envs.files import prepare_folder
from cache_envs.settings import Settings, read_toml
from cache_envs.views.sb3 import CachingVecEnv
from cache_envs.views.vector import CachingVectorEnv
from training.jobs.job import Advance
from training.rollout import roll_out
from training.seeds import Purpose, episode_seeds
from training.statistics import interval
from training.tune import for_training
from training.twins import Twins
from zoo.agent import pack_weights, shapes
from zoo.manifest import Manifest, save_agent
from zoo.networks import policy_class

RECIPES = Path(__file__).with_name("recipes")
VALIDATION_EPISODES = 32
LIBRARIES = ("cache-envs", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")


class Recipe(Settings):
    """How one algorithm is trained on one environment."""

    network: str = "mlp"
    steps: int = Field(100_000, ge=1)
    num_envs: int = Field(16, ge=1)
    twins: int = Field(1, ge=1)
    network_settings: dict[str, Any] = Field(default_factory=dict)
    algo_settings: dict[str, Any] = Field(default_factory=dict)


def read_recipe(env_id: str, algo: str) -> Recipe:
    offered = {path.stem: path for path in (RECIPES / env_id).glob("*.toml")}
    if algo not in offered:
        raise unknown("algorithm", algo, offered)
    return Recipe(**read_toml(offered[algo]))


class _Report(BaseCallback):
    def __init__(self, advance: Advance, steps: int) -> None:
        super().__init__()
        self.advance, self.steps = advance, steps

    def _on_step(self) -> bool:
        self.advance(self.training_env.num_envs / self.steps)
        return True


def train(
    env_id: str,
    config: Settings,
    algo: str,
    recipe: Recipe,
    seed: int,
    out: Path,
    command: str,
    advance: Advance,
) -> Manifest:
    """Train on training seeds, score on validation seeds, and save the agent in a new folder."""
    seeds = episode_seeds(Purpose.TRAINING, seed, recipe.num_envs)
    envs = CachingVecEnv(env_id, recipe.num_envs, config=for_training(config))
    if out.is_dir() and any(out.iterdir()):
        raise InputError(f"{out} is not empty; choose a new folder with --out")
    prepare_folder(out)
    began = time.perf_counter()
    network: Any = policy_class(recipe.network, algo)
    settings: dict[str, Any] = recipe.algo_settings | {
        "policy_kwargs": dict(recipe.network_settings)
    }
    settings["learning_rate"] = LinearSchedule(settings.get("learning_rate", 3e-4), 0.0, 1.0)
    model = PPO(network, Twins(envs, recipe.twins, seeds), seed=seed, device="cpu", **settings)
    model.learn(recipe.steps, _Report(advance, recipe.steps))

    seeds = episode_seeds(Purpose.VALIDATION, 0, VALIDATION_EPISODES)
    costs = roll_out(CachingVectorEnv(env_id, len(seeds), config=config), model, seeds).costs
    score = {
        "cost": float(costs.mean()),
        "ci": interval(costs.mean(axis=1)),
        "episodes": len(seeds),
    }
    manifest = Manifest(
        env=env_id,
        algo=algo,
        network=recipe.network,
        network_settings=recipe.network_settings,
        observation=shapes(envs.layout),
        command=command,
        seed=seed,
        steps=model.num_timesteps,
        wall_seconds=round(time.perf_counter() - began, 1),
        config=envs.config.model_dump(mode="json"),
        recipe=recipe.model_dump(),
        versions={name: version(name) for name in LIBRARIES},
        scores={"validation": score},
    )
    save_agent(out, manifest, pack_weights(model.policy))
    return manifest
