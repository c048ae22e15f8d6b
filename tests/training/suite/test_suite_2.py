"""What the second suite adds to the protocol."""

import numpy as np
import pytest

from training.suite.protocol import Case
from training.suite.real_logs import log_cases, summarise_logs
from training.suite.scores import summarise

TASKS = ("SmallCellCaching-v0", "SmallCellUrban-v0", "SmallCellViral-v0", "SmallCellWhole-v0")


def scored(suite, best, own):
    chosen = [Case(each, 2, suite=suite) for each in TASKS]
    outcomes = {
        case.key: {name: np.full((1, 2), cost) for name, cost in costs.items()}
        for case, b, o in zip(chosen, best, own, strict=True)
        for costs in [{"lfu": 1.0, "informed": b, "mine": o}]
    }
    return summarise(chosen, outcomes)


@pytest.mark.parametrize(("suite", "expected"), [("1", [-4, 0.5]), ("2", [-1, 0.5])])
def test_only_suite_2_widens_a_narrow_scale(suite, expected):
    tasks = scored(suite, [0.95, 0.6, 0.6, 0.6], [1.2, 0.8, 0.8, 0.8])["tasks"]
    assert [tasks[each]["policies"]["mine"]["score"] for each in TASKS[:2]] == pytest.approx(
        expected
    )


def test_the_mean_shows_a_collapse_that_the_iqm_hides():
    overall = scored("2", [0.5] * 4, [0.5, 0.5, 0.5, 3.0])["overall"]["mine"]
    assert (overall["iqm"], overall["mean"]) == pytest.approx((1, -0.25))


def test_a_logs_score_is_the_share_of_the_floors_cost_that_is_saved():
    case = log_cases("2")[0]
    outcomes = {case.key: {case.floor: np.array([[1.0, 3.0]]), "mine": np.array([[1.0, 2.0]])}}
    found = summarise_logs([case], outcomes)[case.track]["logs"][case.variation]["policies"]
    assert [each["score"] for each in found.values()] == [0, 0.25]
    assert log_cases("1") == []
