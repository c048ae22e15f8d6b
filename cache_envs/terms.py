"""Calling a model's `extra_costs` and `extra_metrics`, which are the user's own functions."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError, unknown
from cache_envs.settings import Settings

Functions = Mapping[str, Callable[[Mapping[str, Any]], Any]]
IN_INFO = ("slots", "next_cell", "action_mask", "episode", "terminal_observation")
"""What the views and the libraries put in `info`, beside the metrics."""


class Named(Mapping[str, Any]):
    """What such a function is given: by name, a `part` of each array, and each setting."""

    __slots__ = ("_arrays", "_config", "_part", "was_read")

    def __init__(self, arrays: Mapping[str, Any], part: slice, config: Settings) -> None:
        self._arrays, self._part, self._config = arrays, part, config
        self.was_read = False
        """Whether any of the arrays was."""

    def __getitem__(self, name: str) -> Any:
        if (array := self._arrays.get(name)) is None:
            return vars(self._config)[name]
        self.was_read = True
        return array[self._part].copy()

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def failure(self, subject: str, error: Exception) -> InputError:
        """What to tell the user of a function that raised."""
        if isinstance(error, KeyError) and error.args and str(error.args[0]) not in self:
            name, settings = str(error.args[0]), vars(self._config)
            known = [*self, *(each for each in settings if each[:3] == name[:3])]
            return unknown(f"name in {subject},", name, known)
        return InputError(f"{subject} raised {type(error).__name__}: {error}")


def check_names(costs: Functions, metrics: Functions, taken: Iterable[str]) -> None:
    """`taken` are the names of the model's own metrics and settings."""
    taken = {*taken, *IN_INFO}
    for group, functions in (("extra_costs", costs), ("extra_metrics", metrics)):
        if not (isinstance(functions, Mapping) and all(map(callable, functions.values()))):
            raise InputError(f"{group} cannot be {functions!r}; give a dict of functions by name")
    for name in costs:
        if not str(name).endswith("_cost") or name in taken:
            raise InputError(f"a cost term cannot be called {name!r}; give a new name_cost")
    for name in metrics:
        if not str(name).isidentifier() or name.endswith(("_cost", "_ci")) or name in taken:
            raise InputError(
                f"a metric cannot be called {name!r}; give a Python name that no other metric or "
                "setting has, and that does not end in _cost or _ci"
            )


def cost_terms(terms: Functions, slots: Mapping[str, FloatArray], config: Settings) -> FloatArray:
    """(n, terms) for (n,) arrays of the metrics of so many slots."""
    values = np.empty((len(slots["requests"]), len(terms)))
    for column, (name, term) in zip(values.T, terms.items(), strict=True):
        subject, slot = f"the cost term {name}", Named(slots, slice(None), config)
        try:
            value = np.asarray(term(slot), float)
        except Exception as error:
            raise slot.failure(subject, error) from error
        # One number from the metrics would be a sum or a mean over unrelated copies.
        if value.shape != column.shape and (value.ndim or slot.was_read):
            raise InputError(
                f"{subject} gave the shape {value.shape}, not {column.shape}; a metric is an "
                "array with a number for each copy of the environment, and so must the term be"
            )
        if not np.isfinite(value).all():
            raise InputError(
                f"{subject} is not finite, or is None; check for 0 / 0 in a slot with no requests"
            )
        column[:] = value
    return values


def request_metrics(
    metrics: Functions, requests: Mapping[str, Any], counts: IntArray, config: Settings
) -> FloatArray:
    """(n, metrics) for n slots, with so many `requests` each. One that has none gets 0."""
    values, (slots,) = np.zeros((len(counts), len(metrics))), counts.nonzero()
    ends = counts[slots].cumsum().tolist()
    parts = list(map(slice, [0, *ends], ends))
    for column, (name, metric) in zip(values.T, metrics.items(), strict=True):
        subject = f"the metric {name}"
        try:
            found = [metric(Named(requests, part, config)) for part in parts]
        except Exception as error:
            raise Named(requests, slice(0), config).failure(subject, error) from error
        try:
            column[slots] = np.array(found, float).reshape(len(slots))
        except (TypeError, ValueError):
            raise InputError(
                f"{subject} gave the wrong shape or type; give one number for a slot's requests, "
                "such as their mean"
            ) from None
        if not np.isfinite(column).all():
            raise InputError(f"{subject} is not finite, or is None; check it for 0 / 0")
    return values
