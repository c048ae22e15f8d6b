"""What happens between an algorithm's updates: progress, logs, validation and checkpoints."""

from collections.abc import Callable
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from cache_envs.model import COST_TERMS


class Watch(BaseCallback):
    """Calls `between` when an update is over, and `advance` with the steps just taken."""

    def __init__(self, between: Callable[[], None], advance: Callable[[int], Any]) -> None:
        super().__init__()
        self.between, self.advance = between, advance

    def _on_training_start(self) -> None:
        self.first = self.model.num_timesteps
        self.gradient_steps = getattr(self.model, "gradient_steps", None)

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps > self.first:
            self.between()

    def _on_step(self) -> bool:
        infos = self.locals["infos"]
        cost = sum(info[term] for info in infos for term in COST_TERMS) / len(infos)
        self.logger.record_mean("rollout/cost", cost)
        self.advance(len(infos))
        return True

    def _on_rollout_end(self) -> None:
        # A resumed run's replay buffer is empty, so updates wait until it has filled again.
        if self.gradient_steps is not None:
            algorithm: Any = self.model
            filled = algorithm.num_timesteps - self.first >= algorithm.learning_starts
            algorithm.gradient_steps = self.gradient_steps if filled else 0
