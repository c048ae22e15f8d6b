"""The source of requests under a daily cycle, commuting, shot noise or a Markov chain."""

from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.rng import derive, generator, subkeys
from cache_envs.demand.markov import new_chain
from cache_envs.demand.shot_noise import new_shots
from cache_envs.geometry import nearest_sites
from cache_envs.layout import Layout
from cache_envs.models.small_cell import patterned, slot
from cache_envs.models.small_cell.clock import FIRST_EVENING_PART, PARTS, clock
from cache_envs.models.small_cell.commuting import new_commute, travel
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.day import new_day
from cache_envs.models.small_cell.places import Places, draw_users
from cache_envs.models.small_cell.slot import World
from cache_envs.models.small_cell.sources import SyntheticSource


class PatternedSource(SyntheticSource):
    def __init__(
        self, config: SmallCellConfig, num_envs: int, layout: Layout, places: Places | None
    ) -> None:
        super().__init__(config, num_envs)
        self.places, means = places, np.zeros_like(self.popularity.mean)
        makers = new_day, new_commute, new_shots, new_chain
        groups: list[Any] = [make(config, num_envs) for make in makers]
        self.patterns = patterned.Patterns._make([*groups, means, layout.slices["clock"].stop])
        self.most_requests = config.num_users * self.patterns.day.count_cdf.shape[1]
        self.visits: dict[int, Any] = {}
        """For each copy, sparse (cells × parts, regions) requests a slot on a usual day."""

    @property
    def means(self) -> FloatArray:
        return self.patterns.by_day

    def regions(self, world: World, envs: IntArray) -> IntArray:
        if not self.config.commuting:
            return super().regions(world, envs)
        return self.patterns.commute.regions[envs, :, 0]

    def start(self, world: World, envs: IntArray) -> None:
        commute, network = self.patterns.commute, world.network
        if self.config.commuting:
            keys = subkeys(world.keys[envs], slot.LAYOUT)
            commute.workplaces[envs] = draw_users(self.config, self.places, keys, at_work=True)
            commute.homes[envs], commute.regions[envs] = (
                network.users[envs],
                network.heard[envs, :, :1],
            )
        world.replaced[envs] = 0
        super().start(world, envs)

    def begin(self, world: World, envs: IntArray) -> None:
        config, day = self.config, self.patterns.day
        rngs = [generator(derive(key, slot.EARLIER)) for key in world.keys[envs] if config.daily]
        for env, rng in zip(envs, rngs, strict=False):
            day.second[env] = rng.permutation(config.num_contents)
        patterned.start_patterned(world, self.popularity, self.patterns, envs)
        for env, rng in zip(envs, rngs, strict=False):
            self.visits[env] = self._usual_day(world, env)
            # An exponential average is as noisy as a plain one over this many slots.
            slots = (2 * config.remembered_days - 1) * config.day_slots / PARTS
            day.earlier[env], day.lately[env] = rng.poisson(slots * self._expected(env)) / slots, 0

    def _usual_day(self, world: World, env: int) -> Any:
        from scipy import sparse

        config, slots = self.config, self.config.day_slots
        regions = self.regions(world, np.array([env]))[0]
        cells = np.tile(regions, (slots, 1))
        if config.commuting:
            commute = self.patterns.commute._replace(lateness=0 * self.patterns.commute.lateness)
            points = world.network.users[env].copy()
            for phase in range(1, slots):
                moved = travel(commute, env, phase, 0, points)
                found = moved and nearest_sites(points, world.network.sites[env], 1, 0.0)
                cells[phase] = found[0][:, 0] if found else cells[phase - 1]
        rows = cells * PARTS + (np.arange(slots) * PARTS // slots)[:, None]
        requests = (config.requests_per_user * PARTS / slots * clock(config).load).repeat(
            len(regions)
        )
        shape = config.num_cells * PARTS, config.num_cells
        return sparse.coo_array((requests, (rows.ravel(), np.tile(regions, slots))), shape).tocsr()

    def _expected(self, env: int) -> FloatArray:
        """(cells, parts, contents) requests a slot on a usual day, at the present popularity."""
        day = self.patterns.day
        rates: FloatArray = (self.visits[env] @ self.means[env]).reshape(day.earlier.shape[1:])
        evening = rates[:, FIRST_EVENING_PART:]
        evening += day.taste * (evening[..., day.second[env]] - evening)
        return rates.clip(0)

    def revealed(self, world: World) -> dict[str, FloatArray]:
        shown = super().revealed(world)
        if self.config.daily and self.config.observe_popularity == "exact":
            parts = world.slots % self.config.day_slots * PARTS // self.config.day_slots
            days = [np.roll(self._expected(env), -part, 1) for env, part in enumerate(parts)]
            shown["expected_day"] = np.array(days) / world.units.requests
        return shown

    def by_cell(self, world: World) -> FloatArray:
        if not self.config.commuting:
            return super().by_cell(world)
        current, homes = self.popularity.current, world.network.heard[..., 0]
        envs, mixed = np.arange(len(homes))[:, None], np.zeros_like(current)
        np.add.at(mixed, (envs, homes), current[envs, self.patterns.commute.regions[..., 0]])
        totals = mixed.sum(axis=2, keepdims=True)
        return np.where(totals > 0, mixed / np.maximum(totals, 1e-9), current)

    def observe(self, world: World, observations: FloatArray) -> None:
        patterned.observe_patterns(world, self.patterns, 0, len(observations), observations)

    def step(self, world: World, first: int, stop: int, *arrays: FloatArray) -> None:
        patterned.step_patterned(world, self.popularity, self.patterns, first, stop, *arrays)
