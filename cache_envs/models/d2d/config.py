"""The settings of `D2DCaching-v0`."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from cache_envs.settings import Settings

MOST_ENCOUNTERS = 10**8
"""Bounds the time of a slot. Encounters take no memory."""


class D2DConfig(Settings):
    """Sizes are in mean contents, and costs are per slot. The symbols are those of Li et al."""

    num_users: int = Field(1000, ge=2, le=1_000_000)
    """Devices, U."""
    num_contents: int = Field(10, ge=1, le=100_000)
    """Contents, F, most popular first."""
    cache_size: float = Field(3.0, ge=1e-3, le=1e6)
    """A device's mean capacity, c_u."""
    cache_size_spread: float = Field(0.0, ge=0, lt=1)
    """Each device's capacity is uniform within this share of `cache_size`."""
    size_spread: float = Field(0.0, ge=0, le=0.99)
    """Each content's size s_f is uniform within this distance of 1."""
    horizon: int = Field(20, ge=1, le=10**9)
    """Slots in an episode."""
    sampled: bool = True
    """Whether a slot's caches, requests and encounters are drawn. If not, it costs their mean."""

    zipf: float = Field(1.0, ge=0, le=20)
    """Skew of popularity, β."""
    zipf_plateau: float = Field(0.0, ge=0, le=1e6)
    """Added to each rank, ε."""
    neighbours: float = Field(5.0, ge=0, le=1000)
    """Mean number of devices that one meets in a slot, ψ."""

    cache_cost: float | tuple[float, float] = (0.25, 0.75)
    """α_u: one number for all devices, or `[low, high]`, within which each draws its own."""
    local_cost: float = Field(0.01, ge=0, le=1e6)
    """Cost of a content from the device's own cache, ω_L."""
    d2d_cost: float = Field(2.0, ge=0, le=1e6)
    """Cost of a content from a neighbour, ω_D."""
    cellular_cost: float = Field(10.0, ge=0, le=1e6)
    """Cost of a content from the base station, ω_B."""
    sharing_reward: float = Field(1.5, ge=0, le=1e6)
    """What the provider pays a device for sending a content, r."""
    privacy_cost: float = Field(0.1, ge=0, le=1e6)
    """What sending a content costs a device in privacy, θ."""
    sending_energy: float = Field(0.7, ge=0, le=1e6)
    """Energy to send a content, e."""
    energy_limit: float = Field(75.0, ge=1e-3, le=1e12)
    """Most energy that a device spends in a mean slot, E."""

    damping: float = Field(0.98, ge=0, lt=1)
    """The solver's weight on the last round's strategies, γ."""
    tolerance: float = Field(1e-7, ge=1e-9, le=1)
    """The solver stops when no caching probability is further than this from a best response."""
    max_iterations: int = Field(10_000, ge=1, le=10**7)
    """The solver gives up after this many rounds."""

    @field_validator("cache_cost", mode="before")
    @classmethod
    def _number_or_range(cls, value: object) -> object:
        if isinstance(value, list | tuple) and len(value) != 2:
            raise ValueError("give one number for all devices, or a range as [low, high]")
        return value

    @field_validator("cache_cost")
    @classmethod
    def _convex(cls, value: float | tuple[float, float]) -> float | tuple[float, float]:
        low, high = value if isinstance(value, tuple) else (value, value)
        if not 1e-3 <= low <= high <= 1e6:
            raise ValueError("give a number from 0.001 to 1e6, or [low, high] within that range")
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.neighbours > self.num_users - 1:
            raise ValueError(
                f"neighbours is {self.neighbours:g}, and a device has only {self.num_users - 1} "
                "others to meet; lower it, or raise num_users"
            )
        if not self.local_cost <= self.d2d_cost <= self.cellular_cost:
            raise ValueError(
                "a device tries the cheapest source first; keep "
                "local_cost <= d2d_cost <= cellular_cost"
            )
        if self.num_users * self.neighbours > MOST_ENCOUNTERS:
            raise ValueError(
                f"num_users × neighbours is above {MOST_ENCOUNTERS:,}; lower one of them"
            )
        return self

    @property
    def cache_cost_range(self) -> tuple[float, float]:
        cost = self.cache_cost
        return cost if isinstance(cost, tuple) else (cost, cost)

    @property
    def encounter_chance(self) -> float:
        """The chance that two given devices meet in a slot, ρ."""
        return self.neighbours / (self.num_users - 1)
