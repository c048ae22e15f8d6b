"""What the reproduction of one paper returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from training.report.panels import Chart

TOLERANCE = 0.25
"""A stated size of an effect holds if the measured one is within this share of it."""


@dataclass(frozen=True)
class Claim:
    claim: str
    stated: float | str
    measured: float
    holds: bool
    """Computed from the data."""

    @classmethod
    def about(cls, claim: str, stated: float, measured: float) -> "Claim":
        """A claim of a size. One rule judges these for every paper."""
        holds = abs(measured - stated) <= TOLERANCE * abs(stated)
        return cls(claim, stated, float(measured), bool(holds))


@dataclass(frozen=True)
class Findings:
    charts: Sequence[Chart]
    claims: Sequence[Claim]
