"""Experiments on the solved game."""

import numpy as np

from baselines.games.mean_field.certificate import finite_gains
from baselines.games.mean_field.closed_form import static_download
from baselines.games.mean_field.game import discretise
from baselines.games.mean_field.solver import Flow, find_flow
from cache_envs.models.mean_field.config import MeanFieldConfig
from training.evaluation.statistics import half_width
from training.papers.findings import Claim, Findings, across
from training.papers.mean_field.setting import CELL_DENSITIES, at_density
from training.report.panels import Chart, Heat, Lines

USER_DENSITIES = (1e-4, 2.5e-4, 5e-4, 1e-3, 2e-3, 4e-3)
TIME, FREE = "Time (periods)", "Free storage Q"


def solved(config: MeanFieldConfig, mixing: float = 1e-4) -> Flow:
    flow = find_flow(discretise(config, config.popularity), config.tolerance, mixing=mixing)
    if not flow.converged:
        raise RuntimeError(f"the mean-field solver did not converge for {config.given()}")
    return flow


def iterations() -> Findings:
    counts = {
        f"Mean Q(0) = {free}": [
            len(solved(at_density(density, initial_free=free)).history)
            for density in CELL_DENSITIES
        ]
        for free in (0.3, 0.5, 0.7)
    }
    panel = Lines("Cell density λb", "Iterations", CELL_DENSITIES, counts)
    yield Chart("figure-3", "Iterations that solve the HJB and Fokker-Planck pair", [panel])
    most = max(map(max, counts.values()))
    yield Claim("Most iterations at any density (Fig. 3)", "tens at most", most, most < 100)


def _static(**settings: float) -> dict[float, Flow]:
    return {x: solved(at_density(popularity=x, popularity_noise=0, **settings)) for x in (0.4, 0.7)}


def _below_popularity(**settings: float) -> list[Claim]:
    excess = max(float(flow.mean_download.max()) - x for x, flow in _static(**settings).items())
    return [Claim.below("Largest excess of the mean download over popularity (Fig. 4)", 0, excess)]


def downloads() -> Findings:
    panels = []
    for popularity, flow in _static().items():
        times, table = np.arange(flow.game.steps) / flow.game.steps, flow.download()[:, 0].T
        title = f"x = {popularity}"
        panels.append(Heat(TIME, FREE, "Download p*", times, flow.game.free, table, title))
    yield Chart("figure-4", "Equilibrium download under static popularity", panels)
    claims = _below_popularity()
    claims = across(
        claims, "user_density", USER_DENSITIES, lambda x: _below_popularity(user_density=x)
    )
    yield from across(
        claims, "cell_density", CELL_DENSITIES, lambda x: _below_popularity(density=x)
    )


def densities() -> Findings:
    panels, final, widening = [], {}, []
    for start in (0.7, 0.5):
        for popularity in (0.3, 0.6, 0.9):
            config = at_density(0.03, user_density=1e-3, popularity_noise=0, initial_free=start)
            flow = solved(config.replace(popularity=popularity))
            free, shares = flow.game.free, flow.density[:, 0]
            times, title = np.linspace(0, 1, len(shares)), f"x = {popularity}, mean Q(0) = {start}"
            panels.append(Heat(TIME, FREE, "Share of cells", times, free, shares.T, title))
            deviation = np.sqrt(shares @ free**2 - (shares @ free) ** 2)
            widening.append(float(deviation[-1] / deviation[0]))
            final[start, popularity] = float(shares[-1] @ free)
    yield Chart("figure-5", "The mean field over free storage", panels)
    widest, left, more = max(widening), final[0.7, 0.9], final[0.7, 0.3] - final[0.7, 0.9]
    yield Claim("Final over initial spread of storage (Fig. 5)", "about 1", widest, widest < 1.25)
    yield Claim.above("Storage left free at x = 0.9 (Fig. 5)", 0, left, margin=0.01)
    yield Claim.above("More storage used at x = 0.9 than at 0.3 (Fig. 5)", 0, more)


def finite_cells() -> Findings:
    """N_r grows with N, so that the mean field stays the same."""
    flow, counts = solved(at_density(), mixing=1e-6), np.array([2, 4, 8, 16, 32, 64])
    policy, rng = flow.policy(), np.random.default_rng(0)
    gains = np.array([finite_gains(flow.game, policy, int(n), 40, rng) for n in counts])
    shares = 100 * gains / flow.cost
    mean, error = shares.mean(axis=1), np.array([half_width(each) for each in shares])
    label = "Gain of a cell that foresees the others, with its 95% interval"
    bands = {label: (mean - error, mean + error)}
    panel = Lines("Cells N", "Share of its cost (%)", counts, {label: mean}, "", bands, True, True)
    yield Chart("exploitability", "The mean-field policy in the N-cell game", [panel])
    power = np.polyfit(np.log(counts - 1), np.log(mean), 1)[0]
    yield Claim.below("Power of N - 1 in the N-cell exploitability", 0, power)


def refinement() -> Findings:
    steps, errors = np.array([5, 10, 20, 40, 80]), []
    for count in steps:
        grid = {"horizon": count, "storage_points": 4 * count + 1, "download_levels": 4 * count + 1}
        config = at_density(popularity=0.4, popularity_noise=0, tolerance=1e-5, **grid)
        exact = static_download(config, 0.4, np.arange(count) / count)
        errors.append(np.abs(solved(config).mean_download - exact).max())
    axis = "Time steps (storage points and actions are four times as many)"
    panel = Lines(axis, "Largest error in p*", steps, {"Solver": errors}, log_x=True, log_y=True)
    yield Chart("refinement", "The solver against the closed form", [panel])
