"""The settings of `MultiCellCaching-v0`. The defaults are those of Zhuang and Zhou, section VI."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from cache_envs.arrays import IntArray
from cache_envs.settings import Settings

MOST_ENTRIES = 2 * 10**8
"""Limit on caches × users × contents, which bounds the time of a step rather than its memory."""


class MultiCellConfig(Settings):
    num_cells: int = Field(3, ge=1, le=100)
    """Cells, each with one macro station, m."""
    small_per_cell: int = Field(8, ge=1, le=100)
    """Small stations in each cell, s."""
    num_users: int = Field(150, ge=1, le=10_000)
    """Users in all, dealt evenly to the cells."""
    num_contents: int = Field(200, ge=1, le=10_000)
    """Contents in the catalogue, n."""
    cache_size: int = Field(5, ge=1, le=1000)
    """Contents that a small station holds."""
    macro_cache_size: int = Field(10, ge=1, le=1000)
    """Contents that a macro station holds."""
    content_bits: float = Field(1e7, ge=1, le=1e15)
    """Size of every content, S_f. It scales `load_bits` and no cost."""
    horizon: int = Field(10, ge=1, le=10**6)
    """Placements in an episode, all for one network and one demand."""
    cooperation: bool = True
    """Whether a cell can serve the users of another."""
    macro_radius_m: float = Field(600.0, ge=1, le=1e6)
    """Radius of a cell."""
    small_radius_m: float = Field(250.0, ge=0, le=1e6)
    """Range of a small station."""
    zipf: float = Field(1.5, ge=0, le=5)
    """Exponent of the popularity, γ."""
    rank_noise: float = Field(0.0, ge=0, le=100)
    """Standard deviation of each station's own shift of a content's log rank; 0 is one ranking."""
    access_ms: float = Field(10.0, ge=0.001, le=1e5)
    """Delay from a small station to a user in its range."""
    fronthaul_ms: float = Field(10.0, ge=0, le=1e5)
    """Delay between a macro station and each of its small ones."""
    inter_macro_ms: float = Field(50.0, ge=0, le=1e5)
    """Delay between two macro stations."""
    origin_ms: float = Field(130.0, ge=0, le=1e6)
    """Delay from the origin to a macro station, t_0."""
    load_weight: float = Field(0.5, ge=0, le=1)
    """Weight of the load in the leader's cost, α. The delay has the rest."""
    subgroups: int = Field(4, ge=1, le=32)
    """Solver: subgroups of frogs, N_ethnic."""
    subgroup_size: int = Field(5, ge=2, le=32)
    """Solver: frogs in a subgroup, N_group."""
    leapers: int = Field(2, ge=1, le=31)
    """Solver: the worst frogs of each subgroup, which leap in a generation, N_worst."""
    generations: int = Field(30, ge=1, le=10**5)
    """Solver: shuffles of the frogs in one move of the leader."""
    frog_bias: float = Field(1.0, ge=0, le=16)
    """Solver: a random frog draws contents in proportion to this power of their popularity."""
    refill: bool = True
    """Solver: the leader ends its move by refilling each cache of the best frog in turn."""
    swap_partners: Literal["cell", "chain"] = "cell"
    """Solver: any two stations of a cell may swap, or only neighbours in the paper's chain."""
    max_rounds: int = Field(1000, ge=1, le=10**5)
    """Solver: most rounds of leader and follower."""
    optimum_seconds: float = Field(6.0, ge=0, le=1e6)
    """Solver: time allowed for the exact optimum; 0 leaves it out."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.origin_ms <= self.inter_macro_ms + self.fronthaul_ms:
            raise ValueError(
                "the origin must be slower than any cache; "
                "raise origin_ms above inter_macro_ms + fronthaul_ms"
            )
        if self.leapers >= self.subgroup_size:
            raise ValueError("a subgroup's best frog stays put; lower leapers below subgroup_size")
        if self.num_caches * self.num_users * self.num_contents > MOST_ENTRIES:
            raise ValueError(
                f"caches × users × contents is above {MOST_ENTRIES:,}; "
                "lower num_cells, small_per_cell, num_users or num_contents"
            )
        return self

    @property
    def num_caches(self) -> int:
        """Stations in all. They are numbered cell by cell, each cell's macro station first."""
        return self.num_cells * (self.small_per_cell + 1)

    @property
    def cache_cells(self) -> IntArray:
        """(caches,) each station's cell."""
        return np.arange(self.num_caches) // (self.small_per_cell + 1)

    @property
    def user_cells(self) -> IntArray:
        """(users,) each user's cell."""
        return np.arange(self.num_users) % self.num_cells

    @property
    def capacities(self) -> IntArray:
        """(caches,) contents that each station can hold."""
        one_cell = [self.macro_cache_size] + [self.cache_size] * self.small_per_cell
        rooms: IntArray = np.minimum(np.tile(one_cell, self.num_cells), self.num_contents)
        return rooms

    @property
    def miss_ms(self) -> float:
        """Delay from the origin to a user."""
        return self.access_ms + self.fronthaul_ms + self.origin_ms
