"""Requests drawn from a demand process."""

from typing import Any

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import kernel
from cache_envs.compiled.rng import derive_all, normals, subkeys
from cache_envs.demand import process_type
from cache_envs.demand.social import SocialDemand
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.keys import DRIFT, ERRORS, SIZES, TASTES, slot_key
from cache_envs.models.small_cell.network.movement import Movement
from cache_envs.models.small_cell.requests.popularity import (
    Popularity,
    draw_requests,
    drift,
    new_popularity,
)
from cache_envs.models.small_cell.requests.source import RequestSource
from cache_envs.models.small_cell.world import World


@kernel
def _begin(popularity: Popularity, keys: IntArray, envs: IntArray) -> None:
    for env in envs:
        drift(popularity, env, slot_key(keys[env], DRIFT, 0), True)


class Drawn(RequestSource):
    """The process gives the mean popularity of each period, about which popularity drifts."""

    arrive: Any = staticmethod(draw_requests)

    def __init__(self, config: SmallCellConfig, num_envs: int, movement: Movement) -> None:
        self.config, self.movement = config, movement
        self.process = process_type(config.demand)(config, num_envs)
        self.state: Any = new_popularity(config, num_envs)
        self.most_requests = config.num_users * self.state.count_cdf.shape[1]
        self.in_rows = np.tile(np.arange(config.num_contents, dtype=np.int32), (num_envs, 1))
        self.quiet_slots = 0
        """Coming slots in which no copy's period ends."""

    @property
    def popularity(self) -> Popularity:
        popularity: Popularity = self.state
        return popularity

    @property
    def means(self) -> FloatArray:
        """Where each period's mean popularity goes. joblib would part two names for one array."""
        return self.popularity.mean

    def regions(self, world: World, envs: IntArray) -> IntArray:
        """(n, users) the cell whose region's taste each user has."""
        return self.movement.regions(world.network)[envs, :, 0]

    def start(self, world: World, envs: IntArray) -> None:
        config, keys, self.quiet_slots = self.config, world.keys[envs], 0
        if config.size_spread:
            draws = normals(subkeys(keys, SIZES), config.num_contents)
            sizes = np.exp(config.size_spread * draws.clip(-3, 3))
            world.caches.sizes[envs] = sizes / sizes.mean(axis=1, keepdims=True)
        homes = self.regions(world, envs)
        self._set_mean(envs, self.process.start(envs, self._keys(world, envs, 0), homes))
        self.popularity.level[envs] = 0
        self.begin(world, envs)

    def begin(self, world: World, envs: IntArray) -> None:
        """Set up the first slot, once the mean popularity is known."""
        _begin(self.popularity, world.keys, envs)

    def prepare(self, world: World, playing: BoolArray | None) -> None:
        """Renew the mean popularity of the copies whose period ends with the coming slot."""
        if self.quiet_slots and playing is None:
            self.quiet_slots -= 1
            return
        waits = -(world.slots + 1) % self.config.period
        self.quiet_slots = int(((waits - 1) % self.config.period).min())
        if playing is not None:
            self.quiet_slots, waits = 0, np.where(playing, waits, 1)
        if len(envs := np.flatnonzero(waits == 0)):
            homes = self.regions(world, envs)
            tastes = self.process.renew(envs, self._keys(world, envs, 1), homes)
            if tastes is not None:
                self._set_mean(envs, tastes)

    @staticmethod
    @kernel
    def advance(state: Any, world: World, env: int) -> None:
        drift(state, env, slot_key(world.keys[env], DRIFT, world.slots[env]), False)

    def by_cell(self, world: World) -> FloatArray:
        """(envs, cells, contents) the law of a request at each cell in the coming slot."""
        current, homes = self.popularity.current, world.network.in_reach[..., 0]
        if not self.movement.keeps_taste:
            return current
        (envs, users), mixed = np.nonzero(homes >= 0), np.zeros_like(current)
        regions = self.movement.regions(world.network)[envs, users, 0]
        np.add.at(mixed, (envs, homes[envs, users]), current[envs, regions])
        totals = mixed.sum(axis=2, keepdims=True)
        return np.where(totals > 0, mixed / np.maximum(totals, 1e-9), current)

    def revealed(self, world: World) -> dict[str, FloatArray]:
        config, shown = self.config, {}
        if config.observe_categories and isinstance(self.process, SocialDemand):
            societies = (self.process.societies[env] for env in range(len(world.keys)))
            categories = [each.appeal_rank % config.num_categories for each in societies]
            shown["categories"] = np.divide(categories, config.num_categories)
        if config.observe_popularity != "no":
            law = self.by_cell(world)
            if config.observe_popularity == "noisy":
                keys = derive_all(subkeys(world.keys, ERRORS), world.slots)
                draws = normals(keys, *law.shape[1:])
                law = law + (config.popularity_error_mean + config.popularity_error_std * draws)
            shown["popularity"] = self.with_macro(law.clip(0, 1))
        return shown

    def with_macro(self, by_cell: FloatArray) -> FloatArray:
        """(envs, cells, ...) with a row of zeros for any macro cache, which has no users."""
        if not self.config.macro_cache_size:
            return by_cell
        return np.concatenate([by_cell, 0 * by_cell[:, :1]], axis=1)

    def rates(self, world: World, env: int) -> tuple[FloatArray, FloatArray]:
        config, homes = self.config, world.network.in_reach[env, :, 0]
        residents = np.bincount(homes[homes >= 0], minlength=config.num_cells)
        load = clock(config).load[world.slots[env] % config.day_slots]
        asked = load * config.requests_per_user * residents[:, None]
        usual = self.means[env] if config.daily else asked * self.popularity.mean[env]
        return asked * self.by_cell(world)[env], usual

    @staticmethod
    def _keys(world: World, envs: IntArray, ahead: int) -> IntArray:
        return derive_all(subkeys(world.keys[envs], TASTES), world.slots[envs] + ahead)

    def _set_mean(self, envs: IntArray, tastes: FloatArray) -> None:
        share = self.config.shared_taste
        self.means[envs] = (1 - share) * tastes[:, :-1] + share * tastes[:, -1:]
