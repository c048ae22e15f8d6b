import numpy as np
import pytest

from training.papers.restaurant import crossing, reproduce


@pytest.fixture(scope="module")
def findings(gather):
    return gather(reproduce(runs=2))


def test_greedy_in_figure_4_takes_the_time_of_an_even_split(findings):
    """Five cells share 1,333 sub-carriers, and only the 100 most popular files are held."""
    panel, weights = findings.charts[0].panels[0], 1 / np.arange(1, 5001)
    on_air = (np.array(panel.x) + 4) * 2e7 / (8 * 1333 * 15e3)
    expected = on_air + 10 * weights[100:].sum() / weights.sum()
    assert panel.series["greedy"] == pytest.approx(expected)


def test_existence_holds_and_uniqueness_does_not(findings):
    existence, uniqueness = findings.claims[:2]
    assert (existence.measured, existence.holds) == (0, True)
    assert (uniqueness.measured, uniqueness.holds) == (4, False)


@pytest.mark.parametrize(
    ("lead", "place"), [([3, 1, -3], 22.5), ([3, 2, 1], 30), ([-1, -2, 1], 10)]
)
def test_a_crossing_is_interpolated_within_the_axis(lead, place):
    assert crossing([10, 20, 30], np.array(lead, float)) == pytest.approx(place)
