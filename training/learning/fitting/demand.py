"""Synthetic demand shaped like a trace, by matching the moments of its training part."""

import json
import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar, nnls

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data import Trace
from cache_envs.demand.restaurant import RestaurantDemand
from cache_envs.errors import InputError
from cache_envs.files import write_atomically
from cache_envs.models.small_cell.config import TRACE_ONLY, SmallCellConfig
from cache_envs.models.small_cell.requests.schedule import schedule
from cache_envs.models.small_cell.requests.sizes import known_bits
from cache_envs.places.options import PlaceOptions
from cache_envs.settings import FORMAT
from training.learning.fitting.moments import Moments, measure

MOST_REQUESTS = 1_000_000
"""The fit reads about this many requests at most, from the end of the training part."""
MOST_CONTENTS = 2000
SIMULATED = 400_000
"""Contents and customers, over all regions, in one simulation of the restaurant."""
CONCENTRATIONS = (0.05, 1e4)
DISCOUNTS = np.arange(0, 0.95, 0.1)
REVERSIONS = np.geomspace(0.05, 5, 120)
MOST_VARIANCE = 1.0
"""Of a content's popularity about its mean, as a share of the mean's square."""

CHECKSUM = "\n# Checksum, by which a later fit tells whether it may replace this one: "


@dataclass(frozen=True)
class Fit:
    settings: dict[str, Any]
    """A config of `SmallCellCaching-v0` with no trace."""
    notes: list[str]
    """Where the model could not follow the trace."""

    def toml(self) -> str:
        lines = ["# Synthetic demand fitted by `cache-envs inspect --fit`."]
        lines += [f"# Note: {note}." for note in self.notes]
        values = {"format": FORMAT} | self.settings
        return _signed("\n".join(lines + [f"{k} = {json.dumps(v)}" for k, v in values.items()]))

    def write(self, path: Path) -> None:
        """It replaces only a fit that nobody has edited, or one that says the same."""
        before = path.read_text("utf-8", "replace") if path.exists() else ""
        is_ours = before == _signed(before.rpartition(CHECKSUM)[0])
        if not (is_ours or self.toml().startswith(before)):
            raise InputError(f"{path} is a file of yours, and would be lost; give --fit a new name")
        write_atomically(path, self.toml())


def _signed(text: str) -> str:
    return f"{text}{CHECKSUM}{zlib.crc32(text.encode()):08x}\n"


def zipf_exponent(counts: IntArray) -> float | None:
    """The likeliest exponent of a Zipf law over the ranks of the contents requested twice or more.

    The rest are left out: a log shows only the lucky few of its tail, which would flatten the law.
    """
    ranked = np.sort(counts[counts > 1])[::-1]
    if len(ranked) < 2:
        return None
    log_rank = np.log(np.arange(1, len(ranked) + 1))
    mean = ranked @ log_rank / ranked.sum()
    best = minimize_scalar(lambda a: a * mean + np.log(np.exp(-a * log_rank).sum()), bounds=(0, 20))
    return round(float(best.x), 3)


def fit(config: SmallCellConfig, trace: Trace) -> Fit:
    """Fit the restaurant, its fluctuation and the load. `period` and `history` are held fixed."""
    replay, starts, slots = schedule(config.replace(split="train"), trace)
    stop = int(starts[slots.stop])
    first = min(int(np.searchsorted(starts, stop - MOST_REQUESTS)), slots.stop - 1)
    starts, part = starts[first : slots.stop + 1], slice(starts[first], stop)
    slot = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    cell = np.zeros_like(slot) if trace.cell is None else trace.cell[part]
    moments = measure(slot, cell, trace.content[part], 2 * config.period)

    contents = replay.num_contents
    if "num_contents" not in config.model_fields_set:
        # Even equally popular contents repeat with chance 1 / contents, so there must be enough.
        contents = max(contents, math.ceil(2 / max(moments.lasting, 2 / MOST_CONTENTS)))
    reversion, variance, drift = _fluctuation(moments)
    shared = _shared_taste(moments, contents)
    restaurant = _Restaurant(contents, config.history, shared, variance)
    concentration, discount = restaurant.match(moments)
    forgetting = restaurant.forgetting(concentration, discount, drift * config.period)
    fitted = {
        "requests_per_user": min(stop / len(slots) / replay.num_users, 1e4),
        "concentration": concentration,
        "discount": discount,
        "forgetting": forgetting,
        "shared_taste": shared,
        "reversion": reversion,
        "popularity_noise": math.sqrt(2 * reversion * variance),
    }
    if len(bits := known_bits(replay, trace, stop)) and (spread := float(np.log(bits).std())):
        fitted["size_spread"] = min(spread, 2)

    dropped = {"trace", "horizon", "peak_backhaul", *TRACE_ONLY, *PlaceOptions.model_fields}
    dropped |= {"cache_share", "cache_bytes"}
    settings = {name: value for name, value in replay.given().items() if name not in dropped}
    settings |= {"num_contents": contents, "demand": "restaurant"}
    settings |= {"period": config.period, "history": config.history}
    settings |= {name: float(f"{value:.3g}") for name, value in fitted.items()}
    notes = ["it has no days, so peak_backhaul is left out"] if config.peak_backhaul < 1 else []
    pairs, distinct = restaurant.moments(concentration, discount, moments.sample_size)
    if abs(pairs - moments.pairs) > 0.1 * pairs or abs(distinct / moments.distinct - 1) > 0.05:
        notes.append(
            f"two requests of a slot agree with chance {moments.pairs:.2g} in the trace and "
            f"{pairs:.2g} in the fit, and {moments.sample_size} requests name "
            f"{moments.distinct:.1f} contents against {distinct:.1f}; try another num_contents"
        )
    if variance == MOST_VARIANCE:
        notes.append("the trace's short bursts are stronger than popularity_noise can make them")
    if forgetting == 1:
        notes.append("tastes change faster than forgetting can make them; try a shorter period")
    return Fit(settings, notes)


