"""Evolution strategies (Salimans et al., 2017), as a Stable-Baselines3 algorithm.

sb3-contrib's ARS plays its candidates one after another, or one to a process. Here every copy of
the native batch plays its own candidate at once. The noise is shaped as in
`zoo.networks.graph.natural`, which makes the step a natural gradient.
"""

from typing import Any, Self

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.type_aliases import MaybeCallback, Schedule
from stable_baselines3.common.vec_env import VecEnv
from torch.nn.utils import parameters_to_vector

from cache_envs.arrays import FloatArray
from zoo.networks.candidates import Valuer
from zoo.networks.graph.decision import decide
from zoo.networks.graph.natural import fold_in, new_curvature
from zoo.networks.graph.network import PARTS

OUTLIER = 3.0
"""The most that one pair counts, as a multiple of the mean difference in a generation."""
FELT = 1.1
"""An entry of an action beyond this is clipped, whatever the noise."""


class EvolutionStrategies(BaseAlgorithm):
    """Copies 2i and 2i + 1 play an episode with opposite noise on the weights of a policy.

    The weights then move toward the better of each pair. The two should share their episode. The
    policy is a `GraphPolicy`, or a `CandidatePolicy`, whose noise is not shaped.

    Args:
        learning_rate: the length of a step, as a multiple of `noise`.
        noise, final_noise: the size of the noise at the start and at the end of training.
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
        super().__init__(
            policy,
            env,
            learning_rate,
            policy_kwargs,
            device=device,
            support_multi_env=True,
            seed=seed,
        )
        if min(noise, final_noise) <= 0 or not 0 <= momentum < 1:
            raise ValueError("noise and final_noise must be above 0, and momentum below 1")
        self.noise, self.final_noise = noise, final_noise
        self.momentum = momentum
        self._setup_model()

    def _setup_model(self) -> None:
        self._setup_lr_schedule()
        self.set_random_seed(self.seed)
        self.random = np.random.default_rng(self.seed)
        policy_type: Any = self.policy_class
        spaces = self.observation_space, self.action_space
        self.policy = policy_type(*spaces, self.lr_schedule, **self.policy_kwargs)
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

    def _play(self, candidates: FloatArray, callback: Any) -> tuple[FloatArray, list[Any]]:
        """One episode, in which each copy has its own row of the (copies, weights) candidates.

        Returns:
            Each copy's reward over the episode, and an observation and its action from each step.
        """
        env: Any = self.env
        if isinstance(self.actor.network, Valuer):
            return self._play_to_each_end(candidates, callback), []
        met: list[Any] = []
        network, returns = self.actor.network, np.zeros(self.n_envs)
        weights, ended = network.unflatten(candidates), [False]
        while not ended[0]:
            seen, copy = np.asarray(self._last_obs), len(met) % self.n_envs
            actions = decide(self.actor.shape, weights, network.rounds, seen)
            met.append((seen[copy].copy(), actions[copy].copy()))
            self._last_obs, rewards, ended, infos = env.step(actions)
            returns += rewards
            self.num_timesteps += self.n_envs
            callback.update_locals({"infos": infos})
            callback.on_step()
        return returns, met

    def _split(self, vectors: FloatArray) -> list[torch.Tensor]:
        """Each weight in (sets, weights) vectors."""
        blocks = torch.split(
            torch.as_tensor(vectors, dtype=torch.float32), [w.numel() for w in self.weights], 1
        )
        return [b.reshape(-1, *w.shape) for b, w in zip(blocks, self.weights, strict=True)]

    @torch.no_grad()
    def _play_to_each_end(self, candidates: FloatArray, callback: Any) -> FloatArray:
        """The same for choices, in episodes whose steps vary. An ended copy earns no more."""
        env: Any = self.env
        weights, returns = self._split(candidates), np.zeros(self.n_envs)
        running, seen = np.ones(self.n_envs, bool), self._last_obs
        while running.any():
            choices = self.actor.network.preferences(torch.as_tensor(seen), weights).argmax(dim=1)
            seen, rewards, ended, infos = env.step(choices.numpy())
            returns += rewards * running
            running &= ~ended
            self.num_timesteps += self.n_envs
            callback.update_locals({"infos": infos})
            callback.on_step()
        env.unwrapped.episodes.align()
        self._last_obs = env.reset()
        return returns

    def _shape_noise(self, centre: FloatArray, met: list[Any]) -> None:
        """Fold the gradients of random sums of the actions into the curvature."""
        network = self.actor.network
        seen, actions = map(np.stack, zip(*met[:: -(-len(met) // PARTS)], strict=True))
        mixtures = self.random.standard_normal(actions.shape, np.float32) * (np.abs(actions) < FELT)
        gradients = network.find_gradients(
            self.actor.shape, network.unflatten(centre[None]), seen, mixtures
        )
        fold_in(self._state, torch.from_numpy(gradients))

    def _generation(self, callback: Any) -> None:
        self._update_current_progress_remaining(self.num_timesteps, self._total_timesteps)
        left = self._current_progress_remaining
        spread = self.final_noise * (self.noise / self.final_noise) ** left
        centre = parameters_to_vector(self.weights).detach().numpy()
        draws = self.random.standard_normal((self.n_envs // 2, len(centre)), np.float32)
        noise = draws @ self._state["shaping"].numpy()
        candidates = centre + spread * np.stack([noise, -noise], axis=1).reshape(self.n_envs, -1)
        returns, met = self._play(candidates, callback)
        leads = returns[::2] - returns[1::2]
        leads = np.clip(leads / (np.abs(leads).mean() + 1e-12), -OUTLIER, OUTLIER)
        step = (1 - self.momentum) * self.noise * leads @ noise / len(noise)
        for weight, slope in zip(self.weights, self._split(-step[None]), strict=True):
            weight.grad = slope[0]
        self._update_learning_rate(self.policy.optimizer)
        self.policy.optimizer.step()
        self._n_updates += 1
        if met:
            self._shape_noise(centre, met)

    def learn(
        self,
        total_timesteps: int,
        callback: MaybeCallback = None,
        log_interval: int = 20,
        tb_log_name: str = "ES",
        reset_num_timesteps: bool = True,
        progress_bar: bool = False,
    ) -> Self:
        total, watch = self._setup_learn(
            total_timesteps, callback, reset_num_timesteps, tb_log_name, progress_bar
        )
        watch.on_training_start(locals(), globals())
        while self.num_timesteps < total:
            watch.on_rollout_start()
            self._generation(watch)
            watch.on_rollout_end()
            if self._n_updates % log_interval == 0:
                self.logger.dump(self.num_timesteps)
        watch.on_training_end()
        return self
