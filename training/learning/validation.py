"""Scoring a saved agent on validation seeds."""

from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.predictor import Predictor
from cache_envs.registry import model_type
from cache_envs.settings import Settings
from cache_envs.views.vector import CachingVectorEnv
from training.evaluation.batches import MOST_BYTES
from training.evaluation.rollout import roll_out
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.statistics import interval
from zoo.agent import Agent
from zoo.manifest import Manifest


class Validation:
    """The same episodes for every agent of every run."""

    def __init__(self, env_id: str, config: Settings, episodes: int) -> None:
        self.seeds = episode_seeds(Purpose.VALIDATION, 0, episodes)
        fitting = MOST_BYTES // max(model_type(env_id).memory_bytes(config, 1), 1)
        self.envs = CachingVectorEnv(env_id, max(min(episodes, fitting), 1), config=config)

    def rehearse(self, manifest: Manifest, weights: bytes) -> None:
        """Fail now, rather than after training, if such an agent cannot act here."""
        Agent(manifest, weights, self.envs).predict(self.envs.reset(seed=0)[0][0])

    def costs(self, policy: Predictor) -> FloatArray:
        """(episodes,) the mean cost of a step."""
        size, count = self.envs.num_envs, len(self.seeds)
        batches = np.resize(self.seeds, (-(-count // size), size)).tolist()
        costs = [roll_out(self.envs, policy, seeds).costs.mean(axis=1) for seeds in batches]
        return np.concatenate(costs)[:count]

    def score(self, manifest: Manifest, weights: bytes) -> dict[str, Any]:
        """The mean cost of a step, its 95% interval, and the step that the weights come from."""
        costs = self.costs(Agent(manifest, weights, self.envs))
        ci = interval(costs)
        return {
            "cost": float(costs.mean()),
            "ci": ci and list(ci),
            "episodes": len(costs),
            "step": manifest.steps,
        }
