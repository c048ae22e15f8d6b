import numpy as np
import pytest
from scipy import stats

from training.evaluation.seeds import MOST_EPISODES, MOST_RUNS, Purpose, episode_seeds
from training.evaluation.statistics import block_means, interval, ratio
from training.evaluation.summary import paired
from training.suite.scores import iqm_interval


def test_the_interval_is_students():
    for count in 2, 400:
        samples = np.random.default_rng(0).normal(3, 2, count)
        assert interval(samples) == pytest.approx(
            stats.ttest_1samp(samples, 0).confidence_interval()
        )


def skewed(rng, *shape):
    """Lognormal with mean 1 and a skewness of 1.75, which is more than episodes' costs have."""
    return rng.lognormal(-0.125, 0.5, shape)


def of_a_mean(rng, count):
    return interval(0.4 * skewed(rng, count)), 0.4


def of_a_paired_difference(rng, count):
    reference = skewed(rng, count)
    own = reference + 0.1 * skewed(rng, count)
    return paired({"episode_costs": own}, {"episode_costs": reference, "cost": 1})["ci"], 0.1


def of_a_ratio(rng, count):
    below = skewed(rng, count)
    return ratio(0.3 * below + 0.1 * skewed(rng, count), below)[1], 0.4


def of_two_training_seeds(rng, count):
    costs = skewed(rng, 2, 1) + skewed(rng, count)
    return interval(costs.mean(axis=0), costs.mean(axis=1)), 2


def of_the_benchmarks_summary(rng, count):
    """Four tasks share their luck, as they share seeds. Their scores are 0, 0.4, 0.5 and 0.9."""
    floor, luck = skewed(rng, count), skewed(rng, count)
    tasks = []
    for score in 0.0, 0.4, 0.5, 0.9:
        noise = 0.03 * (luck + skewed(rng, count) - 2)
        tasks.append(((floor * (1 - 0.3 * score) + noise)[None], floor, 0.7 * floor))
    return iqm_interval(tasks), 0.45


@pytest.mark.parametrize("count", [2, 3, 5, 20])
@pytest.mark.parametrize(
    "trial",
    [
        of_a_mean,
        of_a_paired_difference,
        of_a_ratio,
        of_two_training_seeds,
        of_the_benchmarks_summary,
    ],
)
def test_intervals_cover_at_least_nine_times_in_ten_on_skewed_costs(trial, count):
    rng = np.random.default_rng(count)
    trials = [trial(rng, count) for _ in range(400 if trial is of_the_benchmarks_summary else 1500)]
    assert np.mean([low <= true <= high for (low, high), true in trials]) >= 0.9


def test_a_slot_on_a_border_counts_in_part_in_each_block():
    assert block_means(np.array([0.0, 6, 0, 0, 0, 0])) == pytest.approx([1, 4, 0, 0, 0])


def test_no_two_runs_or_purposes_share_a_seed():
    blocks = [
        episode_seeds(p, run, MOST_EPISODES) for p in Purpose for run in (0, 1, MOST_RUNS - 1)
    ]
    assert len(np.unique(blocks)) == len(blocks) * MOST_EPISODES
    assert np.max(blocks) < 2**53
