"""The two sources of requests: a demand process, and a trace."""

import math

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import derive_all, normals, subkeys, uniforms
from cache_envs.demand import process_type
from cache_envs.demand.social import SocialDemand
from cache_envs.models.small_cell import slot
from cache_envs.models.small_cell.candidates import new_candidates
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.replay import Replay
from cache_envs.models.small_cell.slot import World
from cache_envs.models.small_cell.synthetic import new_popularity


class SyntheticSource:
    """Requests drawn from a demand process."""

    pinned = False

    def __init__(self, config: SmallCellConfig, num_envs: int) -> None:
        self.config = config
        self.process = process_type(config.demand)(config, num_envs)
        self.popularity = new_popularity(config, num_envs)
        self.most_requests = config.num_users * len(self.popularity.count_cdf)
        """(envs, cells, contents) where the process's mean popularity goes."""
        self.quiet_slots = 0
        """Coming slots in which no copy's period ends."""

    def start(self, world: World, envs: IntArray) -> None:
        config, keys, self.quiet_slots = self.config, world.keys[envs], 0
        if config.size_spread:
            draws = normals(subkeys(keys, slot.SIZES), config.num_contents)
            sizes = np.exp(config.size_spread * draws.clip(-3, 3))
            world.caches.sizes[envs] = sizes / sizes.mean(axis=1, keepdims=True)
        homes = self.regions(world, envs)
        self._set_mean(envs, self.process.start(envs, self._keys(world, envs, 0), homes))
        self.popularity.level[envs] = 0
        self.begin(world, envs)

    def begin(self, world: World, envs: IntArray) -> None:
        """Set up the first slot, once the mean popularity is known."""
        slot.start_synthetic(world, self.popularity, envs)

    def regions(self, world: World, envs: IntArray) -> IntArray:
        """(n, users) the cell whose region's taste each user has."""
        return world.network.heard[envs, :, 0]

    def by_cell(self, world: World) -> FloatArray:
        """(envs, cells, contents) the law of a request at each cell in the coming slot."""
        return self.popularity.current

    def observe(self, world: World, observations: FloatArray) -> None:
        """Write the parts of an observation that a subclass's kernel writes in a step."""

    def revealed(self, world: World) -> dict[str, FloatArray]:
        """The parts of an observation that are shown on request, as they are stored."""
        config, shown = self.config, {}
        if config.observe_categories and isinstance(self.process, SocialDemand):
            societies = (self.process.societies[env] for env in range(len(world.keys)))
            categories = [each.appeal_rank % config.num_categories for each in societies]
            shown["categories"] = np.divide(categories, config.num_categories)
        if config.observe_popularity != "no":
            shown["popularity"] = self.shown_popularity(world)
        return shown

    def prepare(self, world: World) -> None:
        """Renew the mean popularity of the copies whose period ends with the coming slot."""
        if self.quiet_slots:
            self.quiet_slots -= 1
            return
        waits = -(world.slots + 1) % self.config.period
        self.quiet_slots = int(((waits - 1) % self.config.period).min())
        if len(envs := np.flatnonzero(waits == 0)):
            homes = self.regions(world, envs)
            tastes = self.process.renew(envs, self._keys(world, envs, 1), homes)
            if tastes is not None:
                self._set_mean(envs, tastes)

    def step(self, world: World, first: int, stop: int, *arrays: FloatArray) -> None:
        slot.step_synthetic(world, self.popularity, first, stop, *arrays)

    def shown_popularity(self, world: World) -> FloatArray:
        """(envs, cells, contents) the coming slot's popularity, with its error if it has one."""
        config, exact = self.config, self.by_cell(world)
        if config.observe_popularity == "exact":
            return exact.clip(0, 1)
        draws = normals(derive_all(subkeys(world.keys, slot.ERRORS), world.slots), *exact.shape[1:])
        error = config.popularity_error_mean + config.popularity_error_std * draws
        return np.clip(exact + error, 0, 1)

    @staticmethod
    def _keys(world: World, envs: IntArray, ahead: int) -> IntArray:
        return derive_all(subkeys(world.keys[envs], slot.TASTES), world.slots[envs] + ahead)

    @property
    def means(self) -> FloatArray:
        """Where each period's mean popularity goes. joblib would part two names for one array."""
        return self.popularity.mean

    def _set_mean(self, envs: IntArray, tastes: FloatArray) -> None:
        share = self.config.shared_taste
        self.means[envs] = (1 - share) * tastes[:, :-1] + share * tastes[:, -1:]


class TraceSource:
    """Requests replayed from a trace. A training episode is a window at a random place."""

    def __init__(self, replay: Replay, num_envs: int) -> None:
        self.replay = replay
        self.pinned = replay.pinned
        self.candidates = new_candidates(num_envs, replay.config.num_contents)
        self.offsets = np.zeros(num_envs, np.int64)
        self.most_requests = int(np.diff(replay.log.starts).max())

    def start(self, world: World, envs: IntArray) -> None:
        config, slots = self.replay.config, self.replay.slots
        places = len(slots) - config.horizon + 1 if config.split == "train" else 1
        draws = uniforms(subkeys(world.keys[envs], slot.WINDOW))
        self.offsets[envs] = slots.start + (draws * places).astype(np.int64)
        self.candidates.content[envs] = -1
        world.caches.sizes[envs] = 0
        for env in envs:
            stop = int(self.offsets[env])
            first = max(stop - math.ceil(2 * config.slow_slots), 0)
            slot.start_replay(world, self.replay.log, self.candidates, env, first, stop)
        world.caches.crossed[envs] = world.replaced[envs] = 0

    def prepare(self, world: World) -> None:
        """A trace needs nothing done before a slot."""

    def step(self, world: World, first: int, stop: int, *arrays: FloatArray) -> None:
        log = self.replay.log
        slot.step_replay(world, log, self.candidates, self.offsets, first, stop, *arrays)
