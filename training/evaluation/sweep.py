"""The same comparison at each value of one setting."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cache_envs import __version__
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.model import COST_TERMS
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import WEIGHTS, unit_prices
from cache_envs.registry import lineage, model_type
from cache_envs.settings import Settings, parse_value
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.rollout import Rollout
from training.evaluation.summary import Comparison, cheapest_reference

FORMAT = 1
VALUE = re.compile(r"""(?:\[[^\]]*\]|"[^"]*"|'[^']*'|[^,])+""")
"""Text up to the next comma that is outside brackets and quotes."""


def are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def split_sweep(text: str) -> tuple[str, list[Any]]:
    """The setting and its values in `key=v1,v2`."""
    key, _, rest = (part.strip() for part in text.partition("="))
    return key, [parse_value(value.strip()) for value in VALUE.findall(rest) if value.strip()]


def _unit_prices(config: SmallCellConfig) -> FloatArray:
    """Of a second of delay, a bit fetched and a bit held for a slot, if each weight were 1."""
    each, bits = unit_prices(config), config.content_bits
    return np.array([each.delay, each.backhaul / bits, each.storage / bits])


def _cost_units(run: Comparison) -> FloatArray:
    """(episodes,) as `Model.cost_unit` gives them."""
    envs, units = SlotVectorEnv(run.env_id, config=run.config), []
    for seed in run.episode_seeds:
        envs.reset(seed=seed)
        units.append(envs.episodes.model.cost_unit())
    return np.array(units)


def _scaled(rollout: Rollout, factors: FloatArray) -> Rollout:
    metrics = rollout.metrics.copy()
    metrics[..., : len(COST_TERMS)] *= factors[:, None, None]
    return replace(rollout, metrics=metrics, seeds=[_scaled(s, factors) for s in rollout.seeds])


@dataclass(frozen=True)
class Sweep:
    """Each environment scales its cost by that of its own empty caches. A sweep undoes that."""

    key: str
    values: list[Any]
    configs: list[Settings]
    unit: int
    """The place of the value whose prices hold at all of them."""

    @classmethod
    def of(
        cls, key: str, values: Sequence[Any], configure: Callable[[dict[str, Any]], Settings]
    ) -> "Sweep":
        """`configure` gives the whole config, with some settings changed."""
        points: list[tuple[Any, Settings]] = []
        for value in values:
            if (config := configure({key: value})) not in [other for _, other in points]:
                points.append((value, config))
        if len(points) < 2:
            raise InputError(
                f"cannot sweep {key!r} over {list(values)}; give a setting and two or more "
                "different values, such as cache_size=2,5,10"
            )
        if are_numbers([value for value, _ in points]):
            points.sort(key=lambda point: point[0])
        configs, unit = [config for _, config in points], len(points) // 2
        with suppress(ValueError):  # The value without the sweep, if it is valid and among these.
            unit = [dict(config) for config in configs].index(dict(configure({})))
        return cls(key, [value for value, _ in points], configs, unit)

    def priced_alike(self, filled: Sequence[Settings]) -> list[Settings]:
        """The configs, with the weights that give each the same prices.

        Args:
            filled: each config, with what its files decide.
        """
        units = [_unit_prices(each) for each in filled if isinstance(each, SmallCellConfig)]
        configs = list(self.configs)
        for place, own in enumerate(units):
            for name, factor in zip(WEIGHTS, units[self.unit] / own, strict=True):
                if factor != 1:
                    weight = factor * getattr(configs[place], name)
                    configs[place] = configs[place].replace(**{name: weight})
        return configs

    def in_one_unit(self, runs: Sequence[Comparison]) -> list[Comparison]:
        """For a paper's environment, which has no weights, the costs are converted afterwards."""
        if isinstance(runs[0].config, SmallCellConfig):
            return list(runs)
        units = list(map(_cost_units, runs))
        factors = (own / units[self.unit] for own in units)
        return [
            replace(run, rollouts={name: _scaled(r, factor) for name, r in run.rollouts.items()})
            for run, factor in zip(runs, factors, strict=True)
        ]

    def results(self, comparisons: Sequence[Comparison], against: str | None) -> dict[str, Any]:
        """What `--json` prints. One policy is the reference at every value."""
        first, costs = comparisons[0], [comparison.costs() for comparison in comparisons]
        totals = {name: sum(each[name] for each in costs) for name in first.kinds}
        against = against or cheapest_reference(totals, first.kinds)
        # The leader's cost is defined as a sum of two shares of what empty caches would cost.
        is_relative = isinstance(first.config, MultiCellConfig)
        # A setting of the user's own may be a weight, or may change what a term means.
        is_own = self.key not in model_type(lineage(first.env_id)[-1]).config_type.model_fields
        is_price = self.key in WEIGHTS or is_own
        priced_at = None if is_relative or is_price else self.values[self.unit]
        return {
            "format": FORMAT,
            "version": __version__,
            "env": first.env_id,
            "seed": first.seed,
            "against": against,
            "sweep": {"key": self.key, "values": self.values, "priced_at": priced_at}
            | ({"own": True} if is_own else {}),
            "runs": [comparison.results(against) for comparison in comparisons],
        }
