"""The main model with one cell's turn as a step."""

from functools import partial
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.compiled.jit import kernel, with_fixed_types
from cache_envs.model import Model
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.change import exchange, load_all
from cache_envs.models.small_cell.cost.prices import Prices, slowed
from cache_envs.models.small_cell.cost.serving import Requests, Service, new_service
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.observe.shortlist import Desk, shortlist
from cache_envs.models.small_cell.turns.form import Form, open_swaps
from cache_envs.models.small_cell.turns.moves import carry_out, decide
from cache_envs.models.small_cell.turns.rounds import Rounds

TURN_METRICS = ("slots", "next_cell")
"""Whether the step played a slot, without which its other figures are 0, and who moves next."""


@with_fixed_types
@kernel
def _take_turns(
    desk: Desk,
    coming: tuple[Prices, FloatArray, Service, Requests],
    taken: IntArray,
    last: int,
    actions: FloatArray,
    savings: FloatArray,
    shortlists: FloatArray,
    first: int,
    stop: int,
) -> None:
    """Move in each copy, and show the next cell its shortlist unless the turn was the `last`.

    With no room for `savings`, nothing of the `coming` slot is read.
    """
    (idle, slowness, service, requests), caches = coming, desk.caches
    for env in range(first, stop):
        cell = taken[env] % desk.rows.shape[1]
        fetched = decide(desk, env, cell, actions[env])
        if len(savings) and taken[env] == 0:
            load_all(service, requests, caches.placement[env], env)
        if len(savings):
            prices = slowed(idle, slowness[requests.phase[env]])
            savings[env] = 0.0 - exchange(prices, service, requests, caches, env, cell, fetched)
        else:
            carry_out(desk, env, cell, fetched)
        taken[env] += 1
        if taken[env] < last:
            shortlist(desk, env, taken[env] % desk.rows.shape[1], shortlists[env])


class TurnModel(Model[SmallCellConfig]):
    """The cells move one after another, and the slot of `slots` is played after the last move."""

    def __init__(self, slots: SmallCellModel, form: Form) -> None:
        super().__init__(slots.config, slots.num_envs)
        self.slots, self.rounds = slots, Rounds(slots.config, form, slots.num_envs)
        self.layout, self.action = self.rounds.layout, form.action
        self.turns = self.rounds.count * self.config.num_deciding
        self.horizon, self.unscored = slots.horizon * self.turns, slots.unscored * self.turns
        self.taken = np.zeros(self.num_envs, np.int64)
        """(envs,) turns so far in the slot."""
        self.savings = np.zeros(self.num_envs * (self.config.reward != "cost"))
        """(envs,) what the last move took off its slot's cost, if that is the reward."""
        self._replays = bool(len(self.savings) and slots.approximated)
        """Whether a saving takes serving the slot again, since the prices leave out some cost."""
        self._cost: FloatArray = np.zeros(self.num_envs)
        self._coming = new_service(self.config, self.num_envs)
        self._fresh = np.zeros(self.num_envs, np.bool_)

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        self.slots.reset(envs, keys)
        self.taken[envs], self._fresh[envs] = 0, True

    def observe(self) -> FloatArray:
        if self._fresh.any():
            self.rounds.begin(self.slots.observe(), self._fresh)
            self._fresh[:] = False
        return self.rounds.show(self.taken[:, None] % self.config.num_deciding)[:, 0]

    def step(self, actions: Any) -> tuple[FloatArray, FloatArray]:
        """The figures are those of `slots`, and then the `TURN_METRICS`."""
        slots, taken, last, count = self.slots, self.taken, self.turns, self.num_envs
        if np.count_nonzero(self._fresh):
            self.observe()
        if len(self.savings) and np.count_nonzero(taken) < count:
            slots.draw_ahead(self._coming, taken == 0)
            if self._replays:
                self._cost = slots.cost_with(self.rounds.desk.caches, self._coming)
        coming = slots.world.prices, slots.world.slowness, self._coming, slots.world.requests
        moves = np.array(actions, np.float32, order="C").reshape(count, -1)
        shortlists = np.empty((count, self.layout.size), np.float32)
        arguments = self.rounds.desk, coming, taken, last, moves, self.savings, shortlists
        threads.run(partial(_take_turns, *arguments), self.rounds.spans)
        if self._replays:
            before, self._cost = self._cost, slots.cost_with(self.rounds.desk.caches, self._coming)
            self.savings[:] = before - self._cost
        metrics, due = np.zeros((count, len(slots.metrics) + len(TURN_METRICS))), taken == last
        if playing := np.count_nonzero(due):
            some = due if playing < count else None
            drawn = self._coming if len(self.savings) else None
            seen, figures = slots.play(self.rounds.fractions(), some, drawn)
            metrics[due, :-2], metrics[:, -2], taken[due] = figures[due], due, 0
            self.rounds.begin(seen, due)
            shortlists = self.observe()
        metrics[:, -1] = taken % self.config.num_deciding
        return shortlists, metrics

    def action_masks(self) -> BoolArray:
        if self.config.actions != "swap":
            return super().action_masks()
        return open_swaps(self.observe())
