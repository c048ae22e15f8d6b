"""The generalist's learner, as a Stable-Baselines3 algorithm."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv
from torch.nn.utils import clip_grad_norm_

from cache_envs.registry import MAIN_ENV
from cache_envs.views.base import find_view
from cache_envs.views.episodes import Episodes
from training.learning.learner import Learner, muon
from training.learning.marginal.drawn import draw_settings
from training.learning.marginal.losses import WIDTHS, Slot, backpropagate
from zoo.networks.generalist.inputs import Reader
from zoo.networks.generalist.policy import as_actions

JITTER = 0.4
"""Exploration at the start: the spread of the logarithm of a factor on a cell's penalties."""
ROUNDS_RATE, MATRIX_RATE = 3.0, 1.5
"""The learning rates of the rounds' layers and of the encoder's matrices, over the rest's."""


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
        network = self.policy.network
        matrices = [each for each in network.encoder.parameters() if each.ndim == 2]
        others = [each for each in self._outside_rounds() if each not in set(matrices)]
        groups = [{"params": others}, {"params": network.rounds.parameters()}]
        self.policy.optimizer = torch.optim.Adam(groups, betas=(0.9, 0.99))
        self.muon = muon(matrices)
        self.playing: dict[int, _Playing] = {}

    def _outside_rounds(self) -> list[torch.Tensor]:
        named = self.policy.network.named_parameters()
        return [weight for name, weight in named if not name.startswith("rounds.")]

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

    def _play(self, playing: _Playing) -> list[Slot]:
        """A window of slots, with noise on the penalties of fetching."""
        network, config, slots = self.policy.network, playing.model.config, []
        left, charged = self._current_progress_remaining, 1.0
        if config.coded and 1 - left < self.easing:
            charged = max((1 - left) / self.easing, 0.02)
        # Windows of one length could always end at the same time of day.
        length = self.window - int(self.random.integers(self.window // 2))
        for _ in range(min(length, playing.left)):
            inputs, reach = playing.reader(before := playing.seen, self.device)
            held = inputs.held.requires_grad_(config.coded)
            inputs = inputs._replace(
                # Where a miss brought the rest, holding more leaves no more at hand.
                at_hand=held.where(inputs.at_hand == held, inputs.at_hand),
                fetch_price=charged * inputs.fetch_price,
                next_fetch_price=charged * inputs.next_fetch_price,
            )
            with torch.set_grad_enabled(config.coded and charged == 1):
                encoded = network.encoder(inputs)
            noise = self.random.lognormal(0, JITTER * (0.2 + 0.8 * left), (len(held), 1))
            encoded = encoded._replace(fetch_penalty=encoded.fetch_penalty * held.new_tensor(noise))
            placement = network(inputs, encoded, reach, config.coded)
            actions = as_actions(placement.detach(), config).cpu().numpy()
            playing.seen, rewards, _ = playing.episodes.step(actions)
            outcome = playing.model.savings, -float(rewards.mean())
            slots.append(Slot(before, playing.seen, inputs, reach, placement, *outcome))
        self.report(len(slots) * self.n_envs, float(np.mean([slot.cost for slot in slots])))
        return slots

    def _iterate(self) -> None:
        network = self.policy.network
        totals = {weight: torch.zeros_like(weight) for weight in network.parameters()}
        for _ in range(self.windows):
            network.zero_grad()
            playing = self._next_network()
            backpropagate(network, self._play(playing), playing.reader)
            # The rounds' gradients vary far more than the rest.
            clip_grad_norm_(network.rounds.parameters(), self.max_grad_norm)
            clip_grad_norm_(self._outside_rounds(), self.max_grad_norm)
            for weight, total in totals.items():
                total += 0 if weight.grad is None else weight.grad / self.windows
        for weight, total in totals.items():
            weight.grad = total
        rate = self.lr_schedule(self._current_progress_remaining)
        groups = *self.policy.optimizer.param_groups, *self.muon.param_groups
        for group, factor in zip(groups, (1, ROUNDS_RATE, MATRIX_RATE), strict=True):
            group["lr"] = factor * rate
        self.policy.optimizer.step()
        self.muon.step()
