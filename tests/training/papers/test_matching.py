import numpy as np
import pytest

from training.papers.matching import reproduce


def test_the_figures_follow_the_zipf_law_and_the_claims_follow_the_figures(gather):
    findings = gather(reproduce(episodes=4))
    charts = {chart.name: chart.panels for chart in findings.charts}
    served = charts["figure-2"][0].series
    for label, expected in {"matching, β = 0.25": 0.7356, "random, β = 0.25": 0.25}.items():
        assert np.mean(served[label]) == pytest.approx(expected, abs=0.04)
    cost = charts["quota"][1].series
    assert (np.array(cost["optimum"]) <= np.minimum(cost["matching"], cost["random"])).all()
    assert findings.claims[0].measured == pytest.approx(0.7356 / 0.25, rel=0.15)
    failed = [claim.claim for claim in findings.claims if not claim.holds]
    assert failed == ["Change in matching's satisfaction from 50 to 1000 requests"]
