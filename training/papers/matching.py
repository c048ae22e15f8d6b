"""Hamidouche, Saad and Debbah: Figures 2 and 3, and what a quota on the videos changes."""

from collections.abc import Mapping

import numpy as np

import baselines
from baselines.games.matching.equilibrium import quotas
from baselines.games.matching.rivals import random_caching
from cache_envs.arrays import FloatArray
from cache_envs.compiled.rng import generator
from cache_envs.models.social.config import SocialConfig
from cache_envs.models.social.market import draw_market, expected_satisfaction, expected_times
from cache_envs.views.episodes import Episodes, first_key
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.statistics import half_width
from training.papers.findings import Claim, Findings, across
from training.report.panels import Chart, Lines

ENV = "SocialCaching-v0"
REQUESTS = np.array([50, 100, 200, 400, 700, 1000])
MORE = f"from {REQUESTS[0]} to {REQUESTS[-1]} requests"
RATIOS = (0.25, 0.75, 1.0)
QUOTAS = np.array([10, 20, 30, 40, 60, 100, 150])
SKEWS = (0.4, 0.6, 0.8, 1.0, 1.2, 1.6, 2.0)
STATED_GAIN = 3
SCHEMES = ("matching", "random")

Curves = Mapping[tuple[str, float], FloatArray]
"""By scheme and storage ratio: (len(REQUESTS), episodes) values."""


def _sweep_requests(seeds: list[int]) -> tuple[Curves, Curves]:
    """Satisfaction and download time in the environment. Every point has the same networks."""
    shape = (len(REQUESTS), len(seeds))
    satisfaction = {(name, ratio): np.empty(shape) for name in SCHEMES for ratio in RATIOS}
    slots = {curve: np.empty(shape) for curve in satisfaction}
    actions = {}
    for ratio in RATIOS:
        envs = SlotVectorEnv(ENV, len(seeds), storage_ratio=ratio)
        observations, _ = envs.reset(seed=seeds)
        for name in SCHEMES:
            actions[name, ratio] = baselines.make(name, envs).predict(observations)[0]
    for point, count in enumerate(REQUESTS):
        # No placement fills more than its own ratio, so full-size caches can play them all.
        episodes = Episodes(ENV, len(seeds), storage_ratio=1.0, num_requests=count)
        episodes.seed(episodes.all, seeds)
        for place, (curve, action) in enumerate(actions.items()):
            episodes.start(episodes.all, again=place > 0)
            figures = dict(zip(episodes.model.metrics, episodes.step(action)[2].T, strict=True))
            satisfaction[curve][point] = figures["satisfaction"]
            slots[curve][point] = figures["download_slots"]
    return satisfaction, slots


def _against_requests(curves: Curves, y_label: str, ratios: tuple[float, ...]) -> Lines:
    series, bands = {}, {}
    for (name, ratio), values in curves.items():
        if ratio in ratios:
            label, mean = f"{name}, β = {ratio:g}", values.mean(axis=1)
            margin = np.array([half_width(each) for each in values])
            series[label], bands[label] = mean, (mean - margin, mean + margin)
    return Lines("requests", y_label, REQUESTS, series, bands=bands)


def _sweep_quota(seed: int) -> Findings:
    """Expected values on one network, at β = 0.25."""
    configs = [SocialConfig(video_quota=quota) for quota in QUOTAS]
    solutions = [baselines.solve(ENV, config, seed) for config in configs]
    market = draw_market(configs[0], first_key(seed))
    floor, gaps = expected_times(market, configs[0].num_requests)
    lots = [random_caching(generator(seed), *quotas(config)) for config in configs]
    satisfaction = {
        "matching": [solution.metrics["satisfaction"] for solution in solutions],
        "random": [expected_satisfaction(market, held) for held in lots],
    }
    cost = {
        "matching": [solution.metrics["cost"] for solution in solutions],
        "random": [(floor + gaps[~held].sum()) / (floor + gaps.sum()) for held in lots],
        "optimum": [solution.metrics["optimal_cost"] for solution in solutions],
    }
    x_label = "most cells that hold one video"
    panels = [
        Lines(x_label, "satisfaction ratio", QUOTAS, satisfaction),
        Lines(x_label, "download time / that with empty caches", QUOTAS, cost),
    ]
    yield Chart("quota", "A quota on the videos, at β = 0.25", panels)
    blocking = sum(solution.exploitability for solution in solutions)
    stable = all(solution.converged for solution in solutions)
    yield Claim("Blocking pairs, over all quotas (Theorem 1)", 0, blocking, stable)


def _satisfaction_claims(satisfaction: Curves, seed: int) -> Findings:
    def gain(times: float) -> list[Claim]:
        return [Claim.about("Satisfaction, matching over random, at β = 0.25", STATED_GAIN, times)]

    def gain_at(zipf: float) -> list[Claim]:
        return gain(baselines.solve(ENV, seed=seed, zipf=zipf).metrics["satisfaction"] / RATIOS[0])

    ours, rival = (satisfaction[name, 0.25] for name in SCHEMES)
    yield from across(gain(ours.mean() / rival.mean()), "zipf", SKEWS, gain_at)
    full = float(min(satisfaction[name, 1.0].min() for name in SCHEMES))
    yield Claim.exactly("Lowest satisfaction of either scheme at β = 1", 1, full).beside()
    levels = [[satisfaction[name, ratio].mean() for ratio in RATIOS] for name in SCHEMES]
    step = np.diff(levels).min()
    yield Claim.above("Smallest rise in satisfaction from one β to the next", 0, step).beside()
    change, wander = ours[-1] - ours[0], float((rival[-1] - rival[0]).mean())
    error = change.std(ddof=1) / np.sqrt(len(change))
    yield Claim.below(f"Change in matching's satisfaction {MORE}", 0, change.mean(), 3 * error)
    yield Claim(f"Change in random's satisfaction {MORE}", "slight", wander, abs(wander) < 0.05)


def _time_claims(slots: Curves) -> Findings:
    times = {curve: values.mean(axis=1) for curve, values in slots.items()}
    ours, rival = times["matching", 0.25], times["random", 0.25]
    yield Claim.below("Download time, matching over random, at β = 0.25", 1, (ours / rival).max())
    text = "Matching's download time, β = 1 over β = 0.25"
    faster, control = (Claim.below(text, 1, (times[n, 1] / times[n, 0.25]).max()) for n in SCHEMES)
    yield faster.beside(control)
    apart = float(np.abs(slots["matching", 1.0] - slots["random", 1.0]).max())
    yield Claim.exactly("Gap between the schemes' download times at β = 1", 0, apart).beside()
    growth, rising = float(ours[-1] / ours[0]), bool((np.diff([ours, rival]) > 0).all())
    yield Claim(f"Growth factor of download time {MORE}", "above 1", growth, rising).beside()


def reproduce(episodes: int = 40) -> Findings:
    seeds = episode_seeds(Purpose.EVALUATION, 0, episodes)
    satisfaction, slots = _sweep_requests(seeds)
    served = _against_requests(satisfaction, "satisfaction ratio", RATIOS)
    yield Chart("figure-2", "Share of requests served by the cells (95% bands)", [served])
    yield from _satisfaction_claims(satisfaction, seeds[0])
    waited = _against_requests(slots, "mean download time (slots)", (0.25, 1.0))
    yield Chart("figure-3", "Download time (95% bands; the schemes coincide at β = 1)", [waited])
    yield from _time_claims(slots)
    yield from _sweep_quota(seeds[0])
