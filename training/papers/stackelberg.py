"""Figures 4 to 6 of Zhuang and Zhou, their claims, and every scheme's gap to the exact optimum.

`smsa` is the algorithm as printed, and the claims are judged on it. `stackelberg` is the
equilibrium that `solve` finds.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from baselines.games.stackelberg.certificate import Judge
from baselines.games.stackelberg.equilibrium import RIVALS
from baselines.games.stackelberg.instance import play
from baselines.games.stackelberg.optimum import optimum
from baselines.games.stackelberg.rivals import random_caching
from cache_envs.arrays import BoolArray, FloatArray
from cache_envs.demand.zipf import zipf
from cache_envs.errors import InputError
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import Network, draw_network
from training.papers.findings import Claim, Findings, across
from training.report.panels import Bars, Chart, Lines

USERS = (100, 120, 140, 160, 180, 200)
SMALL_STATIONS = (4, 6, 8, 10, 12)
SEARCHES = (30, 150, 500, 1500, 5000)
GENERATIONS = 1500
"""Generations of the frogs, which the paper omits. The claims are judged on this many."""
LOAD_WEIGHTS = (0.5, 0.9)
"""α, which the paper omits: our default, and the value that its three stated gains imply."""
NETWORKS = 3
"""Networks averaged at each point."""
RANDOM_DRAWS = 32
"""Random placements averaged on each network, since one may or may not hold the favourite."""
QUANTITIES = {
    "cost": "System cost (empty caches: 1)",
    "delay": "Total delay (ms)",
    "load": "Backhaul load (Mbit per request)",
}
STATED_GAINS = (0.46, 0.299, 0.48)
PAPER_RIVALS = ("depth-first-greedy", "local-greedy-swapping", "random")
CASES = ("with cooperation", "without cooperation")
CLOSE = 0.1
"""A load is close to another within this share of it."""

Schemes = dict[str, Callable[[Network], BoolArray]]
Table = dict[str, FloatArray]
"""By scheme, (points, 3) mean cost, delay and load."""


def _optimal(network: Network) -> BoolArray:
    best = optimum(network)
    if best is None:
        raise RuntimeError("HiGHS found no optimum of a network of the paper's size")
    return best.placement


def _converged(network: Network) -> BoolArray:
    config = network.config.replace(generations=GENERATIONS)
    return RIVALS["smsa"](Network(config, network.popularity, network.coverage))


HEURISTICS: Schemes = {
    "stackelberg": lambda network: play(network).placement,
    **RIVALS,
    "smsa": _converged,
}


def trace_laws(
    request_counts: FloatArray, config: MultiCellConfig
) -> tuple[FloatArray, FloatArray]:
    """For a log's most requested contents: the Zipf law on their ranking, and their own shares."""
    counts = np.asarray(request_counts)
    numbers = counts.ndim == 1 and counts.dtype.kind in "fiu" and np.isfinite(counts).all()
    if not numbers or (counts < 0).any():
        raise InputError("request_counts is not a list of counts; give one, 0 or more, a content")
    if np.count_nonzero(counts) < config.num_contents:
        raise InputError(
            f"the log has requests for {np.count_nonzero(counts)} contents, and the paper's "
            f"catalogue has {config.num_contents}; give a longer log"
        )
    counts = counts.astype(np.float64)
    top = np.argsort(-counts, kind="stable")[: config.num_contents]
    ranks = top.argsort()
    return zipf(len(top), config.zipf)[ranks], counts[top][ranks] / counts[top].sum()


def measure(
    setting: str, values: Iterable[Any], schemes: Schemes, law: FloatArray | None, **fixed: float
) -> Table:
    """Every scheme at each value of a setting. `law` replaces the synthetic popularity."""
    points = [{setting: value, **fixed} for value in values]
    table: Table = {name: np.zeros((len(points), 3)) for name in schemes}
    for point, settings in enumerate(points):
        for key in range(NETWORKS):
            network = draw_network(MultiCellConfig(**settings), key)
            if law is not None:
                network.popularity[:] = law
            judge = Judge(network)
            for name, scheme in schemes.items():
                draws = range(1, RANDOM_DRAWS if name == "random" else 0)
                placements = [scheme(network), *(random_caching(network, i) for i in draws)]
                figures = np.mean([judge.figures(each) for each in placements], axis=0)
                table[name][point] += figures / (1, 1, 1e6) / NETWORKS
    return table


def _sweep_chart(name: str, x_label: str, x: Sequence[int], table: Table) -> Chart:
    panels = [
        Lines(x_label, label, x, {scheme: rows[:, i] for scheme, rows in table.items()}, log_y=True)
        for i, label in enumerate(QUANTITIES.values())
    ]
    return Chart(name, f"Cost, delay and load against the number of {x_label.lower()}", panels)


