"""The settings of the mechanisms that the benchmark's tasks turn on. All are off by default."""

from typing import Literal

from pydantic import Field

from cache_envs.settings import Settings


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
