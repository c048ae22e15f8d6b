"""The measurements behind suite 2."""

import numpy as np
import pytest

from cache_envs.data import read_trace
from cache_envs.demand.zipf import zipf
from cache_envs.tasks import SUITE_TASKS
from docs.tools.measured import evening_share, measure, shared_share

LAW, REQUESTS = zipf(3000, 0.8), 60_000


def drawn(ranking):
    """Each request from Zipf's law under the ranking with that number."""
    random = np.random.default_rng(0)
    orders = np.array([random.permutation(len(LAW)) for _ in range(ranking.max() + 1)])
    return orders[ranking, random.choice(len(LAW), len(ranking), p=LAW)]


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_the_shares_are_those_that_demand_was_drawn_with(share):
    part, cell = np.arange(REQUESTS) // 1250, np.arange(REQUESTS) % 3
    lot = np.random.default_rng(1).random(REQUESTS)
    in_the_evening = drawn(((part % 6 >= 4) & (lot < share)).astype(int))
    assert evening_share(part, in_the_evening) == pytest.approx(share, abs=0.05)
    assert shared_share(cell, drawn((cell + 1) * (lot >= share))) == pytest.approx(share, abs=0.05)


def test_the_tasks_have_the_measured_values(shared_data):
    found = measure(read_trace(sorted((shared_data / "iqiyi").iterdir())))
    settings = SUITE_TASKS["SmallCellDaily-v1"].settings
    for name, values in found.items():
        assert np.mean(values) == pytest.approx(settings.get(name, 0), abs=0.015), name
