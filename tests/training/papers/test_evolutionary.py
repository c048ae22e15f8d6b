import numpy as np
import pytest

from cache_envs import InputError
from cache_envs.models.d2d.config import D2DConfig
from training.papers import evolutionary as paper


def test_savings_at_a_point_match_independent_values():
    swept = paper.sweep([D2DConfig(cache_cost=0.5, num_users=20)])
    assert swept.saving(paper.COST, paper.MPC) == pytest.approx(100 - 209.11 / 3.7469, abs=0.01)
    assert swept.saving(paper.LOAD, paper.RUC) == pytest.approx(100 - 12.36 / 0.1562, abs=0.05)


def test_a_point_without_an_equilibrium_is_not_plotted():
    with pytest.raises(InputError, match="max_iterations"):
        paper.sweep([D2DConfig(max_iterations=3)])


def test_both_figures_are_drawn_and_claims_are_judged_by_the_data(gather, monkeypatch):
    monkeypatch.setattr(paper, "SKEWS", np.array([0.0, 1.0, 2.0]))
    monkeypatch.setattr(paper, "CHANCES", np.array([0.0, 0.01]))
    findings = gather(paper.reproduce())
    assert [len(chart.panels) for chart in findings.charts] == [3, 3]
    holds = {claim.claim.partition(" (")[0]: claim.holds for claim in findings.claims}
    assert holds["At β = 0 all contents are held equally"]
    assert holds["MPC's transmission cost falls as β grows"]
    # When all devices hold the same contents, meeting more of them cannot help.
    assert not holds["MPC's transmission cost falls as ρ grows"]
    assert not holds["At ρ = 0 only the most popular are held"]
