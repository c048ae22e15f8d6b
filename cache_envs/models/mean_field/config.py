"""The settings of `MeanFieldCaching-v0`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cache_envs.settings import Settings

LEAST_POPULARITY = 0.01
"""The cost divides by popularity, which is therefore kept between this and 1."""
PEAK_LOAD = 0.99
"""Largest share of the backhaul that a download takes, which keeps its cost finite."""


class MeanFieldConfig(Settings):
    """Time is in periods, so T = 1, and lengths are in model units."""

    num_cells: int = Field(20, ge=1, le=1_000_000)
    """Cells whose downloads overlap, N."""
    num_contents: int = Field(20, ge=1, le=10_000)
    """Contents, M. Each is a game of its own."""
    horizon: int = Field(20, ge=1, le=10_000)
    """Steps in the period."""
    similar_contents: float = Field(20.0, ge=1e-3, le=1e9)
    """Contents of about equal popularity, N_r. More of them means less overlap."""

    storage: float = Field(1.0, ge=1e-3, le=1e3)
    """A cell's capacity for one content, C."""
    content_size: float = Field(1.0, ge=1e-3, le=1e3)
    """Size of a content, L."""
    backhaul: float = Field(1.0, ge=1e-3, le=1e3)
    """A cell's backhaul capacity for one content, B."""
    discard_rate: float = Field(0.1, ge=0, le=1e3)
    """Storage that is freed in a period, e."""
    initial_free: float = Field(0.7, ge=0, le=1)
    """Mean share of the capacity that is free at the start."""
    initial_free_std: float = Field(0.05, ge=0, le=1)
    """Its standard deviation over cells."""
    storage_price: float = Field(0.1, ge=0, le=1e3)
    """Cost of full storage for a period, γ."""
    unused_price: float = Field(1.0, ge=0, le=1e3)
    """Charge on each unit of storage that is still free at the end, κ."""

    demand: Literal["uniform", "restaurant"] = "uniform"
    """Mean popularities are uniform around `popularity`, or follow the restaurant of eq. (1)."""
    popularity: float = Field(0.5, ge=LEAST_POPULARITY, le=1)
    """Centre of the contents' mean popularities μ under `demand=uniform`."""
    popularity_spread: float = Field(0.3, ge=0, le=1)
    """Furthest that a mean popularity lies from that centre."""
    concentration: float = Field(1.0, gt=0, le=1e6)
    """The restaurant's θ."""
    discount: float = Field(0.5, ge=0, le=0.99)
    """The restaurant's ν."""
    reversion: float = Field(1.0, ge=0, le=1e3)
    """Rate at which a cell's popularity returns to the mean, r."""
    popularity_noise: float = Field(0.1, ge=0, le=1)
    """Volatility of a cell's popularity, η."""
    popularity_error_mean: float = Field(0.0, ge=-1, le=1)
    """Mean of the error Δ in the popularity that cells see, eq. (28). The paper's is 0.2."""
    popularity_error_std: float = Field(0.0, ge=0, le=1)
    """Its standard deviation. The paper's is 0.001."""

    cell_density: float = Field(0.05, ge=1e-6, le=1e3)
    """Cells per unit area, λ_b. It sets the rate only."""
    user_density: float = Field(1e-4, ge=0, le=1e3)
    """Users per unit area, λ_u."""
    reception_radius: float = Field(5.6419, ge=1, le=1e3)
    """Radius within which cells interfere, 10/√π."""
    transmit_power_dbm: float = Field(23.0, ge=-100, le=100)
    """Each cell's power, P."""
    noise_dbm: float = Field(-70.0, ge=-200, le=100)
    """Noise power, σ²."""
    path_loss_exponent: float = Field(4.0, gt=2, le=8)
    """α."""
    num_antennas: int = Field(64, ge=1, le=100_000)
    """Antennas in a cell's array, N_a."""
    rate: float | None = Field(None, ge=1e-3, le=1e3)
    """Mean rate in nat/s/Hz, in place of the one that the radio settings give."""

    popularity_points: int = Field(21, ge=3, le=1001)
    """The solver's grid over popularity. An odd number, so that the mean is on it."""
    storage_points: int = Field(101, ge=2, le=10_001)
    """The solver's grid over free storage."""
    download_levels: int = Field(51, ge=2, le=10_001)
    """The solver's actions, evenly spaced from no download to the largest."""
    tolerance: float = Field(1e-3, gt=0, le=1)
    """The solver stops when 1 + overlap is within this share of what it assumed."""
    max_iterations: int = Field(3000, ge=1, le=100_000)
    """Most pairs of a backward and a forward sweep."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.popularity_points % 2 == 0:
            raise ValueError("popularity_points is even, so the mean is off the grid; add one")
        return self

    def idle(self) -> dict[str, str]:
        radio: tuple[str, ...] = (
            "cell_density",
            "user_density",
            "reception_radius",
            "transmit_power_dbm",
        )
        radio += ("noise_dbm", "path_loss_exponent", "num_antennas")
        unread = {"uniform": ("concentration", "discount")}.get(
            self.demand, ("popularity", "popularity_spread")
        )
        found = dict.fromkeys(unread, f"under demand={self.demand}")
        return found | dict.fromkeys(radio if self.rate else (), "when rate is given")

    @property
    def most_download(self) -> float:
        """The largest p: at most 1, and short of the backhaul's capacity."""
        return min(1.0, PEAK_LOAD * self.backhaul / self.content_size)

    @property
    def coupling(self) -> float:
        """Overlap per unit of the other cells' mean download: c = (N - 1) / (C·N_r)."""
        return (self.num_cells - 1) / (self.storage * self.similar_contents)
