"""Evolution strategies (Salimans et al., 2017), as a Stable-Baselines3 algorithm.

sb3-contrib's ARS plays its candidates one after another, or one to a process. Here every copy of
the native batch plays its own candidate at once. The noise is shaped as in
`zoo.networks.graph.natural`, which makes the step a natural gradient.
"""

from functools import partial
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor
from torch.func import vjp
from torch.nn.utils import parameters_to_vector

from cache_envs.errors import InputError
from cache_envs.views.base import find_view
from training.learning.learner import Learner
from zoo.networks.candidates import Valuer, preferences
from zoo.networks.graph.natural import PARTS, fold_in, new_curvature, with_weights

OUTLIER = 3.0
"""The most that one pair counts, as a multiple of the mean difference in a generation."""
MOST_WEIGHT = 100.0
"""Larger ones could overflow in a decision."""
FELT = 1.1
"""An entry of an action beyond this is clipped, whatever the noise."""


class EvolutionStrategies(Learner):
    """Copies 2i and 2i + 1 play an episode with opposite noise on the weights of a policy.

    The weights then move toward the better of each pair. The two should share their episode. The
    policy is a `GraphPolicy`, or a `CandidatePolicy`, whose noise is not shaped.

    Args:
        learning_rate: the length of a step, as a multiple of `noise`.
        noise: the size of the noise at the start of training.
        final_noise: its size at the end.
        momentum: the weight of earlier steps in the next.
    """

    def __init__(
        self,
        policy: Any,
        env: VecEnv,
        learning_rate: float | Schedule = 0.5,
        noise: float = 0.015,
        final_noise: float = 0.007,
        momentum: float = 0.8,
        policy_kwargs: dict[str, Any] | None = None,
        seed: int | None = None,
        device: str = "cpu",
    ) -> None:
        super().__init__(policy, env, learning_rate, policy_kwargs, seed, device)
        if min(noise, final_noise) <= 0 or not 0 <= momentum < 1:
            raise ValueError("noise and final_noise must be above 0, and momentum below 1")
        self.noise, self.final_noise = noise, final_noise
        self.momentum = momentum
        self.episodes = find_view(env).episodes
        self.network = self.policy.mlp_extractor.network
        self.weights = list(self.network.parameters())
        self.chooses = isinstance(self.network, Valuer)
        self.policy.optimizer = torch.optim.SGD(self.weights, momentum=self.momentum)
        self._state.update(new_curvature(self.network))

    @property
    def _state(self) -> dict[str, torch.Tensor]:
        state: dict[str, torch.Tensor] = self.policy.optimizer.state[self.weights[0]]
        return state

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer"], []

    @torch.no_grad()
    def _play(self, candidates: Tensor) -> tuple[Tensor, Tensor]:
        """One episode, in which each copy has its own row of the (copies, weights) candidates.

        Returns:
            Each copy's reward until its episode ended, and a few of the observations.
        """
        if not candidates.abs().max() < MOST_WEIGHT:
            raise InputError("training has diverged; lower the recipe's learning_rate or noise")
        episodes, returns, met, cost = self.episodes, np.zeros(self.n_envs), [], 0.0
        seen, gap, step = episodes.model.observe(), -(-episodes.model.horizon // PARTS), 0
        while episodes.steps_left.any():
            observations = torch.as_tensor(seen, device=self.device)
            out = with_weights(self.network, candidates, observations)
            actions = preferences(*out).argmax(dim=1) if self.chooses else out
            if step % gap == 0:
                met.append(observations[step % self.n_envs])
            seen, rewards, metrics = episodes.step(actions.cpu().numpy(), self.chooses)
            returns += rewards
            step, cost = step + 1, cost + metrics[:, episodes.cost_columns].mean(axis=0).sum()
        self.report(step * self.n_envs, cost / step)
        episodes.start(episodes.all)
        return candidates.new_tensor(returns), torch.stack(met)

    def _shape_noise(self, centre: Tensor, observations: Tensor) -> None:
        """Fold the gradients of random sums of the actions into the curvature."""
        copies = centre.repeat(len(observations), 1)
        act = partial(with_weights, self.network, observations=observations)
        actions, gradients_of, *_ = vjp(act, copies)
        mixtures = centre.new_tensor(self.random.standard_normal(actions.shape))
        fold_in(self._state, *gradients_of(mixtures * (actions.abs() < FELT)))

    def _iterate(self) -> None:
        left = self._current_progress_remaining
        spread = self.final_noise * (self.noise / self.final_noise) ** left
        centre = parameters_to_vector(self.weights).detach()
        draws = centre.new_tensor(self.random.standard_normal((self.n_envs // 2, len(centre))))
        noise = draws @ self._state["shaping"].to(centre)
        returns, met = self._play(centre + spread * torch.stack([noise, -noise], 1).flatten(0, 1))
        leads = returns[::2] - returns[1::2]
        leads = (leads / (leads.abs().mean() + 1e-12)).clamp(-OUTLIER, OUTLIER)
        step = (1 - self.momentum) * self.noise * leads @ noise / len(noise)
        slopes = step.split([weight.numel() for weight in self.weights])
        for weight, slope in zip(self.weights, slopes, strict=True):
            weight.grad = -slope.view_as(weight)
        self._update_learning_rate(self.policy.optimizer)
        self.policy.optimizer.step()
        if not self.chooses:
            self._shape_noise(centre, met)
