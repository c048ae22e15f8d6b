"""The model of `SmallCellCaching-v0`."""

from functools import partial

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.data import read_trace
from cache_envs.forking import safely
from cache_envs.model import Continuous, FigureBase, Model, Players
from cache_envs.models.small_cell import memory
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.serving import METRICS
from cache_envs.models.small_cell.network.movement import new_movement
from cache_envs.models.small_cell.network.positions import place_requests, read_places
from cache_envs.models.small_cell.observe.by_cell import local_layout, observe_locally
from cache_envs.models.small_cell.observe.central import observation_layout
from cache_envs.models.small_cell.picture.traffic import last_traffic, present_demand
from cache_envs.models.small_cell.recording import Recording, record
from cache_envs.models.small_cell.requests.drawn import Drawn
from cache_envs.models.small_cell.requests.patterned import Patterned
from cache_envs.models.small_cell.requests.replayed import Replayed
from cache_envs.models.small_cell.requests.schedule import prepare
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.slot import step_kernel
from cache_envs.models.small_cell.world import new_world


class SmallCellModel(Model[SmallCellConfig]):
    """Cells choose what to hold each slot, and pay for delay, backhaul and storage."""

    config_type = SmallCellConfig
    metrics = METRICS
    size_cure = memory.SIZE_CURE
    picture_inches = (6.4, 6.4)
    _before_moving: FloatArray | None = None

    @classmethod
    def memory_bytes(cls, config: SmallCellConfig, num_envs: int) -> int:
        return memory.memory_bytes(config, num_envs)

    def __init__(self, config: SmallCellConfig, num_envs: int) -> None:
        places, replay = read_places(config), None
        if places:
            config = places.config
            self.check_size(config, num_envs)
        if config.trace:
            trace = safely(read_trace, config.trace, config)
            replay = prepare(config, place_requests(trace, places) if places else trace)
            config = replay.config
            self.check_size(config, num_envs, memory.replay_bytes(replay, num_envs))
        super().__init__(config, num_envs)
        self.movement = new_movement(config, num_envs, places)
        drawn = Patterned if config.patterned else Drawn
        self.source: RequestSource = (
            Replayed(replay, num_envs) if replay else drawn(config, num_envs, self.movement)
        )
        self.world = new_world(config, num_envs, self.source.most_requests)
        self.layout = observation_layout(config)
        self.action = Continuous(config.num_cells * config.num_contents)
        self.horizon = config.horizon
        self.spans = threads.split(num_envs, self.action.size)
        self.players: Players = Players("cell", config.num_cells, local_layout(config), add_up=True)

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        world, caches, tallies = self.world, self.world.caches, self.world.tallies
        world.keys[envs] = keys
        for array in (caches.placement, caches.crossed, tallies.last, tallies.fast, tallies.slow):
            array[envs] = 0
        world.slots[envs] = world.service.sent[envs] = caches.replaced[envs] = 0
        self.movement.start(world.network, envs, keys, self.source.pinned)
        self.source.start(world, envs)

    def redraw(self, keys: IntArray) -> None:
        self.world.keys[:] = keys
        self.source.redraw(self.world)

    def observe(self) -> FloatArray:
        return self._run(np.empty((0, 0), np.float32))[0]

    def step(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        self.source.prepare(self.world)
        if self.watched:
            self._before_moving = self.world.network.users.copy()
        return self._run(np.ascontiguousarray(actions, np.float32))

    def _run(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        world, source, movement = self.world, self.source, self.movement
        observations = np.empty((self.num_envs, self.layout.size), np.float32)
        metrics = np.empty((self.num_envs, len(METRICS)))
        step = step_kernel(type(source), type(movement))  # type: ignore[arg-type]
        state = world, source.state, movement.state, movement.regions(world.network)
        threads.run(partial(step, *state, actions, observations, metrics), self.spans)
        for name, part in source.revealed(world).items():
            observations[:, self.layout.slices[name]] = part.reshape(self.num_envs, -1)
        return observations, metrics

    def split_observations(self, observations: FloatArray) -> FloatArray:
        return observe_locally(self.config, self.layout, self.players.layout, observations)

    def player_costs(self) -> FloatArray:
        """Its users' delay, its backhaul and its storage. These add up to the network's cost."""
        costs: FloatArray = self.world.service.cell_costs.sum(axis=2)
        return costs

    def record(self) -> Recording:
        return record(self)

    def draw(self, figure: FigureBase, env: int) -> None:
        from cache_envs.models.small_cell.picture.drawing import draw_slot

        world, network, done = self.world, self.world.network, int(self.world.slots[env])
        users = self._before_moving if done and self._before_moving is not None else network.users
        traffic = last_traffic(world, env, users[env])
        demand = present_demand(world, self.source, env)
        placement = world.caches.placement[env]
        draw_slot(figure, self.config, done, network.sites[env], traffic, placement, demand)
