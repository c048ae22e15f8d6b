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
from torch.nn.utils import parameters_to_vector

from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.views.episodes import find_view
from training.learning.learner import Learner
from zoo.networks.candidates import Valuer
from zoo.networks.graph.decision import decide_some
from zoo.networks.graph.natural import fold_in, new_curvature
from zoo.networks.graph.network import PARTS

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
        self.actor: Any = self.policy.mlp_extractor
        self.weights = list(self.actor.network.parameters())
        self.policy.optimizer = torch.optim.SGD(self.weights, momentum=self.momentum)
        self._state.update(new_curvature(self.actor.network))

    @property
    def _state(self) -> dict[str, torch.Tensor]:
        state: dict[str, torch.Tensor] = self.policy.optimizer.state[self.weights[0]]
        return state

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer"], []

    def _play(self, candidates: FloatArray) -> tuple[FloatArray, list[Any]]:
        """One episode, in which each copy has its own row of the (copies, weights) candidates.

        Returns:
            Each copy's reward over the episode, and some observations with their actions.
        """
        if not np.abs(candidates).max() < MOST_WEIGHT:
            raise InputError("training has diverged; lower the recipe's learning_rate or noise")
        episodes, network, met = self.episodes, self.actor.network, []
        model: Any = episodes.model
        given = self.actor.shape, network.unflatten(candidates), network.rounds
        actions = np.empty((self.n_envs, model.action.size), np.float32)
        returns = np.zeros(self.n_envs)
        seen, gap = model.observe(), -(-model.horizon // PARTS)
        for slot in range(model.horizon):
            model.decide_in_step(partial(decide_some, *given, seen, actions))
            after, rewards, _ = episodes.step(actions)
            if slot % gap == 0:
                met.append((seen[slot % self.n_envs], actions[slot % self.n_envs].copy()))
            returns += rewards
            seen = after
        self.report(model.horizon * self.n_envs, -returns.mean() / model.horizon)
        episodes.start(episodes.all)
        return returns, met

    def _split(self, vectors: FloatArray) -> list[torch.Tensor]:
        """Each weight in (sets, weights) vectors."""
        blocks = torch.split(
            torch.as_tensor(vectors, dtype=torch.float32), [w.numel() for w in self.weights], 1
        )
        return [b.reshape(-1, *w.shape) for b, w in zip(blocks, self.weights, strict=True)]

    @torch.no_grad()
    def _play_to_each_end(self, candidates: FloatArray) -> tuple[FloatArray, list[Any]]:
        """The same for choices, in episodes whose steps vary. An ended copy earns no more."""
        episodes, weights, returns = self.episodes, self._split(candidates), np.zeros(self.n_envs)
        seen, steps, cost = episodes.model.observe(), 0, 0.0
        while episodes.steps_left.any():
            choices = self.actor.network.preferences(torch.as_tensor(seen), weights).argmax(dim=1)
            seen, rewards, metrics = episodes.step(choices.numpy(), True)
            returns += rewards
            steps, cost = steps + self.n_envs, cost + metrics[:, :3].sum()
        self.report(steps, cost / steps)
        episodes.start(episodes.all)
        return returns, []

    def _shape_noise(self, centre: FloatArray, met: list[Any]) -> None:
        """Fold the gradients of random sums of the actions into the curvature."""
        network = self.actor.network
        seen, actions = map(np.stack, zip(*met, strict=True))
        mixtures = self.random.standard_normal(actions.shape, np.float32) * (np.abs(actions) < FELT)
        gradients = network.find_gradients(
            self.actor.shape, network.unflatten(centre[None]), seen, mixtures
        )
        fold_in(self._state, torch.from_numpy(gradients))

    def _iterate(self) -> None:
        left = self._current_progress_remaining
        spread = self.final_noise * (self.noise / self.final_noise) ** left
        centre = parameters_to_vector(self.weights).detach().numpy()
        draws = self.random.standard_normal((self.n_envs // 2, len(centre)), np.float32)
        noise = draws @ self._state["shaping"].numpy()
        candidates = centre + spread * np.stack([noise, -noise], axis=1).reshape(self.n_envs, -1)
        play = self._play_to_each_end if isinstance(self.actor.network, Valuer) else self._play
        returns, met = play(candidates)
        leads = returns[::2] - returns[1::2]
        leads = np.clip(leads / (np.abs(leads).mean() + 1e-12), -OUTLIER, OUTLIER)
        step = (1 - self.momentum) * self.noise * leads @ noise / len(noise)
        for weight, slope in zip(self.weights, self._split(-step[None]), strict=True):
            weight.grad = slope[0]
        self._update_learning_rate(self.policy.optimizer)
        self.policy.optimizer.step()
        if met:
            self._shape_noise(centre, met)
