"""Figures 2 and 3 of Li, Jiang, Gao, Wang and Jiang, and the claims of their section IV."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from baselines.games.evolutionary.certificate import certify
from baselines.games.evolutionary.rivals import most_popular, random_uniform
from baselines.games.evolutionary.solver import find_equilibrium
from cache_envs.arrays import FloatArray
from cache_envs.errors import InputError
from cache_envs.models.d2d.config import D2DConfig
from cache_envs.models.d2d.game import draw_game
from cache_envs.models.d2d.theory import expected_figures
from training.papers.findings import Claim, Findings, across
from training.report.panels import Chart, Lines

SKEWS = np.linspace(0, 2, 11)
CHANCES = np.linspace(0, 0.01, 11)
CACHE_COSTS = (0.05, 0.15, 0.5, 1.5, 5.0)
KEY = 0
ROUNDING = 1e-5

GAME, MPC, RUC = "Equilibrium", "Most popular (MPC)", "Random uniform (RUC)"
COST, LOAD = "transmission_cost", "cellular_load"
NAMES = {COST: "transmission cost", LOAD: "cellular load"}
STATED_SAVINGS = {(COST, MPC): 42.5, (COST, RUC): 55.2, (LOAD, MPC): 21.5, (LOAD, RUC): 56.4}


@dataclass(frozen=True)
class Sweep:
    figures: dict[str, dict[str, FloatArray]]
    """(points,) by metric, then by scheme."""
    shares: FloatArray
    """(points, contents) η at the equilibrium."""

    def saving(self, metric: str, rival: str) -> FloatArray:
        """(points,) in per cent of the rival's figure."""
        return 100 * (1 - self.figures[metric][GAME] / self.figures[metric][rival])


def sweep(configs: Sequence[D2DConfig]) -> Sweep:
    """The closed forms of all three schemes, with the same devices at every point."""
    rows, shares = [], []
    for config in configs:
        game = draw_game(config, KEY)
        found = find_equilibrium(game)
        if not (found.converged and certify(game, found.placement).accepts):
            raise InputError(f"no equilibrium was found at {config.given()}; raise max_iterations")
        schemes = {GAME: found.placement, MPC: most_popular(game), RUC: random_uniform(game)}
        rows.append({name: expected_figures(game, held) for name, held in schemes.items()})
        shares.append(found.share)
    figures = {
        metric: {name: np.array([row[name][metric] for row in rows]) for name in (GAME, MPC, RUC)}
        for metric in NAMES
    }
    return Sweep(figures, np.array(shares))


def _chart(name: str, title: str, x_label: str, x: FloatArray, swept: Sweep) -> Chart:
    held = {f"Content {f + 1}": 100 * share for f, share in enumerate(swept.shares.T)}
    panels = [
        Lines(x_label, "Transmission cost per request", x, swept.figures[COST], "(a) Cost"),
        Lines(x_label, "Cellular load (contents per request)", x, swept.figures[LOAD], "(b) Load"),
        Lines(x_label, "Devices that hold it (%)", x, held, "(c) Caching at the equilibrium"),
    ]
    return Chart(name, title, panels)


def _savings(by_skew: Sweep, by_chance: Sweep) -> list[Claim]:
    """The paper does not say where it measures a saving, so each is the mean over both figures."""
    claims, least = [], []
    for (metric, rival), stated in STATED_SAVINGS.items():
        saved = np.concatenate([by_skew.saving(metric, rival), by_chance.saving(metric, rival)])
        text = f"Saving in {NAMES[metric]} against {rival[-4:-1]} (%, mean over both figures)"
        claims.append(Claim.about(text, stated, float(saved.mean())))
        least.append(float(saved.min()))
    text = "The equilibrium is never worse than either rival (least saving, %)"
    return [*claims, Claim(text, "0 or more", min(least), min(least) >= -ROUNDING)]


def _falls(text: str, values: FloatArray) -> Claim:
    return Claim.below(f"{text} (largest step)", 0, np.diff(values).max(), ROUNDING)


def _trends(by_skew: Sweep, by_chance: Sweep, config: D2DConfig) -> Findings:
    for metric, scheme in ((COST, GAME), (COST, MPC), (LOAD, GAME)):
        who = "The equilibrium's" if scheme == GAME else "MPC's"
        for symbol, swept in (("β", by_skew), ("ρ", by_chance)):
            text = f"{who} {NAMES[metric]} falls as {symbol} grows"
            falls = {name: _falls(text, each) for name, each in swept.figures[metric].items()}
            yield falls[scheme].beside(falls[MPC], falls[RUC])
    costs = by_skew.figures[COST]
    yield _falls("MPC's extra cost shrinks as β grows", costs[MPC] - costs[GAME])
    apart, close = (
        sweep([config.replace(zipf=skew, neighbours=neighbours) for skew in SKEWS[::2]])
        for neighbours in CHANCES[[0, -1]] * (config.num_users - 1)
    )
    drop = apart.figures[LOAD][GAME] - close.figures[LOAD][GAME]
    yield _falls("The fall of cellular load with ρ flattens as β grows", drop)


def _placements(by_skew: Sweep, by_chance: Sweep, config: D2DConfig) -> Findings:
    spread, alone = np.ptp(by_skew.shares, axis=1), by_chance.shares[0]
    even = float(spread[0])
    yield Claim("At β = 0 all contents are held equally (range of η)", 0, even, even <= ROUNDING)
    yield Claim.above("The range of η widens as β grows (least step)", 0, np.diff(spread).min())
    top = float(100 * alone[: round(config.cache_size)].sum() / alone.sum())
    text = "At ρ = 0 only the most popular are held (% of capacity on the top three)"
    yield Claim(text, 100, top, top >= 100 * (1 - ROUNDING))


def _both(config: D2DConfig) -> tuple[Sweep, Sweep]:
    by_skew = sweep([config.replace(zipf=skew) for skew in SKEWS])
    return by_skew, sweep([config.replace(neighbours=c * (config.num_users - 1)) for c in CHANCES])


def _savings_at(cache_cost: float) -> list[Claim]:
    """Devices' costs lie within a half of this mean, as at the defaults."""
    return _savings(*_both(D2DConfig(cache_cost=(cache_cost / 2, 1.5 * cache_cost), damping=0.5)))


def reproduce() -> Findings:
    config = D2DConfig()
    by_skew, by_chance = _both(config)
    skew_title = f"Li et al., Figure 2: by skew of popularity, at ψ = {config.neighbours:g}"
    chance_title = f"Li et al., Figure 3: by chance of meeting, at β = {config.zipf:g}"
    yield _chart("figure-2", skew_title, "Zipf exponent β", SKEWS, by_skew)
    yield _chart("figure-3", chance_title, "Encounter probability ρ", CHANCES, by_chance)
    yield from across(_savings(by_skew, by_chance), "mean cache_cost", CACHE_COSTS, _savings_at)
    yield from _trends(by_skew, by_chance, config)
    yield from _placements(by_skew, by_chance, config)
