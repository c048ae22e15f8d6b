"""The learner of the hit-density network, as a Stable-Baselines3 algorithm."""

from collections import deque
from functools import partial
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv

from cache_envs.views.base import find_view
from training.learning.learner import Learner, muon
from training.learning.monte_carlo.drawn import draw_settings
from training.learning.monte_carlo.episode import Episode, Samples
from zoo.networks.hit_density.inputs import CONTEXT, ROW_INPUTS
from zoo.networks.hit_density.network import HORIZONS

SAMPLES, REPLAYED, EPISODES_A_BATCH, STEPS_OF_EACH = 768, 250, 32, 12
MOST_LOG = 20
"""Of a hit density. More could overflow."""
FORGETFUL = 0.1
"""The share of episodes that are played with no memory, as by a user who passes no `state`."""
AT_ONCE = 32
"""Episodes that are played side by side, so that the network decides for all in one pass."""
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
        self.playing: list[Episode] = []
        self.actions = np.full(AT_ONCE, -1)

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer", "muon"], []

    def _begin(self) -> Episode:
        view = find_view(self.env)
        draw = partial(draw_settings, logs=self.logs)
        episodes = self.drawn_episodes(
            view.env_id, draw if self.drawn else lambda _: {"config": view.config}
        )
        episodes.start(episodes.all)
        model: Any = episodes.model
        return Episode(model, SAMPLES, remembers=self.random.random() >= FORGETFUL)

    def _play_until_one_ends(self) -> Episode:
        self.playing = self.playing or [self._begin() for _ in range(AT_ONCE)]
        most = max(each.choices for each in self.playing)
        rows = np.zeros((AT_ONCE, most, ROW_INPUTS), np.float32)
        context, present = np.zeros((AT_ONCE, CONTEXT), np.float32), np.zeros(AT_ONCE, np.int64)
        while True:
            for place, episode in enumerate(self.playing):
                present[place] = episode.play_on(self.actions[place], rows[place], context[place])
            self.actions = np.where(present, self.policy.least_valued(rows, context, present), -1)
            if not present.all():
                place = int(present.argmin())
                ended, self.playing[place] = self.playing[place], self._begin()
                return ended

    def _play(self) -> None:
        episode = self._play_until_one_ends()
        samples, model = episode.samples(), episode.model
        costs = model.whole_cost(model.slot_figures()[0])
        self.report(max(int(episode.counts[0]), 1), costs.mean())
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
            torch.as_tensor(np.concatenate(p), device=self.device)
            for p in zip(*chosen, strict=True)
        )
        found = self.policy.network(rows, context)
        with torch.no_grad():
            # Contents that any policy would hold need no exact value.
            values = found.amax(dim=2, keepdim=True).masked_fill(times[..., :1] == 0, 30)
            bar = values[:, 1:].amin(dim=1, keepdim=True).clamp(min=-4)
            weight = (-0.7 * (values - bar).clamp(min=0)).exp()
            # Logs count more alike than their hits do.
            weight = weight * (-0.6 * bar).exp() / found.new_tensor(HORIZONS) ** 0.7
        poisson = found.clamp(max=MOST_LOG).exp() * times - hits * found
        return torch.mean(weight * poisson)

    def _iterate(self) -> None:
        self._play()
        optimizers = self.policy.optimizer, self.muon
        self._update_learning_rate(list(optimizers))
        for _ in range(self.gradient_batches if self.replayed else 0):
            self.policy.zero_grad()
            self._loss().backward()
            torch.nn.utils.clip_grad_norm_(self.policy.parameters(), 1.0)
            for each in optimizers:
                each.step()
