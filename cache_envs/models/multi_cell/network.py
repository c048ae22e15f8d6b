"""One instance of the game: where stations and users are, what users ask for, and their delays."""

from dataclasses import dataclass

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.compiled.rng import normals, subkeys, uniforms
from cache_envs.demand.zipf import zipf
from cache_envs.models.multi_cell.config import MultiCellConfig

USERS, RANKING, TASTES, START = range(4)
"""The purposes of an episode's random keys."""
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class Network:
    """All that decides the cost of a placement."""

    config: MultiCellConfig
    popularity: FloatArray
    """(caches, contents) float32 law at each station, eq. (1)."""
    coverage: BoolArray
    """(caches, users) who is in range. A macro station covers its whole cell."""

    def in_small_range(self) -> BoolArray:
        """(users, caches) each user's neighbourhood, N(u)."""
        near: BoolArray = self.coverage.T & ~is_macro(self.config)
        return near

    def demand(self) -> FloatArray:
        """(users, contents) eq. (3). A user with no small station in range has its macro's law."""
        near = self.in_small_range()
        asked = np.where(near.any(axis=1, keepdims=True), near, self.coverage.T)
        laws: FloatArray = asked @ self.popularity.astype(np.float64)
        laws /= laws.sum(axis=1, keepdims=True)
        return laws

    def delays_ms(self) -> FloatArray:
        """(users, caches) shortest paths, eq. (6). Infinite where a cache cannot serve a user."""
        config = self.config
        abroad = config.user_cells[:, None] != config.cache_cells
        crossing = config.inter_macro_ms if config.cooperation else np.inf
        relayed = config.fronthaul_ms * (2 - is_macro(config)) + np.where(abroad, crossing, 0.0)
        beyond = np.where(self.in_small_range(), 0, relayed)
        delays: FloatArray = np.ascontiguousarray(config.access_ms + beyond)
        return delays


def is_macro(config: MultiCellConfig) -> BoolArray:
    """(caches,)"""
    macro: BoolArray = np.arange(config.num_caches) % (config.small_per_cell + 1) == 0
    return macro


def _in_disc(area: FloatArray, angle: FloatArray, radius: float) -> FloatArray:
    points: FloatArray = (
        radius * np.sqrt(area)[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)
    )
    return points


def station_offsets(config: MultiCellConfig) -> FloatArray:
    """(caches, 2) metres from the cell's centre. Small stations cover equal areas of a spiral."""
    turns = np.arange(config.small_per_cell, dtype=np.float64)
    small = _in_disc((turns + 0.5) / len(turns), turns * GOLDEN_ANGLE, config.macro_radius_m)
    return np.tile(np.vstack([np.zeros(2), small]), (config.num_cells, 1))


def user_offsets(config: MultiCellConfig, key: int) -> FloatArray:
    """(users, 2) metres from the cell's centre, uniform over its disc."""
    area, turn = uniforms(subkeys(np.array([key]), USERS), config.num_users, 2)[0].T
    return _in_disc(area, 2 * np.pi * turn, config.macro_radius_m)


def draw_network(config: MultiCellConfig, key: int) -> Network:
    """The instance of the episode with this key."""
    keys, contents = np.array([key]), config.num_contents
    gaps = station_offsets(config)[:, None] - user_offsets(config, key)
    in_range = np.linalg.norm(gaps, axis=2) <= config.small_radius_m
    at_home = config.cache_cells[:, None] == config.user_cells
    shared = uniforms(subkeys(keys, RANKING), contents)[0].argsort()
    shifts = config.rank_noise * normals(subkeys(keys, TASTES), config.num_caches, contents)[0]
    ranks = (np.log1p(shared) + shifts).argsort(axis=1).argsort(axis=1)
    popularity = zipf(contents, config.zipf)[ranks].astype(np.float32)
    return Network(config, popularity, at_home & (in_range | is_macro(config)[:, None]))
