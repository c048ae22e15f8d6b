"""The settings of `RequestCaching-v0`: the main environment's, with a few more."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from cache_envs.models.small_cell.config import SmallCellConfig

LEAST_SIZE = 0.01
"""Of a drawn content."""
OF_SLOTS = ("coded", "fast_slots", "slow_slots", "max_neighbours", "max_audience")
OF_SLOTS_TOO = ("observe_popularity", "observe_categories", "remembered_days", "turns")


class RequestConfig(SmallCellConfig):
    candidates: int = Field(20, ge=1, le=1024)
    """Most held contents that are offered for eviction at once."""
    remembered: float = Field(200.0, ge=1, le=1e6)
    """Contents whose counts a cell keeps besides those that it can hold, over its capacity."""
    reward: Literal["cost", "saving"] = "cost"
    """Minus the cost, or what the caches save of `uncached_cost`. Use `saving` with a discount."""

    observe_users: bool = False
    """Add the `cell`, `user` and `content` of the request that waits to `info`."""

    num_cells: int = Field(4, ge=1, le=100_000)
    """Small cells, each with a cache."""
    num_users: int = Field(16, ge=1, le=1_000_000)
    """Users."""
    num_contents: int = Field(200, ge=1, le=1_000_000)
    """Contents in the catalogue of synthetic demand."""
    cache_size: float | tuple[float, ...] = 20.0
    """Each cell's capacity, or a list with one number per cell."""
    horizon: int = Field(100, ge=1, le=10**9)
    """Slots in an episode. Its steps depend on the misses."""
    requests_per_user: float = Field(8.0, ge=1e-6, le=1e4)
    """Mean of a user's Poisson number of requests in a slot."""
    slot_seconds: float = Field(80.0, ge=1e-6, le=1e10)
    """Length of a slot."""
    concentration: float = Field(40.0, gt=0, le=1e9)
    """The restaurant's θ. More of it spreads requests over more contents."""
    history: int = Field(500, ge=1, le=10**6)
    """Past requests that a region's restaurant remembers."""

    @model_validator(mode="after")
    def _form_fits(self) -> Self:
        if self.actions != "fractions" or self.player_reward != "own":
            raise ValueError(
                "actions and player_reward are for the SmallCell environments; leave them out"
            )
        if self.lifetime_slots or not self.observe_misses or self.macro_control == "action":
            raise ValueError(
                "lifetime_slots, observe_misses and macro_control are for the SmallCell "
                "environments; use one of those, or leave them out"
            )
        return self

    def idle(self) -> dict[str, str]:
        unread = (*OF_SLOTS, *OF_SLOTS_TOO, "feature_columns", *["num_contents"] * bool(self.trace))
        return super().idle() | dict.fromkeys(unread, "request by request")

    @property
    def most_held(self) -> int:
        """The most contents that can fit in one cache."""
        if self.trace and not self.equal_sizes:  # They may be of any size.
            return 2**31
        return math.ceil(float(self.capacities.max()) / (1 if self.equal_sizes else LEAST_SIZE)) + 1

    @property
    def entries(self) -> int:
        """Contents that one cell keeps counts for."""
        return self.most_held + math.ceil(self.remembered * float(self.capacities.max()))
