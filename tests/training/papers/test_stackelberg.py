import numpy as np
import pytest

from cache_envs import InputError
from cache_envs.models.multi_cell.config import MultiCellConfig
from training.papers import stackelberg


def test_a_log_gives_the_catalogue_and_its_ranking():
    config = MultiCellConfig(num_contents=3, zipf=1)
    law, shares = stackelberg.trace_laws(np.array([20, 1, 10, 0, 70]), config)
    assert law == pytest.approx(np.array([3, 2, 6]) / 11)
    assert shares == pytest.approx([0.2, 0.1, 0.7])


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (np.ones(199), "longer log"),
        (np.ones((2, 200)), "list of counts"),
        (np.full(200, np.nan), "list of counts"),
        (-np.ones(200), "list of counts"),
    ],
)
def test_bad_counts_are_refused(counts, words):
    with pytest.raises(InputError, match=words):
        next(stackelberg.reproduce(counts))


@pytest.mark.parametrize(("own", "wins"), [(1.0, True), (3.0, False)])
def test_claims_follow_the_data(own, wins):
    rival = np.array([[2.0, 2, 2], [4, 4, 4]])
    table = dict.fromkeys(stackelberg.PAPER_RIVALS, rival) | {"smsa": rival * own / 2}
    holds = [claim.holds for claim in stackelberg.judge_claims(table, table, table)]
    assert holds == [wins] * 5 + [False, True, True, False, True]


def test_a_log_adds_a_chart_of_its_own_shares(gather, monkeypatch):
    short = {"USERS": (100,), "SMALL_STATIONS": (4,), "SEARCHES": (3,), "NETWORKS": 1}
    short |= {"GENERATIONS": 30, "LOAD_WEIGHTS": (0.5,)}
    for name, value in short.items():
        monkeypatch.setattr(stackelberg, name, value)
    charts = {chart.name: chart for chart in gather(stackelberg.reproduce(np.ones(300))).charts}
    assert {"figure-4", "figure-5", "figure-6"} < charts.keys()
    assert all(min(gaps) > -1e-3 for gaps in charts["optimality-gap"].panels[0].series.values())
    # Of 200 equally popular contents, one cell holds at most 50, and all three at most 150.
    loads = charts["figure-6-log-shares"].panels[2].series["stackelberg"]
    assert loads == pytest.approx([2.5, 7.5])
