"""The learner of the hit-density network, as a Stable-Baselines3 algorithm."""

from collections import deque
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv

from cache_envs.views.episodes import find_view
from training.learning.learner import Learner, muon
from training.learning.monte_carlo.drawn import draw_settings
from training.learning.monte_carlo.episode import Samples, play
from zoo.networks.hit_density.network import HORIZONS, Weights, densities

SAMPLES, REPLAYED, EPISODES_A_BATCH, STEPS_OF_EACH = 768, 250, 32, 12
FORGETFUL = 0.1
"""The share of episodes that are played with no memory, as by a user who passes no `state`."""
MATRICES = ("context", "shifts", "first", "second")


class MonteCarlo(Learner):
    """Each content that is shown is rewarded with the next hit that only its copy could serve.

    The network learns those rewards over the time that they take, by Poisson regression.

    Args:
        gradient_batches: updates after each episode, on samples from the latest ones.
        drawn: whether settings from `draw_settings` are played in place of `env`.
        logs: the share of those that replay a made-up log.
    """

    def __init__(
        self,
        policy: Any,
        env: VecEnv,
        learning_rate: float | Schedule = 3e-3,
        gradient_batches: int = 8,
        drawn: bool = False,
        logs: float = 0.9,
        policy_kwargs: dict[str, Any] | None = None,
        seed: int | None = None,
        device: str = "cpu",
    ) -> None:
        super().__init__(policy, env, learning_rate, policy_kwargs, seed, device)
        if gradient_batches < 1 or env.num_envs != 1:
            raise ValueError("gradient_batches must be 1 or more, and num_envs 1")
        self.gradient_batches, self.drawn, self.logs = gradient_batches, drawn, logs
        policy = self.policy
        policy.read_under(find_view(env).config)
        named = dict(policy.network.named_parameters())
        self.muon = muon([named.pop(name) for name in MATRICES])
        policy.optimizer = torch.optim.Adam(named.values(), betas=(0.9, 0.99))
        self.replayed: deque[Samples] = deque(maxlen=REPLAYED)

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer", "muon"], []

    def _play(self) -> None:
        episodes = find_view(self.env).episodes
        if self.drawn:
            episodes = self.drawn_episodes(
                episodes.env_id, lambda seed: draw_settings(seed, self.logs)
            )
        episodes.start(episodes.all)
        model: Any = episodes.model
        remembers = self.random.random() >= FORGETFUL
        samples, steps = play(model, self.policy.weights, SAMPLES, remembers)
        self.report(max(steps, 1), model.slot_figures()[..., :3].sum(axis=2).mean())
        if len(samples.rows):
            absent = [(0, 0), (0, max(self.choices - samples.rows.shape[1], 0)), (0, 0)]
            rows, hits, times = (np.pad(samples[k], absent)[:, : self.choices] for k in (0, 2, 3))
            self.replayed.append(Samples(rows, samples.context, hits, times))

    @property
    def choices(self) -> int:
        return int(self.policy.choices)

    def _loss(self) -> torch.Tensor:
        chosen = []
        for number in self.random.integers(len(self.replayed), size=EPISODES_A_BATCH):
            samples = self.replayed[number]
            steps = self.random.integers(len(samples.rows), size=STEPS_OF_EACH)
            chosen.append([each[steps] for each in samples])
        rows, context, hits, times = (
            torch.from_numpy(np.concatenate(p)) for p in zip(*chosen, strict=True)
        )
        found = densities(Weights(*self.policy.network.parameters()), rows, context)
        with torch.no_grad():
            # Contents that any policy would hold need no exact value.
            values = found.amax(dim=2, keepdim=True).masked_fill(times[..., :1] == 0, 30)
            bar = values[:, 1:].amin(dim=1, keepdim=True).clamp(min=-4)
            weight = (-0.7 * (values - bar).clamp(min=0)).exp()
            # Logs count more alike than their hits do.
            weight = weight * (-0.6 * bar).exp() / torch.tensor(HORIZONS) ** 0.7
            slopes = weight * (found.clamp(max=10).exp() * times - hits)
        return (slopes * found).mean()

    def _iterate(self) -> None:
        self._play()
        optimizers = self.policy.optimizer, self.muon
        self._update_learning_rate(list(optimizers))
        for _ in range(self.gradient_batches if self.replayed else 0):
            self.policy.zero_grad()
            self._loss().backward()  # type: ignore[no-untyped-call]
            torch.nn.utils.clip_grad_norm_(self.policy.parameters(), 1.0)
            for each in optimizers:
                each.step()
