import numpy as np
import pytest
from scipy import stats

from training.evaluation.seeds import MOST_EPISODES, MOST_RUNS, Purpose, episode_seeds
from training.evaluation.statistics import block_means, interval
from training.evaluation.tune import coordinate_search


def test_the_interval_of_normal_samples_is_students():
    samples = np.random.default_rng(0).normal(3, 2, 400)
    expected = stats.ttest_1samp(samples, 0).confidence_interval()
    assert interval(samples) == pytest.approx(expected, abs=0.015)


def test_a_slot_on_a_border_counts_in_part_in_each_block():
    assert block_means(np.array([0.0, 6, 0, 0, 0, 0])) == pytest.approx([1, 4, 0, 0, 0])


def test_no_two_runs_or_purposes_share_a_seed():
    blocks = [
        episode_seeds(p, run, MOST_EPISODES) for p in Purpose for run in (0, 1, MOST_RUNS - 1)
    ]
    assert len(np.unique(blocks)) == len(blocks) * MOST_EPISODES
    assert np.max(blocks) < 2**53


def test_the_search_follows_a_valley_to_its_bottom():
    def cost(at):
        return (at["x"] - 3) ** 2 + 0.4 * (at["y"] - at["x"]) ** 2

    found = coordinate_search(cost, {"x": 0, "y": 0}, {"x": range(6), "y": range(6)})
    assert found == ({"x": 3, "y": 3}, 0)
