"""Users who arrive, pass and leave: vehicles on a road, or the users of a file of tracks.

Each has a row of the users' arrays while it is there, and the taste of a region drawn for it.
"""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import inlined, kernel
from cache_envs.compiled.rng import derive, generator, subkeys, uniform, uniforms
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.keys import LAYOUT, MOVES, TRIPS
from cache_envs.models.small_cell.network.movement import Movement
from cache_envs.models.small_cell.network.positions import Places, draw_sites
from cache_envs.models.small_cell.network.radio import Network, lay_out
from cache_envs.places.routes import INSTANT, Routes

LANE_M = 4.0
"""As in the freeway case of 3GPP TR 36.885."""


class Roster(NamedTuple):
    """Who has each row. The arrays are (envs, users)."""

    who: IntArray
    """A number for each user of the episode, or -1 in an empty row."""
    arrived: FloatArray
    """1 where the row has just been given to its user."""
    regions: IntArray
    """(1,) more: as `Movement.regions` gives them."""
    num_cells: int
    middle: tuple[float, float]
    """Under a log, where a user stands in when nobody is there. Otherwise NaN."""


@inlined
def _seat(roster: Roster, env: int, key: int, row: int, who: int) -> None:
    arrived = roster.arrived[env, row] = who >= 0 and who != roster.who[env, row]
    roster.who[env, row] = who
    if arrived:
        roster.regions[env, row, 0] = int(uniform(derive(key, TRIPS), who) * roster.num_cells)


@kernel
def _clear_empty_rows(roster: Roster, points: FloatArray, env: int) -> None:
    anybody = False
    for row in range(len(points)):
        anybody |= roster.who[env, row] >= 0
        if roster.who[env, row] < 0:
            points[row, 0] = points[row, 1] = np.nan
    if not anybody:
        points[0, 0], points[0, 1] = roster.middle


class Passing(Movement):
    keeps_taste = True

    def new_roster(self, num_envs: int) -> Roster:
        config, rows = self.config, (num_envs, self.config.num_users)
        x, y = self.places.box / 2 if self.places else (config.area_m / 2,) * 2
        return Roster(
            who=np.zeros(rows, np.int64),
            arrived=np.zeros(rows, np.float32),
            regions=np.zeros((*rows, 1), np.int32),
            num_cells=config.num_cells,
            middle=(float(x), float(y)) if config.trace else (np.nan, np.nan),
        )

    def start(self, network: Network, envs: IntArray, keys: IntArray, pinned: bool) -> None:
        layout, roster = subkeys(keys, LAYOUT), self.state.roster
        network.sites[envs] = draw_sites(self.config, self.places, layout)
        roster.who[envs], roster.regions[envs] = -1, 0
        for env, key in zip(envs, keys, strict=True):
            self.move(self.state, network.users[env], env, key, 0)
        lay_out(self.config, network, envs, layout)

    def regions(self, network: Network) -> IntArray:
        regions: IntArray = self.state.roster.regions
        return regions

    def revealed(self) -> dict[str, FloatArray]:
        return {"arrived": self.state.roster.arrived}

    def usual_day(self, network: Network, env: int) -> IntArray:
        """Nobody is expected back, so any user is as likely at any cell."""
        shape = self.config.day_slots, self.config.num_users
        return generator(network.keys[env]).integers(self.config.num_cells, size=shape)


class Road(NamedTuple):
    roster: Roster
    length: float
    cycle: float
    """A row gets a new vehicle whenever traffic has moved on by so many metres."""
    stride: float
    lanes: int


class Driving(Passing):
    """In each cycle of a row, one vehicle enters at a random time, and drives the whole road."""

    def __init__(self, config: SmallCellConfig, num_envs: int, places: Places | None) -> None:
        super().__init__(config, num_envs, places)
        cycle = config.area_m * config.num_users / config.mean_users
        stride = config.speed_mps * config.slot_seconds
        self.state = Road(
            self.new_roster(num_envs), config.area_m, cycle, stride, config.road_lanes
        )

    @staticmethod
    @kernel
    def move(state: Road, points: FloatArray, env: int, key: int, slot: int) -> bool:
        roster, length, cycle, stride, lanes = state
        for row in range(len(points)):
            own = derive(derive(key, MOVES), row)
            cycles = uniform(own, -1) + slot * stride / cycle
            vehicle = derive(own, int(cycles))
            way = (cycles - int(cycles)) * cycle - uniform(vehicle, 0) * (cycle - length)
            lane = int(uniform(vehicle, 1) * lanes)
            points[row, 0] = way if 2 * lane < lanes else length - way
            points[row, 1] = length / 2 + (lane - (lanes - 1) / 2) * LANE_M
            who = int(cycles) * len(points) + row if 0 <= way <= length else -1
            _seat(roster, env, key, row, who)
        _clear_empty_rows(roster, points, env)
        return True


class Tour(NamedTuple):
    roster: Roster
    routes: Routes
    offsets: IntArray
    """(envs,) the slot of the tracks at which each episode began."""
    slot_seconds: float
    period: int
    """Slots after which the tracks begin again."""


class Tracked(Passing):
    """A user moves in straight lines between its recorded positions."""

    def __init__(self, config: SmallCellConfig, num_envs: int, places: Places | None) -> None:
        super().__init__(config, num_envs, places)
        routes = places and places.routes
        assert routes
        self.slots = routes.slots(config.slot_seconds)
        period, offsets = self.slots if config.trace else 2**62, np.zeros(num_envs, np.int64)
        roster = self.new_roster(num_envs)
        self.state = Tour(roster, routes, offsets, config.slot_seconds, period)

    def start(self, network: Network, envs: IntArray, keys: IntArray, pinned: bool) -> None:
        if self.config.track_windows:
            places = max(self.slots - self.config.horizon + 1, 1)
            self.state.offsets[envs] = uniforms(subkeys(keys, MOVES)) * places
        super().start(network, envs, keys, pinned)

    @staticmethod
    @kernel
    def move(state: Tour, points: FloatArray, env: int, key: int, slot: int) -> bool:
        starts, time, place, user = state.routes
        now = (state.offsets[env] + slot) % state.period * state.slot_seconds
        for row in range(len(points)):
            after, high, who = starts[row], starts[row + 1], -1
            while after < high:
                middle = (after + high) // 2
                if time[middle] <= now + INSTANT:
                    after = middle + 1
                else:
                    high = middle
            last = after - 1
            if last >= starts[row] and now - time[last] <= INSTANT:
                who, points[row, 0], points[row, 1] = user[last], place[last, 0], place[last, 1]
            elif starts[row] < after < starts[row + 1] and user[after] == user[last]:
                who, way = user[last], (now - time[last]) / (time[after] - time[last])
                for axis in range(2):
                    points[row, axis] = (1 - way) * place[last, axis] + way * place[after, axis]
            _seat(state.roster, env, key, row, -1 if np.isnan(points[row, 0]) else who)
        _clear_empty_rows(state.roster, points, env)
        return True
