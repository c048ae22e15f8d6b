"""The generalist's learner, as a Stable-Baselines3 algorithm."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv

from cache_envs.registry import MAIN_ENV
from cache_envs.views.episodes import Episodes, find_view
from training.learning.learner import Learner, muon
from training.learning.marginal.drawn import draw_settings
from training.learning.marginal.window import WIDTHS, Window, gradient, joined
from zoo.networks.generalist.encoder import encode
from zoo.networks.generalist.inputs import Reader
from zoo.networks.generalist.policy import as_actions
from zoo.networks.generalist.rounds import Layers
from zoo.networks.generalist.weights import Weights

JITTER = 0.4
"""Exploration at the start: the spread of the logarithm of a factor on a cell's tolls."""
ROUNDS_RATE, MATRIX_RATE = 3.0, 1.5
"""The learning rates of the rounds' layers and of the encoder's matrices, over the rest's."""
MATRICES = ("context", "shifts", "first", "second", "last")


class _Playing:
    """The copies of one network, part of the way through an episode."""

    def __init__(self, episodes: Episodes) -> None:
        model: Any = episodes.model
        self.episodes, self.model, model.widths = episodes, model, WIDTHS
        self.reader = Reader(self.model.config, self.model.layout)
        self.start()

    def start(self) -> None:
        self.episodes.start(self.episodes.all)
        self.seen = self.model.observe()

    @property
    def left(self) -> int:
        return int(self.episodes.steps_left[0])


class Marginal(Learner):
    """Each (cell, content) pair is rewarded with what it saved in the slot, all else as it was.

    With whole contents this is Q-learning: the network learns each pair's reward, and what the pair
    is worth in the next slot, and acts on their sum. With coded contents the rewards drive a
    deterministic policy gradient.

    Args:
        window: most slots that are played before their rewards are used.
        windows: of different networks, in one update.
        drawn: networks from `draw_settings` that are played in place of `env`, each for an episode.
        logs: the share of those that replay a made-up log.
        easing: the first share of the run, in which the price of a coded fetch rises from nothing
            and only the rounds learn to act. Otherwise they may learn no more than to stand still.
    """

    log_every = 200

    def __init__(
        self,
        policy: Any,
        env: VecEnv,
        learning_rate: float | Schedule = 3e-3,
        window: int = 20,
        windows: int = 2,
        drawn: int = 0,
        logs: float = 0.2,
        easing: float = 0.1,
        max_grad_norm: float = 2.0,
        policy_kwargs: dict[str, Any] | None = None,
        seed: int | None = None,
        device: str = "cpu",
    ) -> None:
        super().__init__(policy, env, learning_rate, policy_kwargs, seed, device)
        if window < 2 or windows < 1 or drawn < 0:
            raise ValueError("window must be 2 or more, windows 1 or more, and drawn 0 or more")
        self.window, self.windows, self.drawn, self.logs = window, windows, drawn, logs
        self.easing, self.max_grad_norm = easing, max_grad_norm
        self.policy.read_under(find_view(self.env).config)
        named = dict(self.policy.network.named_parameters())
        matrices, rounds = ([named.pop(n) for n in each] for each in (MATRICES, Layers._fields))
        groups = [{"params": list(named.values())}, {"params": rounds}]
        self.policy.optimizer = torch.optim.Adam(groups, betas=(0.9, 0.99))
        self.muon = muon(matrices)
        self.playing: dict[int, _Playing] = {}

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        return ["policy", "policy.optimizer", "muon"], []

    def _next_network(self) -> _Playing:
        """One at random, at the start of a new episode if too little is left of the last."""
        place = int(self.random.integers(max(self.drawn, 1)))
        if place in self.playing and self.playing[place].left >= self.window:
            return self.playing[place]
        episodes = find_view(self.env).episodes
        if self.drawn:
            episodes = self.drawn_episodes(MAIN_ENV, lambda seed: draw_settings(seed, self.logs))
        self.playing[place] = _Playing(episodes)
        return self.playing[place]

    def _play(self, playing: _Playing, charged: float) -> tuple[Window, float]:
        """A window, in which a fetch seems to cost `charged` of its price, and its mean cost."""
        policy = self.policy
        config, slots, costs = playing.model.config, [], []
        spread = JITTER * (0.2 + 0.8 * self._current_progress_remaining)
        # Windows of one length could always end at the same time of day.
        length = self.window - int(self.random.integers(self.window // 2))
        for _ in range(min(length, playing.left)):
            inputs = playing.reader(before := playing.seen)
            inputs.reach.fetch[...] *= charged
            inputs.stakes[...] *= charged
            encoded = encode(policy.weights, inputs)
            encoded.drives.toll[...] *= self.random.lognormal(0, spread, (*inputs.stakes.shape, 1))
            placement = policy.decide(config, inputs, encoded)
            playing.seen, rewards, _ = playing.episodes.step(as_actions(placement, config))
            savings = playing.model.savings.swapaxes(0, 1)
            slots.append(Window(before, inputs, encoded, placement, savings, playing.seen))
            costs.append(-rewards.mean())
        self.report(len(slots) * self.n_envs, cost := float(np.mean(costs)))
        return joined(slots), cost

    def _gradient(self, playing: _Playing) -> Weights:
        policy = self.policy
        done, charged = 1 - self._current_progress_remaining, 1.0
        if playing.model.config.coded and done < self.easing:
            charged = max(done / self.easing, 0.02)
        window, cost = self._play(playing, charged)
        gradients = gradient(
            policy.weights, window, playing.reader, self.n_envs, cost, charged == 1
        )
        # The rounds' gradients vary far more than the rest.
        for group in gradients[:-2], gradients[-2:]:
            norm = sum(float(np.vdot(each, each)) for each in group) ** 0.5
            for each in group:
                each *= min(self.max_grad_norm / (norm + 1e-12), 1)
        return gradients

    def _iterate(self) -> None:
        found = [self._gradient(self._next_network()) for _ in range(self.windows)]
        for weight, *gradients in zip(self.policy.parameters(), *found, strict=True):
            weight.grad = torch.from_numpy(np.mean(gradients, axis=0))
        rate = self.lr_schedule(self._current_progress_remaining)
        groups = *self.policy.optimizer.param_groups, *self.muon.param_groups
        for group, factor in zip(groups, (1, ROUNDS_RATE, MATRIX_RATE), strict=True):
            group["lr"] = factor * rate
        self.policy.optimizer.step()
        self.muon.step()
