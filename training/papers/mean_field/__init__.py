"""Figures 3 to 9 of Kim et al., and the checks of the mean-field approximation itself."""

from training.papers.findings import Findings
from training.papers.mean_field import comparisons, equilibria


def reproduce() -> Findings:
    yield from equilibria.iterations()
    yield from equilibria.downloads()
    yield from equilibria.densities()
    yield from comparisons.costs()
    yield from comparisons.imperfect_popularity()
    yield from comparisons.overlaps()
    yield from comparisons.sensitivity()
    yield from equilibria.finite_cells()
    yield from equilibria.refinement()
