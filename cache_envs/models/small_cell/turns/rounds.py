"""A slot's moves: from a central observation, by shortlists, to an action in fractions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.compiled.jit import kernel, with_fixed_types
from cache_envs.demand.markov import new_chain
from cache_envs.demand.shot_noise import rise_slots
from cache_envs.models.small_cell.clock import PARTS, clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import new_caches
from cache_envs.models.small_cell.cost.prices import prices, wire_tiers
from cache_envs.models.small_cell.observe.central import observation_layout, units
from cache_envs.models.small_cell.observe.shortlist import (
    EXPECTED,
    ROWS,
    SHARES,
    UPCOMING,
    Desk,
    lay_out,
    shortlist,
)
from cache_envs.models.small_cell.turns.form import Form
from cache_envs.models.small_cell.turns.moves import carry_out, decide

READ = ("placement", "crossed", "fast", "slow", "sizes", "link_cells")
FORECASTS = ("popularity", "state", "earlier_days")
OF_TASKS = (*FORECASTS, "ages", "phase", "time_left")

Ask = Callable[[FloatArray, Any, BoolArray], tuple[Any, Any]]
"""From (n, size) shortlists, a state and (n,) episode starts, to n checked actions and a state."""


@with_fixed_types
@kernel
def _begin(
    desk: Desk, seen: FloatArray, at: tuple[int, ...], due: BoolArray, first: int, stop: int
) -> None:
    for env in range(first, stop):
        if due[env]:
            lay_out(desk, seen[env], at, env)


@with_fixed_types
@kernel
def _show(desk: Desk, cells: IntArray, out: FloatArray, first: int, stop: int) -> None:
    for env in range(first, stop):
        for i in range(cells.shape[1]):
            shortlist(desk, env, cells[env, i], out[env, i])


@with_fixed_types
@kernel
def _move(desk: Desk, cells: IntArray, actions: FloatArray) -> None:
    for env in range(len(cells)):
        for i in range(cells.shape[1]):
            carry_out(desk, env, cells[env, i], decide(desk, env, cells[env, i], actions[env, i]))


def _worth(config: SmallCellConfig) -> FloatArray:
    """As `Desk.worth`."""
    idle = prices(config)
    seconds, price = wire_tiers(config)
    spared = 1 - idle.transfer(seconds, price, 0) / max(idle.miss(1), 1e-30)
    worth = np.minimum.accumulate([*np.ones(config.max_links), *spared.clip(0.01)])
    return np.append(worth, 0).astype(np.float32)


def _new_desk(config: SmallCellConfig, envs: int, signals: int) -> Desk:
    cells, contents, links = config.num_caches, config.num_contents, config.num_links
    return Desk(
        caches=new_caches(config, envs),
        counts=np.zeros((envs, signals, cells + 1, contents), np.float32),
        totals=np.zeros((envs, signals, cells + 1), np.float32),
        mixed=np.zeros((envs, cells, contents), np.float32),
        lives=np.zeros((envs, 2, contents), np.float32),
        clock=np.zeros((envs, 4), np.float32),
        exposure=np.zeros((envs, 0 if config.observe_misses else cells, contents), np.float32),
        limit=np.full(envs, prices(config).fetch_limit),
        links=np.full((envs, config.num_users, links), -1, np.int32),
        starts=np.zeros((envs, cells + 2), np.int32),
        audience=np.zeros((envs, config.num_users * links), np.int32),
        residents=np.zeros((envs, cells), np.float32),
        rows=np.zeros((envs, config.num_deciding, ROWS), np.int32),
        room=np.zeros((envs, cells)),
        homes=np.zeros((envs, cells), np.int32),
        weights=np.zeros((envs, cells), np.float32),
        work=np.zeros((envs, 5, max(contents, len(SHARES) * ROWS)), np.float32),
        unit=float(units(config).requests),
        worth=_worth(config),
    )


class Rounds:
    """The moves of one slot in a batch of copies. In a round, every cell moves once."""

    def __init__(self, config: SmallCellConfig, form: Form, num_envs: int = 0) -> None:
        self.config, self.form, self.count = config, form, form.turns_under(config)
        self.central, self.layout = observation_layout(config), form.layout
        self._forecasts = [name for name in FORECASTS if name in self.central.parts]
        self._has_more = not self.central.parts.keys().isdisjoint(OF_TASKS)
        self._at = tuple(self.central.slices[name].start for name in READ)
        self._laws, self._idle_limit = new_chain(config, 0).laws, prices(config).fetch_limit
        self._make_room(num_envs)

    def _make_room(self, num_envs: int) -> None:
        cells = self.config.num_deciding
        self.desk = _new_desk(self.config, num_envs, 4 if self._forecasts else 2)
        self.everyone = np.tile(np.arange(cells), (num_envs, 1))
        self.spans = threads.split(num_envs, cells * self.config.num_contents)

    def begin(self, observations: FloatArray, due: BoolArray | None = None) -> None:
        """Start a slot from (envs, size) central observations, in all copies or in those `due`."""
        observations = np.require(observations, np.float32, ["C", "A", "W"])
        due = np.ones(len(observations), np.bool_) if due is None else due
        if not self.config.observe_misses:
            observations = self._while_held(observations, due)
        if self._has_more:
            self._read_task(self.central.views(observations[due]), due)
        threads.run(partial(_begin, self.desk, observations, self._at, due), self.spans)

    def _while_held(self, observations: FloatArray, due: BoolArray) -> FloatArray:
        """A copy in which both averages are a cache's hits for each slot that it held a content."""
        seen = self.central.views(observations := observations.copy())
        self.desk.exposure[due] = seen["exposure"][due]
        seen["slow"] /= seen["exposure"] + 0.5 / self.config.slow_slots
        seen["fast"][:] = seen["slow"]
        return observations

    def _read_task(self, seen: dict[str, FloatArray], due: BoolArray) -> None:
        """Take what a task adds to the central observation."""
        desk, config = self.desk, self.config
        if self._forecasts:
            if "popularity" in seen or "state" in seen:
                law = seen["popularity"] if "popularity" in seen else seen["state"] @ self._laws
                load = seen["slow"].sum(axis=2, keepdims=True) + 1e-6
                now = load * law.reshape(len(law), -1, config.num_contents)
            else:
                now = seen["earlier_days"][:, :, 0]
            desk.counts[due, EXPECTED, :-1] = now
            desk.counts[due, UPCOMING, :-1] = seen["earlier_days"][:, :, 1] if config.daily else now
        if "ages" in seen:
            rises = rise_slots(config)
            kinds = np.rint(seen["kinds"] * (len(rises) - 1)).astype(np.int64)
            ages = seen["ages"] * rises[-1]
            desk.lives[due, 0] = ages / (ages + rises[kinds])
            desk.lives[due, 1] = (kinds + 1) / len(rises)
        if "time_left" in seen:
            desk.lives[due, 1] = 1 / (seen["time_left"] * (config.lifetime_slots or 1))
        if "phase" in seen:
            phase = np.rint(seen["phase"] * config.day_slots).astype(np.int64)
            slowness, angle = clock(config).slowness[phase], 2 * np.pi * phase / config.day_slots
            done = phase * PARTS % config.day_slots / config.day_slots
            desk.clock[due] = np.c_[1 - 1 / slowness, np.sin(angle), np.cos(angle), done]
            desk.limit[due] = self._idle_limit / slowness

    def show(self, cells: IntArray) -> FloatArray:
        """(envs, n, size) the shortlists of these (envs, n) cells."""
        out = np.empty((*cells.shape, self.layout.size), np.float32)
        threads.run(
            partial(_show, self.desk, np.ascontiguousarray(cells, np.int64), out), self.spans
        )
        return out

    def move(self, cells: IntArray, actions: Any) -> None:
        """Carry out a checked action for each of these (envs, n) cells, on its last shortlist."""
        moves = np.array(actions, np.float32, order="C").reshape(*cells.shape, -1)
        _move(self.desk, np.ascontiguousarray(cells, np.int64), moves)

    def fractions(self) -> FloatArray:
        """(envs, cells × contents) the action that asks for what the moves have led to."""
        placement = self.desk.caches.placement[:, : self.config.num_deciding]
        return (2 * placement - 1).reshape(len(placement), -1)

    def play(
        self, observations: FloatArray, ask: Ask, state: Any = None, starts: Any = None
    ) -> tuple[FloatArray, Any]:
        """Let a policy make all of a slot's moves, in any batch. It is told of no saving."""
        if len(observations) != len(self.everyone):
            self._make_room(len(observations))
        self.begin(observations)
        groups = [self.everyone] if self.form.together else self.everyone.T[..., None]
        starts = np.broadcast_to(False if starts is None else starts, len(observations))
        starts = starts.repeat(groups[0].shape[1])
        for _ in range(self.count):
            for cells in groups:
                actions, state = ask(self.show(cells).reshape(cells.size, -1), state, starts)
                self.move(cells, actions)
                starts = np.zeros_like(starts)
        return self.fractions(), state
