"""The model of `RequestCaching-v0`."""

from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled import threads
from cache_envs.compiled.rng import derive, generator
from cache_envs.errors import InputError
from cache_envs.limits import view_bytes
from cache_envs.model import Choice, FigureBase, Model
from cache_envs.models.request import decisions
from cache_envs.models.request.caches import new_caches
from cache_envs.models.request.config import RequestConfig
from cache_envs.models.request.ledger import (
    ASKED,
    METRICS,
    SUMS,
    new_ledger,
    slot_figures,
    write_figures,
)
from cache_envs.models.request.observation import observation_layout
from cache_envs.models.request.picture import draw_choice
from cache_envs.models.request.stream import (
    Drawn,
    Replayed,
    Stream,
    catalogue,
    most_requests,
    new_stream,
)
from cache_envs.models.small_cell import memory
from cache_envs.models.small_cell.keys import NAMES, OFFERS
from cache_envs.models.small_cell.network.positions import read_files
from cache_envs.models.small_cell.requests.schedule import Replay, prepare

ENTRY_BYTES = 80


def _entries(config: RequestConfig, contents: int, replay: Replay | None = None) -> int:
    """A cell needs none for contents that it cannot meet in one episode."""
    if replay:
        starts, slots = replay.log.starts, config.episode_slots
        contents = min(contents, int((starts[slots:] - starts[:-slots]).max()))
    return min(config.entries, contents + 1)


def _state_bytes(config: RequestConfig, contents: int, replay: Replay | None = None) -> int:
    """One copy's caches, links and ledger."""
    caches = config.num_cells * (4 * contents + ENTRY_BYTES * _entries(config, contents, replay))
    caches += 16 * contents * (config.macro_cache_size > 0)
    return caches + config.episode_slots * 8 * (
        (config.num_users + 2) * (config.num_links + 1) + SUMS
    )


class RequestModel(Model[RequestConfig]):
    """At each miss, a cell declines the content or evicts another for it."""

    config_type = RequestConfig
    metrics = METRICS
    size_cure = "lower num_cells, num_users, horizon, cache_size or remembered"
    ends_early = True

    @classmethod
    def memory_bytes(cls, config: RequestConfig, num_envs: int) -> int:
        view = view_bytes(observation_layout(config).size, 1, num_envs)
        if config.trace:
            return view
        each = _state_bytes(config, catalogue(config)) + 12 * most_requests(config)
        return view + num_envs * each + memory.memory_bytes(config, 1)

    def __init__(self, config: RequestConfig, num_envs: int) -> None:
        self.source: Drawn | Replayed
        replay = None
        decided: Any
        if config.trace:
            decided, places, trace = read_files(config)
            assert trace
            replay = prepare(decided, trace)
            self.source, decided = Replayed(replay, places), replay.config
            each = _state_bytes(decided, trace.num_contents, replay)
            self.check_size(decided, num_envs, num_envs * each)
        else:
            self.source = Drawn(config)
            decided = self.source.model.config
            self.check_size(decided, num_envs)
        super().__init__(config := decided, num_envs)
        stream = new_stream(config, num_envs, replay)
        sizes = config, num_envs, stream.catalogue
        state = new_ledger(*sizes), new_caches(*sizes, _entries(config, stream.catalogue, replay))
        self.world = decisions.new_world(stream, *state, config.candidates)
        self.layout, self.action = observation_layout(config), Choice(config.candidates + 1)
        # Each eviction undoes an admission, so a request takes at most two steps on average.
        self.horizon = 2 * stream.content.shape[1] + 1
        self.spans = threads.split(num_envs, self.layout.size // 8)
        self.baseline = "uncached_cost" if config.reward == "saving" else None
        self.names = np.zeros(
            (len(stream.content), stream.catalogue * config.observe_users), np.int32
        )
        """The id that `info` gives each content: a random one, which a trace keeps for good."""
        self.names[:] = generator(0).permutation(self.names.shape[1])
        if self.extra_costs:
            self._check_terms_add_up()

    def _check_terms_add_up(self) -> None:
        """A step pays for a few requests, and results for a slot. Both must give the same sum."""
        sums = 10 ** generator(0).uniform(0, 4, (2, SUMS))
        sums[:, ASKED] += sums.max()
        figures = np.empty((3, len(METRICS)))
        write_figures(np.vstack([sums, sums.sum(axis=0)]), self.config.content_bits, figures)
        for name, values in zip(self.extra_costs, self.extra_terms(figures).T, strict=True):
            if not np.isclose(values[0] + values[1], values[2], atol=0):
                raise InputError(
                    f"the cost term {name} does not add up over a slot's requests, which are paid "
                    "for one by one here; make it a weighted sum of totals, with no constant"
                )

    def reset(self, envs: IntArray, keys: IntArray) -> None:
        for env, key in zip(envs.tolist(), keys.tolist(), strict=True):
            self.source.fill(self.world.stream, env, key)
            decisions.start(self.world, env, derive(key, OFFERS))
            if self.names.size and not self.config.trace:
                self.names[env] = generator(derive(key, NAMES)).permutation(self.names.shape[1])

    def observe(self) -> FloatArray:
        observations = np.empty((self.num_envs, self.layout.size), np.float32)
        decisions.observe(self.world, 0, self.num_envs, observations)
        return observations

    def step(self, actions: IntArray) -> tuple[FloatArray, FloatArray]:
        observations = np.empty((self.num_envs, self.layout.size), np.float32)
        metrics = np.empty((self.num_envs, len(METRICS)))
        arrays = np.ascontiguousarray(actions, np.int64), observations, metrics
        threads.run(
            lambda first, stop: decisions.step(self.world, first, stop, *arrays), self.spans
        )
        return observations, metrics

    def labels(self) -> dict[str, IntArray]:
        """The request that waits. Once an episode has ended, all three are -1."""
        if not self.names.size:
            return {}
        world, found = self.world, np.full((3, self.num_envs), -1)
        stream, envs = world.stream, np.flatnonzero(~world.ended)
        slot, request = world.state[envs][:, [decisions.SLOT, decisions.REQUEST]].T
        rows = envs % len(stream.user)
        user, content = stream.user[rows, request], stream.content[rows, request]
        found[:, envs] = stream.cells[envs, slot, user, -1], user, self.names[rows, content]
        return dict(zip(("cell", "user", "content"), found, strict=True))

    def ended(self) -> BoolArray:
        return self.world.ended

    def slot_figures(self) -> FloatArray:
        return slot_figures(self.world.ledger)[:, self.config.unscored_slots :]

    def record(self) -> Stream:
        return self.world.stream

    def action_masks(self) -> BoolArray:
        return self.observe()[:, self.layout.slices["open"]] > 0

    def draw(self, figure: FigureBase, env: int) -> None:
        world, caches = self.world, self.world.caches
        home = None if world.ended[env] else decisions.home_of(world, env)
        seen = self.layout.read(self.observe()[env])
        draw_choice(figure, seen, caches.used[env] / caches.capacity, home)
