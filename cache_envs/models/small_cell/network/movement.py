"""How users move: not at all, by a random walk, or to work and back."""

from typing import Any, NamedTuple

import numpy as np

from cache_envs import geometry
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import fill_normal, subkeys, uniforms
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.keys import LAYOUT, MOVES, TRIPS, slot_key
from cache_envs.models.small_cell.network.positions import Places, draw_positions, draw_users
from cache_envs.models.small_cell.network.radio import Network, lay_out, survey

MORNING, EVENING = 8.0, 18.0
"""The hours at which the mean commuter is half-way."""
SPREAD_HOURS, TRIP_HOURS = 0.75, 1.0
PARTS_AT_WORK = (1, 2, 3)
"""The parts of the day that commuters spend mostly at work: 07:00 to 19:00."""


class Movement:
    """Users who stay where they are. A subclass has its own `state` and `move`."""

    state: Any = ()
    """The arrays that `move` works on."""
    keeps_taste = False
    """Whether a user's taste stays as it moves, rather than follow its nearest cell."""

    def __init__(self, config: SmallCellConfig, num_envs: int, places: Places | None) -> None:
        self.config, self.places = config, places

    def start(self, network: Network, envs: IntArray, keys: IntArray, pinned: bool) -> None:
        """Place and connect the cells and users of new episodes, as in `draw_positions`."""
        layout = subkeys(keys, LAYOUT)
        positions = draw_positions(self.config, self.places, layout, pinned)
        network.sites[envs], network.users[envs] = positions
        lay_out(self.config, network, envs, layout)

    @staticmethod
    @kernel
    def move(state: Any, points: FloatArray, env: int, key: int, slot: int) -> bool:
        """Take the (users, 2) points to where they are in a slot, and say whether any moved."""
        return False

    def regions(self, network: Network) -> IntArray:
        """(envs, users, any) in the first column, the cell whose region's taste each user has."""
        return network.in_reach

    def revealed(self) -> dict[str, FloatArray]:
        """Its own parts of the observation, as they are stored."""
        return {}

    def usual_day(self, network: Network, env: int) -> IntArray:
        """(slots in a day, users) each user's nearest cell, as far as it can be foreseen."""
        return np.tile(self.regions(network)[env, :, 0], (self.config.day_slots, 1))


class Walk(NamedTuple):
    heading: FloatArray
    """(envs, users) in radians."""
    stride: float
    side: float


@kernel
def walk(state: Walk, points: FloatArray, env: int, key: int, slot: int) -> bool:
    turns = slot_key(key, MOVES, slot - 1)
    geometry.move(turns, points, state.heading[env], state.stride, state.side)
    return True


class Walking(Movement):
    move = staticmethod(walk)

    def __init__(self, config: SmallCellConfig, num_envs: int, places: Places | None) -> None:
        super().__init__(config, num_envs, places)
        stride = config.speed_mps * config.slot_seconds
        self.state = Walk(np.zeros((num_envs, config.num_users)), stride, config.area_m)

    def start(self, network: Network, envs: IntArray, keys: IntArray, pinned: bool) -> None:
        super().start(network, envs, keys, pinned)
        turns = uniforms(subkeys(subkeys(keys, LAYOUT), 2), self.config.num_users)
        self.state.heading[envs] = 2 * np.pi * turns


class Commute(NamedTuple):
    """The arrays after `hours` have the environment first."""

    hours: FloatArray
    homes: FloatArray
    """(users, 2) in metres."""
    workplaces: FloatArray
    lateness: FloatArray
    """(2 × users,) today's standard normal draws for the two trips."""


@kernel
def _done(hour: float, middle: float, lateness: float) -> float:
    late = SPREAD_HOURS * min(max(lateness, -4.0), 4.0)
    return min(max(0.5 + (hour - middle - late) / TRIP_HOURS, 0.0), 1.0)


class Commuting(Movement):
    """Trips at times drawn around two rush hours. Users keep the taste of their home's region."""

    keeps_taste = True

    def __init__(self, config: SmallCellConfig, num_envs: int, places: Places | None) -> None:
        super().__init__(config, num_envs, places)
        homes, workplaces = np.zeros((2, num_envs, config.num_users, 2))
        lateness = np.zeros((num_envs, 2 * config.num_users))
        self.state = Commute(clock(config).hours, homes, workplaces, lateness)
        self.home_cells = np.zeros((num_envs, config.num_users, 1), np.int32)

    def start(self, network: Network, envs: IntArray, keys: IntArray, pinned: bool) -> None:
        super().start(network, envs, keys, pinned)
        state, layout = self.state, subkeys(keys, LAYOUT)
        state.workplaces[envs] = draw_users(self.config, self.places, layout, at_work=True)
        state.homes[envs] = network.users[envs]
        self.home_cells[envs] = network.in_reach[envs, :, :1]
        for env, key in zip(envs, keys, strict=True):
            if self.move(state, network.users[env], env, key, 0):
                survey(self.config, network, np.array([env]))

    @staticmethod
    @kernel
    def move(state: Commute, points: FloatArray, env: int, key: int, slot: int) -> bool:
        phase, lateness, moved = slot % len(state.hours), state.lateness[env], False
        if phase == 0:
            fill_normal(slot_key(key, TRIPS, slot), lateness)
        hour, homes, workplaces = state.hours[phase], state.homes[env], state.workplaces[env]
        for user in range(len(points)):
            there, back = lateness[2 * user], lateness[2 * user + 1]
            way = _done(hour, MORNING, there) - _done(hour, EVENING, back)
            for axis in range(2):
                place = (1 - way) * homes[user, axis] + way * workplaces[user, axis]
                moved |= place != points[user, axis]
                points[user, axis] = place
        return moved

    def regions(self, network: Network) -> IntArray:
        return self.home_cells

    def usual_day(self, network: Network, env: int) -> IntArray:
        cells, points = super().usual_day(network, env), network.users[env].copy()
        punctual, sites = self.state._replace(lateness=0 * self.state.lateness), network.sites[env]
        for phase in range(1, len(cells)):
            cells[phase] = cells[phase - 1]
            if self.move(punctual, points, env, 0, phase):
                found, _ = geometry.nearest_sites(points, sites, 1, 0.0, network.by_x[env])
                cells[phase] = found[:, 0]
        return cells