def _cooperation_chart(name: str, title: str, table: Table) -> Chart:
    panels = [
        Bars("", label, CASES, {scheme: rows[:, i] for scheme, rows in table.items()})
        for i, label in enumerate(QUANTITIES.values())
    ]
    return Chart(name, title, panels)


def _gap_chart(table: Table) -> Chart:
    gaps = {name: 100 * (table[name][:, 0] / table["optimum"][:, 0] - 1) for name in HEURISTICS}
    informed = {name: gap for name, gap in gaps.items() if name != "random"}
    panels = [
        Bars("", "Cost above the optimum (%)", CASES, series, title)
        for series, title in ((gaps, "All schemes"), (informed, "Without random"))
    ]
    return Chart("optimality-gap", "Each scheme against the exact optimum", panels)


def _search_chart(table: Table, least_cost: float) -> Chart:
    costs = {name: rows[:, 0] for name, rows in table.items()}
    costs["optimum"] = np.full(len(SEARCHES), least_cost)
    panel = Lines("Generations", QUANTITIES["cost"], SEARCHES, costs, log_x=True)
    return Chart("search-effort", "The printed algorithm, given a longer search", [panel])


def _lowest(table: Table, quantity: str, where: str) -> Claim:
    i = list(QUANTITIES).index(quantity)
    best_rival = np.min([table[name][:, i] for name in PAPER_RIVALS], axis=0)
    claim = f"SMSA has the lowest {quantity} {where} (worst ratio to the best rival)"
    return Claim.below(claim, 1, (table["smsa"][:, i] / best_rival).max())


def judge_claims(by_users: Table, by_stations: Table, cooperation: Table) -> Iterator[Claim]:
    yield from (_lowest(by_users, quantity, "at 100 to 200 users") for quantity in QUANTITIES)
    yield from (_lowest(by_stations, q, "at 4 to 12 small stations") for q in ("cost", "delay"))
    apart = float(abs(by_stations["depth-first-greedy"] / by_stations["smsa"] - 1)[:, 2].max())
    text = "Depth-first greedy's load is close to SMSA's (largest relative difference)"
    yield Claim(text, f"close (within {CLOSE:g})", apart, apart <= CLOSE)
    gains = {name: 1 - rows[0] / rows[1] for name, rows in cooperation.items()}
    least = min(gains[name][0] for name in ("smsa", *PAPER_RIVALS))
    yield Claim.above("Cooperation lowers every scheme's cost (least gain)", 0, least).beside()
    for quantity, stated, gain in zip(QUANTITIES, STATED_GAINS, gains["smsa"], strict=True):
        yield Claim.about(f"Cooperation lowers SMSA's {quantity} by this share", stated, gain)


def reproduce(request_counts: FloatArray | None = None) -> Findings:
    """Run the paper's experiments.

    Args:
        request_counts: (contents,) requests in a real log. Its 200 most requested contents are then
            the catalogue, and their ranking carries the Zipf law, as in the paper. One more chart
            repeats Figure 6 with their measured shares in place of that law.
    """
    law = shares = None
    if request_counts is not None:
        law, shares = trace_laws(request_counts, MultiCellConfig())
    tables: dict[float, tuple[Table, Table, Table]] = {}
    for weight in LOAD_WEIGHTS:
        at = partial(measure, law=law, load_weight=weight)
        suffix = f"-load-weight-{weight:g}" * bool(tables)
        users = at("num_users", USERS, HEURISTICS)
        yield _sweep_chart(f"figure-4{suffix}", "Users", USERS, users)
        sites = at("small_per_cell", SMALL_STATIONS, HEURISTICS)
        yield _sweep_chart(f"figure-5{suffix}", "Small stations in a cell", SMALL_STATIONS, sites)
        cooperation = at("cooperation", (True, False), HEURISTICS | {"optimum": _optimal})
        yield _cooperation_chart(f"figure-6{suffix}", "Cooperation between cells", cooperation)
        tables[weight] = users, sites, cooperation
    usual = tables[LOAD_WEIGHTS[0]]
    claims = judge_claims(*usual)
    yield from across(claims, "load_weight", LOAD_WEIGHTS, lambda w: judge_claims(*tables[w]))
    yield _gap_chart(usual[2])
    searchers = {name: RIVALS[name] for name in ("smsa", "depth-first-greedy")}
    yield _search_chart(measure("generations", SEARCHES, searchers, law), usual[2]["optimum"][0, 0])
    if shares is not None:
        title = "Cooperation between cells, with the log's own request shares"
        measured = measure("cooperation", (True, False), HEURISTICS, shares)
        yield _cooperation_chart("figure-6-log-shares", title, measured)
