"""The settings of `SocialCaching-v0`."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, model_validator

from cache_envs.data.files.listing import version_of
from cache_envs.data.notes import skipped_notes, warn
from cache_envs.forking import safely
from cache_envs.places.options import Columns, File
from cache_envs.settings import Settings

if TYPE_CHECKING:
    from cache_envs.places.edges import Friendships

MOST_USERS = 1_000_000


@lru_cache(maxsize=4)
def _read(path: str, columns: tuple[str, str] | None, version: object) -> "Friendships":
    """Every episode needs the graph, so a file is read once for each `version` of it."""
    from cache_envs.places.edges import read_friendships

    graph = safely(read_friendships, path, columns)
    warn(skipped_notes(graph.skipped))
    return graph


def _graph(given: Mapping[str, Any]) -> "Friendships | None":
    if not (path := given.get("friendships")):
        return None
    return _read(path, given.get("friendship_columns"), version_of(Path(path)))


class SocialConfig(Settings):
    """The defaults are those of Hamidouche et al., section V, where it gives them."""

    friendships: File = None
    """An edge list to use in place of drawn friendships. It sets `num_users` and `mean_friends`."""
    friendship_columns: Columns = None
    """Its two columns of users, where the file does not show them: names, or numbers from 1."""
    num_providers: int = Field(80, ge=1, le=100_000)
    """Providers' servers, K. Each video has one, drawn at random."""
    num_cells: int = Field(150, ge=1, le=100_000)
    """Small cells, M."""
    num_users: int = Field(
        default_factory=lambda given: graph.num_users if (graph := _graph(given)) else 400,
        ge=1,
        le=MOST_USERS,
    )
    """Users, N. Each is served by its nearest cell."""
    num_contents: int = Field(100, ge=1, le=1_000_000)
    """Videos, V."""
    storage_ratio: float = Field(0.25, ge=0, le=1)
    """Share of the videos that fit in a cell, β. The capacity is rounded down."""
    video_quota: int | None = Field(None, ge=1, le=10**9)
    """Most cells that may hold one video, q_v. With none, any number may."""
    num_requests: int = Field(400, ge=1, le=1_000_000)
    """Requests in a step, over all users."""
    horizon: int = Field(4, ge=1, le=10**9)
    """Steps in an episode."""

    total_backhaul_mbit: float = Field(80.0, ge=1e-3, le=1e9)
    """Sum of all provider-to-cell links' capacities per slot, B."""
    total_radio_mbit: float = Field(180.0, ge=1e-3, le=1e9)
    """Sum of all cell-to-user links' capacities per slot, R."""
    link_spread: float = Field(0.5, ge=0, le=0.9)
    """Links' capacities are uniform within this share of their mean."""
    video_mbit: float = Field(1.0, ge=1e-6, le=1e9)
    """Size of a video. It scales `download_slots`, and not the reward."""

    popularity: Literal["zipf", "social"] = "zipf"
    """Requests follow a Zipf law over a cell's ranking by eq. (1), or eq. (1) itself."""
    zipf: float = Field(1.0, ge=0, le=5)
    """Exponent of that law."""
    mean_friends: float = Field(
        default_factory=lambda given: graph.mean_friends if (graph := _graph(given)) else 10.0,
        ge=0,
        le=1e4,
    )
    """Friends drawn for a mean user. Repeats count once."""
    local_friends: float = Field(0.25, ge=0, le=1)
    """Share of those that are drawn within the user's own cell."""
    num_categories: int = Field(10, ge=1, le=1000)
    """Categories of video, G."""
    shares_per_user: int = Field(3, ge=1, le=1000)
    """Videos that a user is sharing."""
    social_weight: float = Field(0.5, ge=0, le=1)
    """Weight of friends' shares against a user's own interests, γ."""
    true_social_weight: float | None = Field(None, ge=0, le=1)
    """The γ that requests follow, while cells estimate with `social_weight`. By default that."""

    max_rounds: int | None = Field(None, ge=1, le=10**9)
    """Most rounds of deferred acceptance. With none, it runs to its end."""

    @model_validator(mode="after")
    def _agrees_with_the_file(self) -> Self:
        if (graph := self.graph) is None:
            if self.friendship_columns:
                raise ValueError(
                    "setting 'friendship_columns' needs a file; give one as friendships"
                )
            return self
        file = self.friendships
        if graph.num_users > MOST_USERS:
            raise ValueError(f"{file} has {graph.num_users:,} users; keep {MOST_USERS:,} at most")
        for name in ("num_users", "mean_friends"):
            if (value := getattr(graph, name)) != getattr(self, name):
                raise ValueError(f"{file} gives {name}={value:.7g}; leave {name} out")
        if self.local_friends != type(self).model_fields["local_friends"].default:
            raise ValueError(f"{file} says who is friends with whom; leave local_friends out")
        return self

    def idle(self) -> dict[str, str]:
        return {"zipf": "under popularity=social"} if self.popularity == "social" else {}

    @property
    def graph(self) -> "Friendships | None":
        """What the file of friendships holds, if there is one."""
        return _graph(vars(self))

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
