"""What the reproduction of one paper yields: its charts, and its claims with their verdicts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from training.report.panels import Chart

TOLERANCE = 0.25
"""A stated size of an effect holds if the measured one is within this share of it."""


class Trial(NamedTuple):
    """A claim's outcome at one value of a setting that the paper omits."""

    setting: str
    value: float
    measured: float
    holds: bool


@dataclass(frozen=True)
class Claim:
    claim: str
    stated: float | str
    measured: float
    holds: bool
    """Computed from the data, at our defaults for what the paper omits."""
    any_policy: bool = False
    """Whether naive policies pass the same test, so that it says nothing of the paper's method."""
    trials: tuple[Trial, ...] = ()

    @classmethod
    def about(cls, claim: str, stated: float, measured: float) -> "Claim":
        """A claim of a size. One rule judges these for every paper."""
        holds = abs(measured - stated) <= TOLERANCE * abs(stated)
        return cls(claim, stated, float(measured), bool(holds))

    @classmethod
    def above(cls, claim: str, limit: int, measured: float, margin: float = 0) -> "Claim":
        """A claim of a direction. It must hold by more than `margin`."""
        return cls(claim, f"above {limit}", float(measured), bool(measured > limit + margin))

    @classmethod
    def below(cls, claim: str, limit: int, measured: float, margin: float = 0) -> "Claim":
        return cls(claim, f"below {limit}", float(measured), bool(measured < limit - margin))

    @classmethod
    def exactly(cls, claim: str, stated: int, measured: float) -> "Claim":
        return cls(claim, stated, measured, measured == stated)

    def beside(self, *controls: "Claim") -> "Claim":
        """The same claim, marked if it holds and so does the same test of each naive policy."""
        return replace(self, any_policy=all(each.holds for each in (self, *controls)))

    @property
    def verdict(self) -> str:
        if any(trial.holds != self.holds for trial in self.trials):
            return "depends"
        return "holds" if self.holds else "fails"

    @property
    def depends_on(self) -> str:
        """Each omitted setting that changes the outcome, and the values at which it holds."""
        texts = []
        for setting, group in groupby(self.trials, lambda trial: trial.setting):
            tried = sorted(group)
            if all(trial.holds == self.holds for trial in tried):
                continue
            runs = [list(run) for holds, run in groupby(tried, lambda t: t.holds) if holds]
            where = " and ".join(map(_span, runs)) or "no other value"
            texts.append(f"{setting}: holds at {where} (tried {_span(tried)})")
        return "; ".join(texts)


def _span(trials: Sequence[Trial]) -> str:
    return " to ".join(dict.fromkeys(f"{trial.value:g}" for trial in (trials[0], trials[-1])))


def across(
    claims: Iterable[Claim],
    setting: str,
    values: Iterable[float],
    judge: Callable[[float], Iterable[Claim]],
) -> list[Claim]:
    """The claims, with how `judge` finds each of them at each value of an omitted setting."""
    merged = list(claims)
    for value in values:
        for place, (claim, there) in enumerate(zip(merged, judge(value), strict=True)):
            trial = Trial(setting, value, float(there.measured), bool(there.holds))
            merged[place] = replace(claim, trials=(*claim.trials, trial))
    return merged


Findings = Iterator[Chart | Claim]
