"""The model of `SmallCellCaching-v0`."""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.compiled.rng import subkeys
from cache_envs.data import read_trace
from cache_envs.forking import safely
from cache_envs.model import Continuous, FigureBase, Model, Players
from cache_envs.models.small_cell import memory, slot
from cache_envs.models.small_cell.caches import new_caches
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.neighbourhood import local_layout, observe_locally
from cache_envs.models.small_cell.network import lay_out, new_network, radio_constants
from cache_envs.models.small_cell.observation import observation_layout, units
from cache_envs.models.small_cell.patterned_source import PatternedSource
from cache_envs.models.small_cell.places import draw_positions, place_requests, read_places
from cache_envs.models.small_cell.prices import prices
from cache_envs.models.small_cell.recording import Recording, record
from cache_envs.models.small_cell.replay import prepare
from cache_envs.models.small_cell.requests import new_requests, new_tallies
from cache_envs.models.small_cell.service import METRICS, new_service
from cache_envs.models.small_cell.sources import SyntheticSource, TraceSource
from cache_envs.models.small_cell.traffic import last_traffic, present_demand


class SmallCellModel(Model[SmallCellConfig]):
    """Cells choose what to hold each slot, and pay for delay, backhaul and storage."""

    config_type = SmallCellConfig
    metrics = METRICS
    size_cure = memory.SIZE_CURE
    picture_inches = (6.4, 6.4)
    _before_moving: tuple[FloatArray, IntArray] | None = None

    @classmethod
    def memory_bytes(cls, config: SmallCellConfig, num_envs: int) -> int:
        return memory.memory_bytes(config, num_envs)

    def __init__(self, config: SmallCellConfig, num_envs: int) -> None:
        self.source: SyntheticSource | TraceSource
        self.places = read_places(config)
        if self.places:
            config = self.places.config
            self.check_size(config, num_envs)
        if config.trace:
            trace = safely(read_trace, config.trace, config)
            replay = prepare(config, place_requests(trace, self.places) if self.places else trace)
            self.check_size(replay.config, num_envs, memory.replay_bytes(replay, num_envs))
            config, self.source = replay.config, TraceSource(replay, num_envs)
        elif config.patterned:
            self.source = PatternedSource(config, num_envs, observation_layout(config), self.places)
        else:
            self.source = SyntheticSource(config, num_envs)
        super().__init__(config, num_envs)
        self.layout = observation_layout(config)
        self.action = Continuous(config.num_cells * config.num_contents)
        self.horizon = config.horizon
        self.spans = threads.split(num_envs, self.action.size)
        self.players: Players = Players("cell", config.num_cells, local_layout(config), add_up=True)
        self.world = slot.World(
            radio=radio_constants(config),
            prices=prices(config),
            units=units(config),
            coded=config.coded,
            content_bits=config.content_bits,
            keys=np.zeros(num_envs, np.int64),
            slots=np.zeros(num_envs, np.int64),
            replaced=np.zeros((num_envs, config.num_contents), np.float32),
            network=new_network(config, num_envs),
            caches=new_caches(config, num_envs),
            requests=new_requests(num_envs, self.source.most_requests),
            tallies=new_tallies(config, num_envs),
            service=new_service(config, num_envs),
        )

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        world, caches, tallies = self.world, self.world.caches, self.world.tallies
        world.keys[envs] = keys
        for array in (caches.placement, caches.crossed, tallies.last, tallies.fast, tallies.slow):
            array[envs] = 0
        world.slots[envs] = world.service.sent[envs] = 0
        network, layout_keys = world.network, subkeys(keys, slot.LAYOUT)
        positions = draw_positions(self.config, self.places, layout_keys, self.source.pinned)
        network.sites[envs], network.users[envs] = positions
        lay_out(self.config, network, envs, layout_keys)
        self.source.start(world, envs)

    def redraw(self, keys: IntArray) -> None:
        self.world.keys[:] = keys
        if isinstance(self.source, TraceSource):
            self.source.start(self.world, np.arange(self.num_envs))

    def observe(self) -> FloatArray:
        observations = np.empty((self.num_envs, self.layout.size), np.float32)
        slot.observe_all(self.world, 0, self.num_envs, observations)
        if isinstance(self.source, SyntheticSource):
            self.source.observe(self.world, observations)
        return self._with_revealed(observations)

    def step(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        observations = np.empty((self.num_envs, self.layout.size), np.float32)
        metrics = np.empty((self.num_envs, len(METRICS)))
        self.source.prepare(self.world)
        if self.watched and (self.config.speed_mps or self.config.commuting):
            self._before_moving = self.world.network.users.copy(), self.world.network.heard.copy()
        arrays = np.ascontiguousarray(actions, np.float32), observations, metrics
        threads.run(lambda *span: self.source.step(self.world, *span, *arrays), self.spans)
        return self._with_revealed(observations), metrics

    def _with_revealed(self, observations: FloatArray) -> FloatArray:
        asked = self.config.observe_popularity != "no" or self.config.observe_categories
        if asked and isinstance(self.source, SyntheticSource):
            for name, part in self.source.revealed(self.world).items():
                observations[:, self.layout.slices[name]] = part.reshape(self.num_envs, -1)
        return observations

    def split_observations(self, observations: FloatArray) -> FloatArray:
        return observe_locally(self.config, self.layout, self.players.layout, observations)

    def player_costs(self) -> FloatArray:
        """Its users' delay, its backhaul and its storage. These add up to the network's cost."""
        costs: FloatArray = self.world.service.cell_costs.sum(axis=2)
        return costs

    def record(self) -> Recording:
        return record(self)

    def draw(self, figure: FigureBase, env: int) -> None:
        from cache_envs.models.small_cell.picture import draw_slot

        world, network, done = self.world, self.world.network, int(self.world.slots[env])
        users, heard = (done and self._before_moving) or (network.users, network.heard)
        traffic = last_traffic(world, env, users[env], heard[env])
        demand = present_demand(self.config, world, self.source, env)
        placement = world.caches.placement[env]
        draw_slot(figure, self.config, done, network.sites[env], traffic, placement, demand)
