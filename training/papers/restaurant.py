"""Chen, Wang and Wang: Figures 4 to 7, and their claims."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from baselines.games.restaurant.certificate import ROUNDING, exploitability, final_gains
from baselines.games.restaurant.optimum import all_seatings
from baselines.games.restaurant.rivals import most_popular, round_select
from baselines.games.restaurant.seating import download_seconds
from baselines.games.restaurant.solver import cooperative_greedy
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.demand.zipf import zipf
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.models.restaurant.network import draw_bandwidth
from cache_envs.views.episodes import first_key
from training.evaluation.seeds import Purpose, episode_seeds
from training.papers.findings import TOLERANCE, Claim, Findings, across
from training.report.panels import Chart, Heat, Lines

SCHEMES = ("cooperative-greedy", "greedy", "round-select")
GAME, GREEDY, ROUND = range(3)
EXAMPLE = RestaurantConfig(num_users=100, num_cells=5, cache_size=200)
"""The paper's example, which supplies whatever a figure does not vary."""
TIME = "Mean download time (s)"
AXES: dict[str, tuple[str, Sequence[float]]] = {
    "num_users": ("Users", range(20, 201, 20)),
    "num_cells": ("Cells", range(2, 11)),
    "cache_size": ("Files per cell", range(50, 401, 50)),
    "server_seconds": ("Server's delay (s)", (0, 2, 5, 10, 20, 40, 80)),
    "zipf": ("Zipf exponent", (0.4, 0.6, 0.8, 1.0, 1.2)),
    "shadowing_db": ("Shadowing (dB); more gives a more even split", (4, 6, 8, 12, 16, 24)),
}
FIGURES: dict[int, tuple[str, str, Sequence[float]]] = {
    4: ("num_users", "cache_size", (100, 200, 300)),
    5: ("num_cells", "num_users", (50, 100, 150)),
    6: ("cache_size", "num_cells", (2, 3, 4)),
    7: ("num_users", "cache_size", AXES["cache_size"][1]),
}
"""What runs along each figure's axis, and what differs between its panels."""
OMITTED = {"server_seconds": (2, 10, 40), "zipf": (0.6, 1.0, 1.2)}


@cache
def _bandwidths(config: RestaurantConfig, runs: int) -> list[FloatArray]:
    seeds = episode_seeds(Purpose.EVALUATION, 0, runs)
    return [draw_bandwidth(config, first_key(seed)) for seed in seeds]


def mean_seconds(config: RestaurantConfig, runs: int) -> FloatArray:
    """(schemes,) download time, averaged over the same random networks."""
    files, room = config.num_contents, config.cache_size
    popularity, total = zipf(files, config.zipf), np.zeros(len(SCHEMES))
    for bandwidth in _bandwidths(config.replace(cache_size=1, zipf=1, server_seconds=1), runs):
        game = cooperative_greedy(popularity, bandwidth, room).seats
        seatings = np.stack([game, most_popular(files, room), round_select(files, bandwidth, room)])
        total += download_seconds(config, seatings, popularity, bandwidth)
    return total / runs


def sweep(setting: str, runs: int, **fixed: Any) -> FloatArray:
    """(schemes, points) download time along one of the `AXES`."""
    configs = [EXAMPLE.replace(**fixed, **{setting: value}) for value in AXES[setting][1]]
    return np.array([mean_seconds(config, runs) for config in configs]).T


def _panel(setting: str, seconds: FloatArray, title: str = "") -> Lines:
    label, x = AXES[setting]
    return Lines(label, TIME, x, dict(zip(SCHEMES, seconds, strict=True)), title)


@cache
def _curves(runs: int, **fixed: float) -> list[FloatArray]:
    """The (insets, schemes, points) data of Figures 4 to 7."""
    return [
        np.array([sweep(setting, runs, **{inset: value}, **fixed) for value in values])
        for setting, inset, values in FIGURES.values()
    ]


def _figure(number: int, seconds: FloatArray) -> Chart:
    setting, inset, values = FIGURES[number]
    panels = [
        _panel(setting, curves, f"{value} {AXES[inset][0].lower()}")
        for value, curves in zip(values, seconds, strict=True)
    ]
    title = f"Figure {number}: download time against {AXES[setting][0].lower()}"
    return Chart(f"figure-{number}", title, panels)


