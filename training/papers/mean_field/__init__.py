"""Figures 3 to 9 of Kim et al., and the checks of the mean-field approximation itself."""

from training.papers.findings import Findings
from training.papers.mean_field import comparisons, equilibria

EXPERIMENTS = (
    equilibria.iterations,
    equilibria.downloads,
    equilibria.densities,
    comparisons.costs,
    comparisons.imperfect_popularity,
    comparisons.overlaps,
    comparisons.sensitivity,
    equilibria.finite_cells,
    equilibria.refinement,
)


def reproduce() -> Findings:
    parts = [experiment() for experiment in EXPERIMENTS]
    return Findings(
        [chart for part in parts for chart in part.charts],
        [claim for part in parts for claim in part.claims],
    )
