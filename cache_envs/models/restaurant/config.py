"""The settings of `RestaurantCaching-v0`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cache_envs.settings import Settings

Share = Annotated[float, Field(ge=0, le=1e12)]


class RestaurantConfig(Settings):
    """The defaults are Table 1 of Chen et al., and the 100-user point of their Figure 4(a)."""

    num_cells: int = Field(5, ge=1, le=1_000)
    """Small cells, K."""
    num_users: int = Field(100, ge=1, le=1_000_000)
    """Users, who each download one file at the same time."""
    num_contents: int = Field(5000, ge=1, le=1_000_000)
    """Files, N."""
    cache_size: int = Field(100, ge=1, le=1_000_000)
    """Files that one cell can hold, M."""
    zipf: float = Field(1.0, ge=0, le=4)
    """Exponent of the files' popularity, α."""
    content_bits: float = Field(2e7, ge=1, le=1e15)
    """Size of a file."""
    bandwidth_hz: float = Field(2e7, ge=1, le=1e12)
    """The carrier, which the cells split."""
    subcarrier_hz: float = Field(15e3, ge=1, le=1e12)
    """Width of a sub-carrier."""
    efficiency: float = Field(8.0, ge=0.01, le=100)
    """Spectral efficiency of every link, in bit/s/Hz."""
    server_seconds: float = Field(10.0, ge=0, le=1e9)
    """Extra time for a file that no cell holds."""
    area_m: float = Field(200.0, gt=0, le=1e6)
    """Side of the square."""
    transmit_power_dbm: float = Field(20.0, ge=-100, le=100)
    """Power over the whole carrier."""
    path_loss_exponent: float = Field(4.0, ge=2, le=6)
    """Path loss is distance to this power."""
    min_rsrp_dbm: float = Field(-105.0, ge=-300, le=100)
    """Lowest RSRP that a user reports."""
    max_rsrp_dbm: float = Field(-65.0, ge=-300, le=100)
    """Highest RSRP that a user reports."""
    shadowing_db: float = Field(8.0, ge=0, le=100)
    """Standard deviation of a cell's RSRP from one sub-carrier to another."""
    bandwidth_shares: tuple[Share, ...] = ()
    """One number per cell. If given, the carrier is split in these proportions, and not by RSRP."""
    max_iterations: int = Field(1_000_000, ge=1, le=10**9)
    """Most files that the solver of `cache-envs solve` seats before it gives up."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        shares = self.bandwidth_shares
        if self.subcarrier_hz > self.bandwidth_hz:
            raise ValueError("subcarrier_hz is above bandwidth_hz; lower it")
        if self.min_rsrp_dbm > self.max_rsrp_dbm:
            raise ValueError("min_rsrp_dbm is above max_rsrp_dbm; lower it")
        if shares and len(shares) != self.num_cells:
            raise ValueError(
                f"bandwidth_shares lists {len(shares)} cells; set num_cells={len(shares)}, "
                f"or list all {self.num_cells}"
            )
        if shares and (max(shares) == 0 or any(0 < share < 1e-6 * max(shares) for share in shares)):
            raise ValueError(
                "bandwidth_shares needs a positive share, and none under a millionth of the "
                "largest; give 0 for a cell with no spectrum"
            )
        return self

    @property
    def num_subcarriers(self) -> int:
        return int(self.bandwidth_hz // self.subcarrier_hz)

    @property
    def turns(self) -> int:
        """Steps in an episode. No later file can find a seat."""
        return min(self.num_contents, self.num_cells * self.cache_size)