def strict_equilibria(popularity: FloatArray, bandwidth: FloatArray) -> list[IntArray]:
    """Every seating in which any move is a loss, when each cell has room for all files."""
    room = len(popularity)
    return [
        seats
        for seats in all_seatings(room, bandwidth, room)
        if final_gains(seats, popularity, bandwidth, room).max() < -ROUNDING
    ]


def crossing(x: Sequence[float], lead: FloatArray) -> float:
    """Where `lead` first falls to 0, by interpolation, held within the range of `x`."""
    behind = np.flatnonzero(lead <= 0)
    if not len(behind):
        return x[-1]
    pair = [behind[0], max(behind[0] - 1, 0)]
    return float(np.interp(0, lead[pair], np.asarray(x)[pair]))


def _theorems(runs: int) -> Findings:
    popularity, worst = zipf(EXAMPLE.num_contents, EXAMPLE.zipf), 0.0
    for bandwidth in _bandwidths(EXAMPLE, runs)[:3]:
        seats = cooperative_greedy(popularity, bandwidth, 2000).seats
        worst = max(worst, exploitability(final_gains(seats, popularity, bandwidth, 2000)))
    yield Claim.exactly("Theorem 1: a file's best gain by moving, with capacity to spare", 0, worst)
    count = len(strict_equilibria(zipf(5, 1.0), np.array([3.0, 2.0])))
    yield Claim.exactly("Theorem 2: strict equilibria of five files in two cells", 1, count)


def _always(claim: str, true: Any) -> Claim:
    return Claim(f"{claim} (share of points)", 1, float(np.mean(true)), bool(np.all(true)))


def _slight(claim: str, change: float) -> Claim:
    return Claim(claim, f"slight (under {TOLERANCE})", change, abs(change) < TOLERANCE)


def _claims(curves: list[FloatArray]) -> Iterator[Claim]:
    """The claims about Figures 4 to 7, each given as (insets, schemes, points)."""
    for number, seconds in zip(FIGURES, curves, strict=True):
        yield _always(f"Fig. {number}: the game is fastest", seconds.argmin(axis=1) == GAME)
    users, cells, room, _ = curves
    yield _always("Fig. 4: time rises with users", np.diff(users) > 0).beside()
    turn = crossing(AXES["num_users"][1], users[0, GREEDY] - users[0, ROUND])
    text = "Fig. 4a: users from which greedy beats round-select (20 to 200 tried)"
    yield Claim.about(text, 120, turn)
    text = "Fig. 5a: growth in time from 2 to 10 cells"
    game, greedy, rounds = (cells[0, :, -1] / cells[0, :, 0] - 1).tolist()
    yield _slight(f"{text}, game", game)
    yield Claim.above(f"{text}, game, its sign", 0, game)
    yield _slight(f"{text}, greedy", greedy)
    yield Claim(f"{text}, round-select", f"steep (over {TOLERANCE})", rounds, rounds > TOLERANCE)
    text, falls = "Fig. 6: the game's time falls as caches grow", np.diff(room) < 0
    yield _always(text, falls[:, GAME]).beside(_always(text, falls))
    yield _always("Fig. 6: round-select beats greedy", room[:, ROUND] < room[:, GREEDY])
    drift = float(np.abs(room[-1, GAME] / room[0, GAME] - 1).max())
    yield _slight("Fig. 6: change in the game's time from 2 to 4 cells", drift)


def _claims_at(runs: int, setting: str, value: float) -> Iterator[Claim]:
    usual = value == getattr(EXAMPLE, setting)
    return _claims(_curves(runs, **({} if usual else {setting: value})))


def reproduce(runs: int = 50) -> Findings:
    """Each point is the mean over `runs` networks. The paper takes ten."""
    *panelled, both = curves = _curves(runs)
    yield from map(_figure, FIGURES, panelled)
    (x_label, x), (y_label, y) = AXES["num_users"], AXES["cache_size"]
    maps = [Heat(x_label, y_label, TIME, x, y, both[:, i], name) for i, name in enumerate(SCHEMES)]
    side = _panel("cache_size", both[..., -1].T, f"side view, at {x[-1]} users")
    yield Chart("figure-7", "Figure 7: download time against users and cache size", [*maps, side])
    free = [_panel(name, sweep(name, runs)) for name in ("server_seconds", "zipf", "shadowing_db")]
    yield Chart("sensitivity", "Three values that the paper leaves out", free)
    yield from _theorems(runs)
    claims = list(_claims(curves))
    for name, values in OMITTED.items():
        claims = across(claims, name, values, partial(_claims_at, runs, name))
    yield from claims
