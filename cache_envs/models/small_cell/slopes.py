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
from cache_envs.terms import cost_terms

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
    pairs[:, : AT.requests] *= draw.random((2, AT.requests, PROBES)) < 0.7  # For a step at 0.
    pairs[:, AT.requests] = np.ceil(pairs[0, AT.requests])
    pairs[:, AT.requested] = pairs[:, AT.missed].sum(axis=0) + sizes[AT.requested]
    shape = 2, PROBES, extra_metrics
    metrics = draw.integers(-1, 2, shape) * 10 ** draw.uniform(-6, 12, shape)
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
        without_terms = type(model_type.__name__, (model_type,), {"extra_costs": {}})
        with warnings.catch_warnings(action="ignore"):  # Its files have been warned of.
            self.model = without_terms(config, 1)
        self.full, self.requests = self._play(filled=True)
        self.empty = self._play(filled=False)[0] if self.model.extra_metrics else None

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

    def slopes(self, term: Term) -> FloatArray:
        """(PRICED,) its mean slopes."""
        full, slopes = self.full, np.zeros(PRICED)
        for total, size in enumerate(_usual_sizes(term.config)[:PRICED]):
            step = STEP * full.totals[total]
            try:
                slopes[total] = term.slope(full, total, step, step if step.any() else STEP * size)
            except InputError:  # It may be undefined beyond what can happen.
                slopes[total] = term.slope(full, total, step, 0)
        return slopes + self._through_metrics(term, self.empty)[:PRICED] if self.empty else slopes

    def _through_metrics(self, term: Term, empty: Slots) -> Totals:
        """The slopes that a term has by way of the `extra_metrics`.

        Such a metric may be flat where hits and misses lie, as a deadline is. So what empty caches
        add to the term counts: for delay as far as its slope says, and otherwise for misses.
        """
        gap = Totals(*(empty.totals - self.full.totals).mean(axis=1))
        airtime = self._slope_in(term, "airtime_seconds", AT.airtime)
        rise = np.mean(term(self.full._replace(metrics=empty.metrics)) - term(self.full))
        rise -= airtime * gap.airtime
        if min(rise, gap.waited, gap.misses) <= 0:
            return Totals(airtime=airtime)
        waited = np.clip(self._slope_in(term, "delay_seconds", AT.waited), 0, rise / gap.waited)
        return Totals(waited, airtime, misses=(rise - waited * gap.waited) / gap.misses)

    def _slope_in(self, term: Term, array: str, total: int) -> float:
        """As one of the requests' arrays, which adds up to that total, grows in proportion."""
        counts, names = self.full.totals[AT.requests].astype(np.int64), self.requests[0]
        joined = {name: np.concatenate([each[name] for each in self.requests]) for name in names}
        changed = (joined | {array: joined[array] * (1 + step)} for step in (-STEP, STEP))
        low, high = (
            term(self.full._replace(metrics=self.model.measure(each, counts))) for each in changed
        )
        return float((high - low).sum() / max(2 * STEP * self.full.totals[total].sum(), 1e-300))


def _least_slopes(config: SmallCellConfig, slopes: FloatArray) -> FloatArray:
    """(PRICED,) those at which a price would reach 0, given the other `slopes`."""
    base, own = weighted_prices(config), Totals(*slopes)
    traffic = max(base.backhaul + own.traffic, 0)
    by_wire = traffic * config.wire_shares[1].min() + own.wire_hits if config.wired else np.inf
    prices = Totals(
        waited=base.delay,
        traffic=base.backhaul,
        missed=traffic + own.misses,
        fetched=traffic,
        wired=by_wire,
        stored=base.storage,
        misses=np.inf,
        wire_hits=np.inf,
    )
    return -np.array(prices[:PRICED])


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
