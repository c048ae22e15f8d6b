"""Searches over a policy's settings, one setting at a time."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.settings import Settings
from training.evaluation.rollout import Advance

Knobs = dict[str, Any]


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

    def walk(
        self,
        seeds: list[int],
        few: int,
        most: float = np.inf,
        advance: Advance = lambda share: None,
        starts: Sequence[Knobs] = ({},),
    ) -> tuple[Knobs, float]:
        """A quicker search, for values that are numbers in order.

        From the cheapest start, each setting in turn moves outward both ways, until a value loses
        in each of the first `few` episodes. Only a value that wins one of those plays the rest.
        Passes go on until one changes nothing, or until `most` episodes have been played.
        """
        played: dict[tuple[Any, ...], FloatArray] = {}

        def play(knobs: Knobs, some: list[int]) -> FloatArray:
            if (key := (some[0], *knobs.values())) not in played:
                if len(some) + sum(map(len, played.values())) > most:
                    raise _OutOfEpisodesError
                played[key] = self.costs(knobs, some)
                advance(len(some) / most)
            return played[key]

        def first(knobs: Knobs) -> FloatArray:
            return play(knobs, seeds[:few])

        def cost(knobs: Knobs) -> float:
            return float(np.append(first(knobs), play(knobs, seeds[few:])).mean())

        best = min((self.present.replace(**start).model_dump() for start in starts), key=cost)
        before = None
        with suppress(_OutOfEpisodesError):
            while best != before:
                before = best
                for name, values in self.search.items():
                    lower = [value for value in reversed(values) if value < best[name]]
                    for side in (lower, [value for value in values if value > best[name]]):
                        for trial in (best | {name: value} for value in side):
                            if (first(trial) > first(best)).all():
                                break
                            if (first(trial) < first(best)).any() and cost(trial) < cost(best):
                                best = trial
        return best, cost(best)
