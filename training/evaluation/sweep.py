"""The same comparison at each value of one setting."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cache_envs import __version__
from cache_envs.errors import InputError
from cache_envs.settings import Settings, parse_value
from training.evaluation.batches import Runner
from training.evaluation.compare import compare, set_up
from training.evaluation.rollout import Advance
from training.evaluation.summary import Comparison, cheapest_reference
from training.policies.contender import Contender

FORMAT = 1
VALUE = re.compile(r"""(?:\[[^\]]*\]|"[^"]*"|'[^']*'|[^,])+""")
"""Text up to the next comma that is outside brackets and quotes."""


def are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


@dataclass(frozen=True)
class Sweep:
    key: str
    values: list[Any]
    configs: list[Settings]

    @classmethod
    def read(cls, text: str, configure: Callable[[str], Settings]) -> "Sweep":
        """From `key=v1,v2`. `configure` gives the whole config for one `key=value`."""
        key, _, rest = (part.strip() for part in text.partition("="))
        texts = [value.strip() for value in VALUE.findall(rest) if value.strip()]
        return cls.of(
            key, [(parse_value(each), configure(f"{key}={each}")) for each in texts], text
        )

    @classmethod
    def of(cls, key: str, given: Sequence[tuple[Any, Settings]], text: object) -> "Sweep":
        """From each value with its whole config. `text` is how the user asked for it."""
        points: list[tuple[Any, Settings]] = []
        for value, config in given:
            if all(config != other for _, other in points):
                points.append((value, config))
        if len(points) < 2:
            raise InputError(
                f"cannot sweep {text!r}; give a setting and two or more different values, "
                "such as cache_size=2,5,10"
            )
        if are_numbers([value for value, _ in points]):
            points.sort(key=lambda point: point[0])
        return cls(key, [value for value, _ in points], [config for _, config in points])

    def run(
        self,
        env_id: str,
        contenders: Sequence[Contender],
        episodes: int | None,
        seed: int,
        advance: Advance,
        run: Runner,
        tune: bool = False,
    ) -> list[Comparison]:
        """One comparison a value, on the same seeds, once every value has been checked."""
        for value, config in zip(self.values, self.configs, strict=True):
            try:
                set_up(env_id, config, contenders)
            except InputError as error:
                raise InputError(f"with {self.key}={value}: {error}") from None

        def move(share: float) -> None:
            advance(share / len(self.configs))

        return [
            compare(env_id, config, contenders, episodes, seed, move, run, tune)
            for config in self.configs
        ]

    def results(self, comparisons: Sequence[Comparison], against: str | None) -> dict[str, Any]:
        """What `--json` prints. One policy is the reference at every value."""
        first, costs = comparisons[0], [comparison.costs() for comparison in comparisons]
        totals = {name: sum(each[name] for each in costs) for name in first.kinds}
        against = against or cheapest_reference(totals, first.kinds)
        return {
            "format": FORMAT,
            "version": __version__,
            "env": first.env_id,
            "seed": first.seed,
            "against": against,
            "sweep": {"key": self.key, "values": self.values},
            "runs": [comparison.results(against) for comparison in comparisons],
        }