def _fluctuation(moments: Moments) -> tuple[float, float, float]:
    """The reversion r, the variance η²/2r, and the drop in `pairs` a slot that tastes cause.

    The fluctuation's part of the drop levels off at rate r. The tastes' part keeps growing, and
    popularity follows them at that same rate.
    """
    lags, fits = moments.lags, []
    for rate in REVERSIONS:
        faded = -np.expm1(-rate * lags)
        terms = np.stack([faded, lags - faded / rate], axis=1)
        weights = lags**-0.5
        (height, drift), error = nnls(terms * weights[:, None], moments.drop * weights)
        fits.append((error, float(rate), float(height), float(drift)))
    _, rate, height, drift = min(fits)
    # Popularity is normalised, which takes back part of each content's noise.
    exposure = max(moments.pairs - 2 * moments.triples + moments.pairs**2, 1e-12)
    return rate, min(height / exposure, MOST_VARIANCE), drift


def _shared_taste(moments: Moments, contents: int) -> float:
    """Beyond chance, cells agree in the ratio s² : s² + (1 - s)² to a cell with itself."""
    if moments.across is None or moments.across >= moments.lasting:
        return 1.0
    common = math.sqrt(max(moments.across - 1 / contents, 0))
    return common / (common + math.sqrt(moments.lasting - moments.across))


class _Restaurant:
    """Many regions of the environment's own process, on the same random numbers at every call."""

    def __init__(self, contents: int, history: int, shared: float, variance: float) -> None:
        self.config = SmallCellConfig(num_cells=1, num_contents=contents, history=history)
        self.shared = shared
        self.envs = np.arange(max(SIMULATED // (contents + history), 4))
        random = np.random.default_rng(0)
        self.keys = random.integers(2**62, size=(3, len(self.envs)))
        noise = random.standard_normal((len(self.envs), contents), np.float32)
        self.noise = np.maximum(1 + math.sqrt(variance) * noise, 1e-6)

    def _means(self, periods: int, **settings: float) -> list[FloatArray]:
        process = RestaurantDemand(self.config.replace(**settings), len(self.envs))
        homes = np.zeros((len(self.envs), 1), np.int32)
        tastes = [process.start(self.envs, self.keys[0], homes)]
        tastes += [process.renew(self.envs, keys, homes) for keys in self.keys[1:periods]]
        return [(1 - self.shared) * each[:, 0] + self.shared * each[:, 1] for each in tastes]

    def moments(self, concentration: float, discount: float, size: int = 0) -> tuple[float, float]:
        """`Moments.pairs`, and `Moments.distinct` among `size` requests."""
        level = self._means(1, concentration=concentration, discount=discount)[0] * self.noise
        popularity = level / level.sum(axis=1, keepdims=True)
        distinct = (1 - (1 - popularity) ** size).sum(axis=1).mean() if size else 0
        return float(np.square(popularity).sum(axis=1).mean()), float(distinct)

    def _concentration(self, discount: float, pairs: float) -> float:
        def excess(log_theta: float) -> float:
            return math.log(self.moments(math.exp(log_theta), discount)[0] / max(pairs, 1e-12))

        low, high = np.log(CONCENTRATIONS)
        if excess(low) <= 0:
            return CONCENTRATIONS[0]
        if excess(high) >= 0:
            return CONCENTRATIONS[1]
        return math.exp(brentq(excess, low, high, xtol=0.01))

    def match(self, seen: Moments) -> tuple[float, float]:
        """θ and ν. For each ν one θ gives the trace's `pairs`; `distinct` chooses among them."""
        fits = []
        for discount in DISCOUNTS.tolist():
            theta = self._concentration(discount, seen.pairs)
            pairs, distinct = self.moments(theta, discount, seen.sample_size)
            error = abs(distinct / seen.distinct - 1) + 0.1 * abs(1 - seen.pairs / pairs)
            fits.append((error, theta, discount))
        return min(fits)[1:]

    def forgetting(self, concentration: float, discount: float, drop: float) -> float:
        """The chance of forgetting at which `pairs` falls by `drop` a period."""
        chances, drops = np.linspace(0, 1, 21), []
        for chance in chances:
            first, _, last = self._means(
                3, concentration=concentration, discount=discount, forgetting=chance
            )
            drops.append(np.square(last - first).sum(axis=1).mean() / 4)
        return float(np.interp(drop, np.maximum.accumulate(drops), chances))
