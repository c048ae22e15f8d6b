"""The model of `SmallCellCaching-v0`."""

from functools import partial

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.model import Continuous, FigureBase, Model, Players
from cache_envs.models.small_cell import memory
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.change import find_contributions, find_savings
from cache_envs.models.small_cell.cost.serving import METRICS, Service
from cache_envs.models.small_cell.network import new_movement
from cache_envs.models.small_cell.network.positions import read_files
from cache_envs.models.small_cell.observe.by_cell import local_layout, observe_locally
from cache_envs.models.small_cell.observe.central import observation_layout
from cache_envs.models.small_cell.picture.traffic import last_traffic, present_demand
from cache_envs.models.small_cell.recording import Recording, record
from cache_envs.models.small_cell.requests.drawn import Drawn
from cache_envs.models.small_cell.requests.patterned import Patterned
from cache_envs.models.small_cell.requests.replayed import Replayed
from cache_envs.models.small_cell.requests.schedule import prepare
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.slot import ADVANCE, DRAW, OBSERVE, SERVE, WHOLE_SLOT, step_kernel
from cache_envs.models.small_cell.upkeep import new_upkeep
from cache_envs.models.small_cell.world import World, new_world

NONE = np.empty((0, 0), np.float32)


class SmallCellModel(Model[SmallCellConfig]):
    """Cells choose what to hold each slot, and pay for delay, backhaul and storage."""

    config_type = SmallCellConfig
    metrics = METRICS
    size_cure = memory.SIZE_CURE
    picture_inches = (6.4, 6.4)
    widths: tuple[float, ...] = ()
    """A learner sets these to be told each slot's `savings`, as `find_savings` gives them."""

    @classmethod
    def memory_bytes(cls, config: SmallCellConfig, num_envs: int) -> int:
        return memory.memory_bytes(config, num_envs)

    def __init__(self, config: SmallCellConfig, num_envs: int) -> None:
        (config, places, trace), replay = read_files(config), None
        if places or config.wires:
            self.check_size(config, num_envs)
        if trace:
            replay = prepare(config, trace)
            config = replay.config
            self.check_size(config, num_envs, memory.replay_bytes(replay, num_envs))
        super().__init__(config, num_envs)
        self.movement = new_movement(config, num_envs, places)
        drawn = Patterned if config.patterned else Drawn
        self.source: RequestSource = (
            Replayed(replay, num_envs) if replay else drawn(config, num_envs, self.movement)
        )
        self.upkeep = new_upkeep(config, num_envs)
        self.world = new_world(config, num_envs, self.source.most_requests)
        self.layout = observation_layout(config)
        self.action = Continuous(config.num_deciding * config.num_contents)
        self.horizon, self.unscored = config.episode_slots, config.unscored_slots
        self.spans = threads.split(num_envs, self.action.size)
        local = local_layout(config)
        self.players: Players = Players("cell", config.num_deciding, local, add_up=True)
        marginal = config.player_reward == "marginal"
        self.contributions = np.zeros((num_envs, config.num_deciding * marginal))
        self._stages = np.zeros(num_envs, np.int64)
        self._before_moving = np.zeros_like(self.world.network.users)

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        world, caches, tallies = self.world, self.world.caches, self.world.tallies
        world.keys[envs] = keys
        for array in (caches.placement, caches.crossed, tallies.last, tallies.fast, tallies.slow):
            array[envs] = 0
        world.slots[envs] = world.service.sent[envs] = caches.replaced[envs] = 0
        self.movement.start(world.network, envs, keys, self.source.pinned)
        self.source.start(world, envs)
        self.upkeep.start(world, self.source.in_rows, envs)

    def redraw(self, keys: IntArray) -> None:
        self.world.keys[:] = keys
        self.source.redraw(self.world)
        self.upkeep.start(self.world, self.source.in_rows, np.arange(self.num_envs))

    def observe(self) -> FloatArray:
        return self._run(self.world, OBSERVE)[0]

    def step(self, actions: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.play(actions)

    def play(
        self, actions: FloatArray, playing: BoolArray | None = None, drawn: Service | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """`step`, perhaps only in the (envs,) copies `playing`. Ignore the rows of the others.

        Args:
            drawn: what `draw_ahead` has filled for this slot, if anything.
        """
        world, actions = self.world, np.ascontiguousarray(actions, np.float32)
        self.source.prepare(world, playing)
        if self.watched:
            where = True if playing is None else playing[:, None, None]
            np.copyto(self._before_moving, world.network.users, where=where)
        elif drawn:  # A picture reads the world's own service.
            return self._run(world._replace(service=drawn), WHOLE_SLOT - DRAW, playing, actions)
        if not (self.contributions.size or self.widths):
            return self._run(world, WHOLE_SLOT, playing, actions)
        _, metrics = self._run(world, DRAW | SERVE, playing, actions)
        served = world.prices, world.slowness, world.service, world.requests, world.caches
        if self.contributions.size:
            find_contributions(*served, self.contributions)
        if self.widths:
            self.savings = np.empty((len(self.widths), *world.caches.placement.shape), np.float32)
            find_savings(*served, np.array(self.widths), self.savings)
        return self._run(world, ADVANCE | OBSERVE, playing)[0], metrics

    def draw_ahead(self, service: Service, due: BoolArray) -> None:
        """Draw the coming requests, and into `service` their sources. Only rewards may look."""
        self._run(self.world._replace(service=service), DRAW, due)

    def _run(
        self, world: World, stages: int, due: BoolArray | None = None, actions: FloatArray = NONE
    ) -> tuple[FloatArray, FloatArray]:
        source, movement, upkeep, each = self.source, self.movement, self.upkeep, self._stages
        each[:] = stages if due is None else stages * due
        size = self.layout.size if stages & OBSERVE else 0
        observations = np.empty((self.num_envs, size), np.float32)
        metrics = np.empty((self.num_envs, len(METRICS)))
        step = step_kernel(type(source), type(movement), type(upkeep))  # type: ignore[arg-type]
        state = world, source.state, movement.state, upkeep.state, source.in_rows
        arrays = movement.regions(world.network), each, actions, observations, metrics
        threads.run(partial(step, *state, *arrays), self.spans)
        shown = source.revealed(world) | movement.revealed() | upkeep.revealed() if size else {}
        for name, part in shown.items():
            observations[:, self.layout.slices[name]] = part.reshape(self.num_envs, -1)
        return observations, metrics

    def split_observations(self, observations: FloatArray) -> FloatArray:
        return observe_locally(self.config, self.layout, self.players.layout, observations)

    def player_costs(self) -> FloatArray:
        """Its users' delay, its backhaul and its storage. These add up to the network's cost.

        The cells share what the macro cache costs.
        """
        costs: FloatArray = self.world.service.cell_costs.sum(axis=2)
        if self.config.macro_cache_size:
            costs[:, :-1] += costs[:, -1:] / self.config.num_cells
            costs[:, -1] = 0
        return costs[:, : self.players.count]

    def player_rewards(self, extra: FloatArray) -> FloatArray:
        """The macro cache's own users are all users, so its own cost is the network's."""
        if self.config.player_reward == "marginal":
            return self.contributions - extra[:, None]
        team = self.player_costs().sum(axis=1) + extra
        rewards = np.repeat(-team[:, None], self.players.count, axis=1)
        if self.config.player_reward == "own":
            cells = self.config.num_cells
            rewards[:, :cells] = super().player_rewards(extra)[:, :cells]
        return rewards

    def record(self) -> Recording:
        return record(self)

    def draw(self, figure: FigureBase, env: int) -> None:
        from cache_envs.models.small_cell.picture.drawing import draw_slot

        world, network, done = self.world, self.world.network, int(self.world.slots[env])
        users = self._before_moving if done and self.watched else network.users
        traffic = last_traffic(world, env, users[env])
        demand = present_demand(world, self.source, self.upkeep, env)
        placement = world.caches.placement[env]
        draw_slot(figure, self.config, done, network.sites[env], traffic, placement, demand)
