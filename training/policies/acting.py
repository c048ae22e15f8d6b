"""A user's function or torch module as a policy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError, unknown
from cache_envs.models.small_cell.turns.form import ACTIONS, open_swaps

FORMS = ("fractions", *ACTIONS)


@dataclass(frozen=True)
class Acting:
    """What `training.as_policy` returns."""

    act: Callable[[Any], Any]
    actions: str
    players: bool

    def __post_init__(self) -> None:
        if not callable(self.act) or isinstance(self.act, type):
            raise InputError("as_policy takes a function of the observation, or a torch module")
        if self.actions not in FORMS:
            raise unknown("form of action", str(self.actions), FORMS)
        if self.players and self.actions == "fractions":
            raise InputError('players is for a shortlist; add actions="swap" or "top-k"')

    @property
    def is_module(self) -> bool:
        return hasattr(self.act, "named_parameters")

    def predict(self, observation: FloatArray, action_masks: Any = None) -> tuple[Any, None]:
        batch = np.atleast_2d(observation)
        answers = self._forward(batch) if self.is_module else np.array([*map(self.act, batch)])
        if self.actions == "swap" and answers.shape[1:] == (ACTIONS["swap"].size,):
            if np.isnan(answers).any():
                raise InputError("the actions' values contain NaN; check whether it has diverged")
            opened = open_swaps(batch) if action_masks is None else action_masks
            answers = np.where(opened, answers, -np.inf).argmax(axis=1)
        return (answers if np.ndim(observation) == 2 else answers[0]), None

    def _forward(self, batch: FloatArray) -> Any:
        """In evaluation mode. Of a pair, such as logits and a value, the first counts."""
        import torch

        module: Any = self.act
        modes = [(each, each.training) for each in module.modules()]
        like = next(module.parameters(), torch.zeros(()))
        try:
            with torch.no_grad():
                answer = module.eval()(torch.tensor(batch).to(like))
        finally:
            for each, mode in modes:
                each.training = mode
        return (answer[0] if isinstance(answer, tuple) else answer).cpu().numpy()
