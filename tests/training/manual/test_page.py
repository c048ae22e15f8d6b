import numpy as np
import pytest

from training.manual.page import target

NOISE = np.tile([-0.01, 0.01], 50)


@pytest.mark.parametrize(
    ("saving", "outcome"), [(0.05, "met"), (0.021, "**missed**"), (0.01, "**missed**")]
)
def test_a_target_is_met_only_if_the_whole_interval_meets_it(saving, outcome):
    """The paired differences have a standard error of 0.001."""
    rival = np.linspace(0.5, 1.5, 100)
    results = {
        name: {"episode_costs": costs, "cost": costs.mean()}
        for name, costs in {"agent": rival - saving + NOISE, "rival": rival}.items()
    }
    assert target("here", results, "agent", "rival", -0.02)[-1] == outcome
