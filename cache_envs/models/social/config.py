"""The settings of `SocialCaching-v0`."""

import math
from typing import Literal

from pydantic import Field

from cache_envs.settings import Settings


class SocialConfig(Settings):
    """The defaults are those of Hamidouche et al., section V, where it gives them."""

    num_providers: int = Field(80, ge=1, le=100_000)
    """Providers' servers, K. Each video has one, drawn at random."""
    num_cells: int = Field(150, ge=1, le=100_000)
    """Small cells, M."""
    num_users: int = Field(400, ge=1, le=1_000_000)
    """Users, N. Each is served by its nearest cell."""
    num_contents: int = Field(100, ge=1, le=1_000_000)
    """Videos, V."""
    storage_ratio: float = Field(0.25, ge=0, le=1)
    """Share of the videos that a cell has room for, β. The room is rounded down."""
    video_quota: int | None = Field(None, ge=1, le=10**9)
    """Most cells that may hold one video, q_v. With none, any number may."""
    num_requests: int = Field(400, ge=1, le=1_000_000)
    """Requests in a step, over all users."""
    horizon: int = Field(4, ge=1, le=10**9)
    """Steps in an episode."""

    total_backhaul_mbit: float = Field(80.0, ge=1e-3, le=1e9)
    """Sum of all provider-to-cell links' capacities a slot, B."""
    total_radio_mbit: float = Field(180.0, ge=1e-3, le=1e9)
    """Sum of all cell-to-user links' capacities a slot, R."""
    link_spread: float = Field(0.5, ge=0, le=0.9)
    """Links' capacities are uniform within this share of their mean."""
    video_mbit: float = Field(1.0, ge=1e-6, le=1e9)
    """Size of a video. It scales `download_slots`, and not the reward."""

    popularity: Literal["zipf", "social"] = "zipf"
    """Requests follow a Zipf law over a cell's ranking by eq. (1), or eq. (1) itself."""
    zipf: float = Field(1.0, ge=0, le=5)
    """Exponent of that law."""
    mean_friends: float = Field(10.0, ge=0, le=1e4)
    """Friends drawn for a mean user. Repeats count once."""
    local_friends: float = Field(0.25, ge=0, le=1)
    """Share of those that are drawn within the user's own cell."""
    num_categories: int = Field(10, ge=1, le=1000)
    """Categories of video, G."""
    shares_per_user: int = Field(3, ge=1, le=1000)
    """Videos that a user is sharing."""
    social_weight: float = Field(0.5, ge=0, le=1)
    """Weight of friends' shares against a user's own interests, γ."""

    max_rounds: int | None = Field(None, ge=1, le=10**9)
    """Most rounds of deferred acceptance. With none, it runs to its end."""

    @property
    def room(self) -> int:
        """Videos that a cell holds, q_s."""
        return math.floor(self.storage_ratio * self.num_contents + 1e-9)

    @property
    def copies(self) -> int:
        """Most cells that hold one video."""
        return min(self.video_quota or self.num_cells, self.num_cells)

    @property
    def mean_backhaul_mbit(self) -> float:
        return self.total_backhaul_mbit / (self.num_providers * self.num_cells)

    @property
    def mean_radio_mbit(self) -> float:
        return self.total_radio_mbit / self.num_users
