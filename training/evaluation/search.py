"""Searches over a policy's settings, one setting at a time."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.settings import Settings
from training.evaluation.rollout import Advance

Knobs = dict[str, Any]
NEARBY = 2
"""Values on each side of the present one."""


class _OutOfEpisodesError(Exception):
    """A search has played all the episodes that it may."""


class Problem(NamedTuple):
    """What there is to tune for one policy."""

    costs: Callable[[Knobs, list[int]], FloatArray]
    """Under some settings, the cost of each seed's episode."""
    present: Settings
    search: Mapping[str, Sequence[Any]]

    def full_search(self, seeds: list[int]) -> tuple[Knobs, float]:
        """Try every value of each setting in turn, until a whole pass changes nothing."""
        costs: dict[tuple[Any, ...], float] = {}

        def cost(knobs: Knobs) -> float:
            if (key := tuple(knobs.values())) not in costs:
                costs[key] = float(self.costs(knobs, seeds).mean())
            return costs[key]

        best, before = self.present.model_dump(), None
        while best != before:
            before = best
            for name, values in self.search.items():
                best = min([best, *(best | {name: value} for value in values)], key=cost)
        return best, cost(best)

    def quick_search(
        self, seeds: list[int], most: float = np.inf, advance: Advance = lambda share: None
    ) -> tuple[Knobs, float]:
        """Try a setting's values on a quarter of the episodes, and only the best on the rest.

        The setting whose extremes gain most goes first, or the others would make up for it in the
        wrong way. After the first pass only nearby values are tried. Passes go on until one changes
        nothing, or until `most` episodes have been played.
        """
        few = max(len(seeds) // 4, 1)
        played: dict[tuple[Any, ...], FloatArray] = {}

        def play(knobs: Knobs, some: list[int]) -> FloatArray:
            if (key := (some[0], *knobs.values())) not in played:
                if len(some) + sum(map(len, played.values())) > most:
                    raise _OutOfEpisodesError
                played[key] = self.costs(knobs, some)
                advance(len(some) / most)
            return played[key]

        def first_cost(knobs: Knobs) -> float:
            return float(play(knobs, seeds[:few]).mean())

        def cost(knobs: Knobs) -> float:
            return float(np.append(play(knobs, seeds[:few]), play(knobs, seeds[few:])).mean())

        def at_extremes(name: str) -> float:
            values = self.search[name]
            return min(first_cost(best | {name: value}) for value in (values[0], values[-1]))

        best, before, reach = self.present.model_dump(), None, None
        cost(best)
        with suppress(_OutOfEpisodesError):
            names = sorted(self.search, key=at_extremes)
            while best != before:
                before = best
                for name in names:
                    values = _near(best[name], self.search[name], reach)
                    first = min([best, *(best | {name: each} for each in values)], key=first_cost)
                    best = min(best, first, key=cost)
                reach = NEARBY
        return best, cost(best)


def _near(present: Any, values: Sequence[Any], reach: int | None) -> list[Any]:
    """The numbers within so many places of the present one. Other values are all near."""
    if not all(isinstance(each, int | float) for each in (present, *values)):
        return list(values)
    lower = sorted((each for each in values if each < present), reverse=True)
    return lower[:reach] + sorted(each for each in values if each > present)[:reach]
