"""One learner that takes turns on several environments, which may differ in size."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from training.learning.checkpoints import capture, restore
from training.learning.learner import Learner

TURN_STEPS = 500
"""A turn ends with the first update after this many steps."""


class _TurnOver(Exception):
    """Leaves `learn` between two updates, which a callback has no other way to do."""


class Rotation(BaseCallback):
    """An algorithm's buffers fit one size, so each environment has an algorithm of its own.

    The weights, the optimiser's state and the counters pass from each to the next.
    """

    def __init__(self, algorithms: Sequence[Any]) -> None:
        super().__init__()
        self.waiting = list(algorithms)
        self.current = self.waiting.pop(0)
        episodes = self.current.env.unwrapped.episodes
        self.terms = [episodes.metrics[column] for column in episodes.cost_columns]
        self.gradient_steps = getattr(self.current, "gradient_steps", None)
        self.taken = dict.fromkeys(algorithms, 0)
        """Steps that each algorithm has taken in this process."""

    def learn(self, total: int, between: Callable[[], None], advance: Callable[[int], Any]) -> None:
        """Go on to `total` steps. Call `between` after updates, and tell `advance` of steps."""
        self.between, self.advance = between, advance
        while (first := self.current.num_timesteps) < total:
            self.first = first
            with suppress(_TurnOver):
                self.current.learn(total - first, self, reset_num_timesteps=False)
                return
            following = self.waiting.pop(0)
            restore(following, capture(self.current))
            following.set_logger(self.current.logger)
            self.waiting.append(self.current)
            self.current = following

    def drop_buffers(self) -> None:
        """An algorithm and its callback form a cycle, which could keep a gigabyte for many runs."""
        for names in [self.locals, *(vars(each) for each in self.taken)]:
            names.pop("replay_buffer", None)

    def _on_rollout_start(self) -> None:
        if steps := self.current.num_timesteps - self.first:
            self.between()
        if self.waiting and steps >= TURN_STEPS:
            raise _TurnOver

    def _on_step(self) -> bool:
        if isinstance(self.current, Learner):
            steps, cost = self.locals["played"]
        else:
            steps = len(infos := self.locals["infos"])
            cost = sum(info[term] for info in infos for term in self.terms) / steps
        self.logger.record_mean(
            "rollout/cost", cost * self.current.env.unwrapped.episodes.steps_a_slot
        )
        self.taken[self.current] += steps
        self.advance(steps)
        return True

    def _on_rollout_end(self) -> None:
        # A resumed run's replay buffer is empty, so updates wait until it has filled again.
        if self.gradient_steps is not None:
            filled = self.taken[self.current] >= self.current.learning_starts
            self.current.gradient_steps = self.gradient_steps if filled else 0
