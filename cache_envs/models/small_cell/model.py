"""The model of `SmallCellCaching-v0`."""

from collections.abc import Mapping
from functools import partial
from inspect import getattr_static
from types import FunctionType
from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.errors import InputError
from cache_envs.model import Continuous, FigureBase, Model, Players
from cache_envs.models.small_cell import memory
from cache_envs.models.small_cell.by_request import list_requests
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.change import find_contributions, find_savings
from cache_envs.models.small_cell.cost.placing import Caches
from cache_envs.models.small_cell.cost.serving import Service, new_service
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
from cache_envs.models.small_cell.slopes import linearise
from cache_envs.models.small_cell.slot import (
    ADVANCE,
    DRAW,
    OBSERVE,
    PLACE,
    SERVE,
    WHOLE_SLOT,
    step_kernel,
)
from cache_envs.models.small_cell.totals import METRICS, Totals, usual_terms
from cache_envs.models.small_cell.upkeep import new_upkeep
from cache_envs.models.small_cell.world import World, new_world
from cache_envs.terms import request_metrics

NONE = np.empty((0, 0), np.float32)
OVERRIDABLE = ("__init__", "reset", "describe_requests", "draw", "memory_bytes")
"""The methods that every view and reward goes through. Some would go round any other."""


class SmallCellModel(Model[SmallCellConfig]):
    """Cells choose what to hold each slot, and pay for delay, backhaul and storage."""

    config_type = SmallCellConfig
    metrics: tuple[str, ...] = METRICS
    size_cure = memory.SIZE_CURE
    picture_inches = (6.4, 6.4)
    widths: tuple[float, ...] = ()
    """A learner sets these to be told each slot's `savings`, as `find_savings` gives them."""
    listed: Mapping[str, Any] = {}
    """With `extra_metrics`, the requests that were last served."""

    @classmethod
    def memory_bytes(cls, config: SmallCellConfig, num_envs: int) -> int:
        return memory.memory_bytes(config, num_envs)

    def __init__(self, config: SmallCellConfig, num_envs: int) -> None:
        _check_overrides(type(self))
        (config, places, trace), replay = read_files(given := config), None
        if places or config.wires:
            self.check_size(config, num_envs)
        if trace:
            replay = prepare(config, trace)
            config = replay.config
            self.check_size(config, num_envs, memory.replay_bytes(replay, num_envs))
        terms = given.linearised  # `solve` hands on the config of a model that has been made.
        if type(self).extra_costs:
            terms = linearise(type(self), given, config)
        config = config.with_terms(terms)
        super().__init__(config, num_envs)
        self.metrics = (*METRICS, *self.extra_metrics)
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
        self._scratch = new_service(config, num_envs * bool(self.approximated))

    @property
    def approximated(self) -> Mapping[str, str]:
        return terms.approximated if (terms := self.config.linearised) else {}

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
        stages = WHOLE_SLOT
        if self.watched:
            where = True if playing is None else playing[:, None, None]
            np.copyto(self._before_moving, world.network.users, where=where)
        elif drawn:  # A picture reads the world's own service.
            world, stages = world._replace(service=drawn), WHOLE_SLOT - DRAW
        if not (self.contributions.size or self.widths or self.extra_metrics):
            return self._run(world, stages, playing, actions)
        metrics = self._serve(world, stages & (DRAW | PLACE | SERVE), playing, actions)
        served = world.prices, world.slowness, world.service, world.requests, world.caches
        if self.contributions.size and self.approximated:
            self._replay_without_each_cell()
        elif self.contributions.size:
            find_contributions(*served, self.contributions)
        if self.widths:
            self.savings = np.empty((len(self.widths), *world.caches.placement.shape), np.float32)
            find_savings(*served, np.array(self.widths), self.savings)
        return self._run(world, ADVANCE | OBSERVE, playing)[0], metrics

    def draw_ahead(self, service: Service, due: BoolArray) -> None:
        """Draw the coming requests, and into `service` their sources. Only rewards may look."""
        self._run(self.world._replace(service=service), DRAW, due)

    def describe_requests(self, requests: dict[str, Any]) -> dict[str, Any]:
        """What `extra_metrics` are given, from arrays with the requests of all copies.

        A subclass may add arrays. It must change no state, since a slot may be served many times.
        """
        return requests

    def cost_with(self, caches: Caches, drawn: Service) -> FloatArray:
        """(envs,) the whole cost of a slot that has been `drawn`, had it met other caches.

        It serves the slot again, which terms that prices only approximate call for.
        """
        service = self._scratch._replace(sources=drawn.sources)
        caches = caches._replace(crossed=np.empty_like(caches.crossed))
        metrics = self._serve(self.world._replace(caches=caches, service=service), SERVE)
        return self.whole_cost(metrics)

    def _replay_without_each_cell(self) -> None:
        caches, service = self.world.caches, self.world.service
        cost = self.cost_with(caches, service)
        for cell in range(self.players.count):
            less = caches._replace(placement=caches.placement.copy(), fetched=caches.fetched.copy())
            less.placement[:, cell] = less.fetched[:, cell] = 0
            self.contributions[:, cell] = self.cost_with(less, service) - cost

    def _serve(
        self, world: World, stages: int, due: BoolArray | None = None, actions: FloatArray = NONE
    ) -> FloatArray:
        """The metrics after stages that end with `SERVE`, with the `extra_metrics`."""
        metrics = self._run(world, stages, due, actions)[1]
        if not self.extra_metrics:
            return metrics
        counts = world.requests.total * (True if due is None else due)
        self.listed = list_requests(world, self.source, counts)
        return np.concatenate([metrics, self.measure(self.listed, counts)], axis=1)

    def measure(self, requests: Mapping[str, Any], counts: IntArray) -> FloatArray:
        """(n, extra_metrics) for n slots, with so many of the `requests` each."""
        described = self.describe_requests(dict(requests))
        for name, array in described.items():
            if array is not requests.get(name) and np.shape(array)[:1] != requests["env"].shape:
                raise InputError(f"describe_requests must give {name!r} an entry for each request")
        return request_metrics(self.extra_metrics, described, counts, self.config)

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
        """What its users' requests, its fetches and its storage cost at the prices.

        The cells share what the macro cache costs.
        """
        costs: FloatArray = self.world.service.cell_costs.sum(axis=2)
        if self.config.macro_cache_size:
            costs[:, :-1] += costs[:, -1:] / self.config.num_cells
            costs[:, -1] = 0
        return costs[:, : self.players.count]

    def full_player_costs(self, extra: FloatArray) -> FloatArray:
        """The cells share evenly what the prices leave out, so these add up to the whole cost."""
        costs, cells = self.player_costs(), self.config.num_cells
        if self.extra_costs:
            usual = usual_terms(Totals(*self.world.service.totals.T), self.world.weighted)
            costs[:, :cells] += (sum(usual) + extra - costs.sum(axis=1))[:, None] / cells
        return costs

    def player_rewards(self, extra: FloatArray) -> FloatArray:
        """The macro cache's own users are all users, so its own cost is the network's."""
        if self.config.player_reward == "marginal":
            return self.contributions.copy()
        rewards = super().player_rewards(extra)
        selfish = self.config.num_cells if self.config.player_reward == "own" else 0
        rewards[:, selfish:] = rewards.sum(axis=1, keepdims=True)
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


def _check_overrides(model: type) -> None:
    for name in dir(SmallCellModel):
        ours, theirs = (getattr_static(each, name, None) for each in (SmallCellModel, model))
        is_method = isinstance(ours, FunctionType | classmethod | property)
        if is_method and theirs is not ours and name not in OVERRIDABLE:
            raise InputError(
                f"{model.__name__} overrides {name}, which some views, rewards and policies would "
                f"miss; change the cost by extra_costs, or override one of {', '.join(OVERRIDABLE)}"
            )
