"""The settings of the mechanisms that tasks turn on. All are off by default."""

from os import PathLike, fspath
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from cache_envs.arrays import FloatArray
from cache_envs.settings import Settings

MOST_WIRES = 64


class TaskOptions(Settings):
    daily: bool = False
    """Load follows the time of day. A day must be a multiple of six slots."""
    daily_taste: float = Field(0.0, ge=0, le=1)
    """Share of the requests from 19:00 to 03:00 that follow a second ranking of the contents."""
    peak_backhaul: float = Field(1.0, ge=0.01, le=1)
    """Share of the backhaul's rate that other traffic leaves from 19:00 to 23:00."""
    remembered_days: float = Field(7.0, ge=1, le=1000)
    """Memory of the observed averages by time of day."""
    commuting: bool = False
    """Users travel to work and back each day, and keep the taste of their home's region."""

    births_per_day: float = Field(8.0, ge=1e-3, le=1e9)
    """New contents under `demand=shot-noise`."""
    volume_tail: float = Field(2.5, ge=1.1, le=100)
    """Exponent of the Pareto law of a new content's requests."""
    markov_states: int = Field(3, ge=2, le=1000)
    """States under `demand=markov`."""
    markov_stay: float = Field(0.9, ge=0, le=1)
    """Chance that the state stays for another slot."""
    observe_categories: bool = False
    """Add each content's category under `demand=social` to the observation."""

    path_loss: Literal["power-law", "umi"] = "power-law"
    """d^-α, or the urban-micro street canyon of 3GPP TR 38.901 with line of sight and shadowing."""
    carrier_ghz: float = Field(3.5, ge=0.5, le=100)
    """Frequency under `path_loss=umi`."""
    num_clusters: int = Field(4, ge=1, le=100_000)
    """Centres under `cell_layout=clusters`, a Thomas process."""
    cluster_spread_m: float = Field(50.0, gt=0, le=1e7)
    """Standard deviation of a cell's or user's distance from its centre, along each axis."""

    road_lanes: int = Field(6, ge=1, le=64)
    """Lanes under `cell_layout=road`, half of them each way."""
    presence: float | None = Field(None, ge=1e-6, le=1)
    """Share of the users who are there in a typical slot: 0.8 on a road, and measured on tracks."""

    lifetime_slots: int | None = Field(None, ge=1, le=10**6)
    """Slots for which a version of a content stays valid. If not set, contents never expire."""
    observe_users: bool = False
    """Add each user's last requests to the observation."""
    observe_misses: bool = True
    """If false, a cell learns only of the requests that it served from its cache."""


class WireOptions(Settings):
    wire_neighbours: int = Field(0, ge=0, le=MOST_WIRES)
    """Nearest other cells whose caches a cell can fetch from."""
    wires: str | tuple[tuple[int, int], ...] | None = None
    """In place of those, the pairs of cells that are wired, numbered from 0: a list, or a file."""
    wire_delay: float = Field(0.143, ge=1e-6, le=1)
    """Time from a wired neighbour, as a share of the time from the origin."""
    wire_price: float = Field(0.3, ge=0, le=1)
    """Price of that traffic, as a share of the origin's."""
    macro_cache_size: float = Field(0.0, ge=0, le=1e9)
    """Capacity of a parent cache, which is asked after the neighbours and before the origin."""
    macro_control: Literal["rule", "action"] = "rule"
    """The macro cache keeps what is asked of it most, or is one more cell of the action."""
    macro_delay: float = Field(0.071, ge=1e-6, le=1)
    """Time from the macro cache, as a share of the time from the origin."""
    macro_price: float = Field(0.3, ge=0, le=1)
    """Price of that traffic, as a share of the origin's."""

    @field_validator("wires", mode="before")
    @classmethod
    def _file_or_pairs(cls, value: Any) -> Any:
        if value is None or (isinstance(value, str | PathLike) and fspath(value)):
            return value and fspath(value)
        listed = list(value) if hasattr(value, "__iter__") else []
        if not listed or not all(map(_is_pair, listed)):
            raise ValueError("give a file, or pairs of cells' numbers from 0, as in [[0,1],[1,2]]")
        pairs = sorted({(int(min(pair)), int(max(pair))) for pair in listed})
        if loops := [one for one, other in pairs if one == other]:
            raise ValueError(f"cell {loops[0]} is wired to itself; leave that pair out")
        if np.unique(pairs, return_counts=True)[1].max() > MOST_WIRES:
            raise ValueError(f"a cell has over {MOST_WIRES} wires; make it the macro cache")
        return pairs

    @property
    def most_wires(self) -> int:
        """To other cells, from any one. Until a file of wires is read, it is 0."""
        if isinstance(self.wires, tuple):
            return int(np.unique(self.wires, return_counts=True)[1].max())
        return self.wire_neighbours

    @property
    def wire_shares(self) -> FloatArray:
        """(2, wired sources) the delay and the price of each, over the origin's."""
        shares = [(self.wire_delay, self.wire_price)] * self.most_wires
        if self.macro_cache_size:
            shares.append((self.macro_delay, self.macro_price))
        return np.array(shares).reshape(-1, 2).T.copy()


def _is_pair(pair: Any) -> bool:
    return (
        isinstance(pair, list | tuple | np.ndarray)
        and len(pair) == 2
        and all(isinstance(end, int | np.integer) and 0 <= end < 2**31 for end in pair)
    )
