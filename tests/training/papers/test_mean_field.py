import numpy as np
import pytest

from training.papers.mean_field import comparisons, equilibria
from training.papers.mean_field.setting import at_density


def test_the_baselines_cost_and_overlap_worked_by_hand():
    """At R·x = 2 the baseline downloads 2/3 throughout, and storage falls in a straight line."""
    config = at_density(popularity=0.4, rate=5, popularity_noise=0, initial_free_std=0)
    free = 0.7 + (0.1 - 2 / 3) * np.arange(21) / 20
    overlap = 0.95 * 2 / 3
    cost = np.log(3) * (1 + overlap) / 2 + 0.1 * (1 - free[:-1].mean()) + free[-1]
    outcome = comparisons.play(config, "Popularity")
    assert outcome.cost == pytest.approx(cost)
    assert outcome.overlap == pytest.approx(overlap / (1 - free[1:].mean()))


def test_the_saving_grows_with_the_coupling():
    weak, strong = (comparisons.saving(at_density(similar_contents=n)) for n in (380, 9.5))
    assert 0 < weak < strong


def test_the_densities_of_figure_5_are_distributions(gather):
    (chart,) = gather(equilibria.densities()).charts
    assert len(chart.panels) == 6
    for panel in chart.panels:
        assert np.sum(panel.values, axis=0) == pytest.approx(1)


def test_never_caching_passes_the_claim_of_a_saving_too(gather):
    assert gather(comparisons.costs()).claims[0].any_policy


def test_figure_4_depends_on_the_densities(gather):
    (claim,) = gather(equilibria.downloads()).claims
    assert claim.verdict == "depends"
    assert claim.depends_on.startswith("user_density: holds at 0.0005 to")
