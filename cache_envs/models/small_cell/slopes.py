"""From a model's `extra_costs` to changes in the prices: each term's slope in each total.

A term is a black box, so its slopes are read from its values on changed totals.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.rng import generator
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import TRACE_PART, Linearised, SmallCellConfig
from cache_envs.models.small_cell.cost.prices import weighted_prices
from cache_envs.models.small_cell.totals import METRICS, PRICED, Totals, metrics_of
from cache_envs.terms import cost_terms, request_metrics

PROBES = 256
"""Pairs of made-up slots on which a term must be linear."""
TYPICAL_KEYS, TYPICAL_SLOTS = (1, 2), 48
STEP = 0.25
"""The share by which a total changes, up and down, for a slope at a typical slot."""
AT = Totals(*range(len(Totals._fields)))


class Slots(NamedTuple):
    totals: FloatArray
    """(totals, slots)"""
    metrics: FloatArray
    """(slots, the model's `extra_metrics`)"""


class Term:
    """One of the `extra_costs` of a class of model, as a function of `Slots`."""

    def __init__(self, model: Any, name: str, config: SmallCellConfig) -> None:
        self.function, self.config = {name: model.extra_costs[name]}, config
        self.names, self.weighted = (*METRICS, *model.extra_metrics), weighted_prices(config)

    def __call__(self, slots: Slots) -> FloatArray:
        usual = metrics_of(Totals(*slots.totals), self.weighted, self.config.content_bits)
        metrics = dict(zip(self.names, (*usual, *slots.metrics.T), strict=True))
        with np.errstate(all="ignore"):
            return cost_terms(self.function, metrics, self.config)[:, 0]

    def slope(self, slots: Slots, total: int, down: Any, up: Any) -> float:
        """As one total goes from `down` below its values to `up` above."""
        low, high = slots.totals.copy(), slots.totals.copy()
        low[total] -= down
        high[total] += up
        rise = (top := self(slots._replace(totals=high))) - self(slots._replace(totals=low))
        rise[np.abs(rise) < 1e-13 * np.abs(top)] = 0  # Rounding, where the total cancels out.
        return float(rise.sum() / max((high - low).sum(), 1e-300))


def _usual_sizes(config: SmallCellConfig) -> FloatArray:
    """(totals,) about how large each is."""
    sizes = np.full(len(AT), config.mean_requests)
    sizes[AT.waited] *= config.content_bits / min(config.backhaul_rate_bps, config.bandwidth_hz)
    sizes[AT.airtime] *= config.content_bits / config.bandwidth_hz
    sizes[AT.stored], sizes[AT.overlap] = config.cache_capacities.sum(), 1
    return sizes


def _exact_slopes(term: Term, extra_metrics: int) -> FloatArray | None:
    """(PRICED,) if they hold between any two slots with the same requests, however unusual."""
    draw, sizes = generator(0), _usual_sizes(term.config)
    pairs = sizes[:, None] * 10 ** draw.uniform(-4, 2, (2, len(AT), PROBES))
    pairs[:, AT.requests] = np.ceil(pairs[0, AT.requests])
    pairs[:, AT.requested] = pairs[:, AT.missed].sum(axis=0) + sizes[AT.requested]
    metrics = 10 ** draw.uniform(-6, 12, (2, PROBES, extra_metrics))
    one, other = map(Slots, pairs, metrics)
    usual = Slots(np.maximum(sizes, 1)[:, None], np.zeros((1, extra_metrics)))
    try:
        slopes = np.array([term.slope(usual, n, usual.totals[n] / 2, 0) for n in range(PRICED)])
        before, after = term(one), term(other)
    except InputError:  # It need only be defined on real slots.
        return None
    changes = slopes[:, None] * (other.totals - one.totals)[:PRICED]
    scale = np.abs(before) + np.abs(after) + np.abs(changes).sum(axis=0)
    return slopes if (np.abs(after - before - changes.sum(axis=0)) <= 1e-9 * scale).all() else None


class Typical:
    """Slots in which each cell holds what its users request most, and the same with empty caches.

    They are of episodes that no seed starts, and on a log of its training part.
    """

    def __init__(self, model_type: Any, given: SmallCellConfig) -> None:
        settings = {name: value for name, value in given.given().items() if name not in TRACE_PART}
        config = type(given)(**settings | {"horizon": TYPICAL_SLOTS})
        with warnings.catch_warnings(action="ignore"):  # Its files have been warned of.
            self.model = model = model_type(config.with_terms(Linearised(Totals(), {})), 1)
        self.full, requests = self._play(filled=True)
        self.empty = self.slower = self.faster = self.full
        self.gap = Totals()
        """How much higher the mean totals are with empty caches."""
        if model.extra_metrics:
            self.empty = self.full._replace(metrics=(empty := self._play(False)[0]).metrics)
            self.gap = Totals(*(empty.totals - self.full.totals).mean(axis=1))
            self.slower, self.faster = (self._delayed(requests, 1 + s) for s in (STEP, -STEP))

    def _play(self, filled: bool) -> tuple[Slots, list[Mapping[str, Any]]]:
        model, config, played = self.model, self.model.config, []
        most = min(int(np.ceil(config.capacities.mean())), config.num_contents)
        for key in TYPICAL_KEYS:
            model.reset(np.array([0]), np.array([key]))
            for slot in range(model.horizon):
                counts = model.world.tallies.slow[0, : config.num_deciding]
                held = filled & (counts >= np.partition(counts, -most)[:, -most, None])
                metrics = model.step(np.where(held, 1.0, -1.0).reshape(1, -1))[1][0, len(METRICS) :]
                if slot >= model.horizon // 6:
                    played.append((model.world.service.totals[0].copy(), metrics, model.listed))
        totals, metrics, requests = zip(*played, strict=True)
        return Slots(np.transpose(totals), np.array(metrics)), list(requests)

    def _delayed(self, requests: list[Mapping[str, Any]], factor: float) -> Slots:
        model, counts = self.model, self.full.totals[AT.requests].astype(np.int64)
        joined = {name: np.concatenate([each[name] for each in requests]) for name in requests[0]}
        joined["delay_seconds"] *= factor
        metrics = request_metrics(model.extra_metrics, joined, counts, model.config)
        return self.full._replace(metrics=metrics)

    def slopes(self, term: Term) -> FloatArray:
        """(PRICED,) its mean slopes."""
        full, slopes, usual = self.full, np.zeros(PRICED), term(self.full).mean()
        for total, size in enumerate(_usual_sizes(term.config)[:PRICED]):
            step = STEP * full.totals[total]
            try:
                slopes[total] = term.slope(full, total, step, step if step.any() else STEP * size)
            except InputError:  # It may be undefined beyond what can happen.
                slopes[total] = term.slope(full, total, step, 0)
        # A metric by request may be flat where a hit or a miss lies, as a deadline is. So what
        # empty caches add to it counts: for delay as far as its slope says, and else for misses.
        rise = term(self.empty).mean() - usual
        if min(rise, self.gap.waited, self.gap.misses) > 0:
            by_delay = (term(self.slower) - term(self.faster)).sum() / full.totals[AT.waited].sum()
            by_delay = np.clip(by_delay / (2 * STEP), 0, rise / self.gap.waited)
            slopes[AT.waited] += by_delay
            slopes[AT.misses] += (rise - by_delay * self.gap.waited) / self.gap.misses
        return slopes


def _least_slopes(config: SmallCellConfig, slopes: FloatArray) -> FloatArray:
    """(PRICED,) those at which a price would reach 0, given the other `slopes`."""
    base, own = weighted_prices(config), Totals(*slopes)
    traffic = max(base.backhaul + own.traffic, 0)
    wired = (
        traffic * config.wire_shares[1].min(initial=1) + own.wire_hits if config.wired else np.inf
    )
    prices = base.delay, 0, base.backhaul, traffic + own.misses, traffic, wired, base.storage
    return -np.array([*prices, np.inf, np.inf])


def linearise(model_type: Any, given: SmallCellConfig, config: SmallCellConfig) -> Linearised:
    """The slopes of all of a model's terms together.

    Args:
        given, config: its settings, and the same with what its files decide.
    """
    slopes, reasons, typical = {}, {}, None
    for name in model_type.extra_costs:
        term = Term(model_type, name, config)
        if (own := _exact_slopes(term, len(model_type.extra_metrics))) is None:
            typical = typical or Typical(model_type, given)
            own, reasons[name] = typical.slopes(term), "is not linear in what the model counts"
        elif not config.equal_sizes and (own[AT.misses] or (own[AT.wire_hits] and config.wired)):
            reasons[name] = (
                "counts requests for contents of many sizes, where prices are by the bit"
            )
        slopes[name] = own
    total = np.sum(list(slopes.values()), axis=0)
    least = _least_slopes(config, total)
    below = (total < least) & ~np.isclose(total, least, atol=0)
    for name in (name for name, own in slopes.items() if below.any() and (own < 0).any()):
        reasons.setdefault(name, "makes a price negative")
    return Linearised(Totals(*np.maximum(total, least).tolist()), reasons)
