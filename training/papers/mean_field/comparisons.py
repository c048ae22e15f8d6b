"""The equilibrium against its rivals, in the sampled N-cell environment."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

import baselines
from cache_envs.arrays import FloatArray
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.seeds import Purpose, episode_seeds
from training.papers.findings import Claim, Findings, across
from training.papers.mean_field.setting import CELL_DENSITIES, at_density
from training.report.panels import Bars, Chart, Lines

EPISODES = 16
SCHEMES = {"Mean field": "mean-field", "Popularity": "popularity", "Random": "random"}
CONTROL = "No caching"
PRICES = (0.5, 1.0, 1.5, 2.0)
"""Values of κ, which the paper does not have."""
POPULARITIES = np.arange(1, 10) / 10
ERROR = {"popularity_error_mean": 0.2, "popularity_error_std": 0.001}
TIME, SO_FAR = "Time (periods)", "Cost so far, with the charge on free storage"


class Outcome(NamedTuple):
    so_far: FloatArray
    """(steps,) what the period would cost if it ended after each step."""
    overlap: float
    """Mean overlap I over the mean share of storage in use."""

    @property
    def cost(self) -> float:
        return float(self.so_far[-1])


@cache
def play(config: MeanFieldConfig, scheme: str) -> Outcome:
    envs = SlotVectorEnv("MeanFieldCaching-v0", EPISODES, config=config)
    policy, episodes = baselines.make((SCHEMES | {CONTROL: "none"})[scheme], envs), envs.episodes
    observations, _ = envs.reset(seed=episode_seeds(Purpose.EVALUATION, 0, EPISODES))
    rows = []
    for _ in range(config.horizon):
        observations, _, figures = episodes.step(policy.predict(observations)[0])
        rows.append(figures.mean(axis=0))
    means = dict(zip(episodes.model.metrics, np.array(rows).T, strict=True))
    running = np.cumsum(means["backhaul_cost"] + means["cache_cost"]) / config.horizon
    used = 1 - means["free_storage"].mean() / config.storage
    so_far = running + config.unused_price * means["free_storage"]
    return Outcome(so_far, float(means["overlap"].mean() / used))


def saving(config: MeanFieldConfig, scheme: str = "Mean field") -> float:
    """Per cent of the popularity baseline's cost that a scheme saves."""
    return 100 * (1 - play(config, scheme).cost / play(config, "Popularity").cost)


def _over_time(name: str, title: str, cases: dict[str, MeanFieldConfig]) -> Chart:
    series = {
        f"{scheme}, {case}": play(config, scheme).so_far
        for scheme in SCHEMES
        for case, config in cases.items()
    }
    times = np.linspace(0, 1, at_density().horizon + 1)[1:]
    return Chart(name, title, [Lines(TIME, SO_FAR, times, series)])


def costs() -> Findings:
    cases = {f"λu = {users:g}": at_density(user_density=users) for users in (1e-4, 2.5e-4)}
    yield _over_time("figure-6", "Long-run cost at two user densities", cases)
    few, many = cases.values()
    saved, by_nothing = ((saving(few, s) + saving(many, s)) / 2 for s in ("Mean field", CONTROL))
    text = (
        "Cost saved against the popularity baseline, % "
        f"(Fig. 6; never caching saves {by_nothing:.1f})"
    )
    yield Claim.about(text, 24, saved).beside(Claim.about(text, 24, by_nothing))
    rise = min(play(many, scheme).cost - play(few, scheme).cost for scheme in SCHEMES)
    yield Claim.above("Least rise in a scheme's cost with more users", 0, rise).beside()
    growth = saving(many) - saving(few)
    yield Claim.above("Growth of that saving with more users, points", 0, growth)


def _losses(price: float) -> dict[str, list[float]]:
    configs = [at_density(density, unused_price=price) for density in CELL_DENSITIES]
    return {
        scheme: [play(c.replace(**ERROR), scheme).cost - play(c, scheme).cost for c in configs]
        for scheme in ("Mean field", "Popularity")
    }


def _loss_claims(price: float) -> Iterator[Claim]:
    rises = _losses(price)
    less = 100 * (1 - sum(rises["Mean field"]) / sum(rises["Popularity"]))
    yield Claim.about("Less loss from imperfect popularity, % (Fig. 8)", 50, less)
    growth = np.diff(list(rises.values())).min()
    yield Claim.above("Least growth of that loss from one λb to the next", 0, growth)


def imperfect_popularity() -> Findings:
    cases = {"true popularity": at_density(), "with error": at_density().replace(**ERROR)}
    yield _over_time("figure-7", "Long-run cost with true and with imperfect popularity", cases)
    bars = Bars("Cell density λb", "Rise in cost", list(map(str, CELL_DENSITIES)), _losses(1.0))
    yield Chart("figure-8", "What imperfect popularity adds to the cost", [bars])
    yield from across(_loss_claims(1.0), "unused_price", PRICES, _loss_claims)


def _overlaps(price: float) -> dict[str, FloatArray]:
    configs = [at_density(popularity=x, unused_price=price) for x in POPULARITIES]
    return {scheme: np.array([play(c, scheme).overlap for c in configs]) for scheme in SCHEMES}


def _overlap_claims(price: float) -> Iterator[Claim]:
    series = _overlaps(price)
    less = 100 * float(np.mean(1 - series["Mean field"] / series["Popularity"]))
    yield Claim.about("Less overlap than the popularity baseline, % (Fig. 9)", 42, less)
    over = series["Mean field"][-1] - series["Random"][-1]
    yield Claim.above("Overlap beyond random caching's at x = 0.9 (Fig. 9)", 0, over)


def overlaps() -> Findings:
    y_label = "Overlap per storage in use"
    panel = Lines("Initial popularity x(0)", y_label, POPULARITIES, _overlaps(1.0))
    yield Chart("figure-9", "Overlapping content", [panel])
    yield from across(_overlap_claims(1.0), "unused_price", PRICES, _overlap_claims)


def sensitivity() -> Findings:
    """How the saving depends on the values that the paper leaves out."""
    popularities, others = (0.3, 0.4, 0.5, 0.6, 0.7), at_density().num_cells - 1
    series = {
        f"κ = {price}, c = {coupling}": [
            saving(at_density(popularity=x, unused_price=price, similar_contents=others / coupling))
            for x in popularities
        ]
        for price in (1, 2)
        for coupling in (0.05, 0.95, 2)
    }
    panel = Lines("Mean popularity", "Cost saved (%)", popularities, series)
    title = "Saving against the popularity baseline, by final charge κ and coupling c"
    yield Chart("sensitivity", title, [panel])
