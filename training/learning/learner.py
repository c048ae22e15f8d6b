"""What our own Stable-Baselines3 algorithms have in common."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.type_aliases import MaybeCallback, Schedule
from stable_baselines3.common.vec_env import VecEnv

from cache_envs.errors import InputError
from cache_envs.views.episodes import Episodes
from training.evaluation.inputs import without_notes
from training.evaluation.seeds import MOST_RUNS, Purpose, episode_seeds


def muon(matrices: list[torch.Tensor]) -> torch.optim.Optimizer:
    """An optimiser for hidden layers (Jordan et al., 2024), which takes Adam's learning rate."""
    if not hasattr(torch.optim, "Muon"):
        raise InputError("training a generalist needs torch 2.9 or later; upgrade torch")
    return torch.optim.Muon(matrices, weight_decay=0.01, adjust_lr_fn="match_rms_adamw")


class Learner(BaseAlgorithm):
    """It plays the native batch itself, and tells a callback of many steps at a time."""

    policy: Any
    log_every: ClassVar[int] = 20
    """Updates."""

    def __init__(
        self,
        policy: Any,
        env: VecEnv,
        learning_rate: float | Schedule,
        policy_kwargs: dict[str, Any] | None,
        seed: int | None,
        device: str,
    ) -> None:
        given: dict[str, Any] = {"device": device, "support_multi_env": True, "seed": seed}
        super().__init__(policy, env, learning_rate, policy_kwargs, **given)
        self._setup_model()

    def _setup_model(self) -> None:
        self._setup_lr_schedule()
        self.set_random_seed(self.seed)
        self.random = np.random.default_rng(self.seed)
        policy_type: Any = self.policy_class
        spaces = self.observation_space, self.action_space
        self.policy = policy_type(*spaces, self.lr_schedule, **self.policy_kwargs).to(self.device)

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "watch", "playing"]

    def drawn_episodes(self, env_id: str, draw: Callable[[int], dict[str, Any]]) -> Episodes:
        """Copies on new training seeds, under the settings that `draw` gives for the first."""
        seeds = episode_seeds(Purpose.TRAINING, int(self.random.integers(MOST_RUNS)), self.n_envs)
        with without_notes():
            episodes = Episodes(env_id, self.n_envs, **draw(seeds[0]))
        episodes.seed(episodes.all, seeds)
        return episodes

    def report(self, steps: int, cost: float) -> None:
        """Count steps that have been played, whose mean cost was `cost`."""
        self.num_timesteps += steps
        self.watch.update_locals({"played": (steps, float(cost))})
        self.watch.on_step()

    @abstractmethod
    def _iterate(self) -> None:
        """Play, and update the weights."""

    def learn(
        self,
        total_timesteps: int,
        callback: MaybeCallback = None,
        log_interval: int | None = None,
        tb_log_name: str = "run",
        reset_num_timesteps: bool = True,
        progress_bar: bool = False,
    ) -> Self:
        total, self.watch = self._setup_learn(
            total_timesteps, callback, reset_num_timesteps, tb_log_name, progress_bar
        )
        self.watch.on_training_start(locals(), globals())
        while self.num_timesteps < total:
            self._update_current_progress_remaining(self.num_timesteps, total)
            self.watch.on_rollout_start()
            self._iterate()
            self._n_updates += 1
            self.watch.on_rollout_end()
            if self._n_updates % (log_interval or self.log_every) == 0:
                self.logger.dump(self.num_timesteps)
        self.watch.on_training_end()
        return self
