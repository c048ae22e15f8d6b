import numpy as np

from training.manual.page import ranking

NOISE = np.tile([-0.01, 0.01], 50)


def test_a_row_has_the_paired_difference_the_source_and_the_untrained_cost():
    """The ratio's residuals, noise + 0.05 × (rival - 1), have a standard error of 0.0018."""
    rival = np.linspace(0.5, 1.5, 100)
    costs = {"greedy": rival, "es": rival - 0.05 + NOISE, "es, untrained": 2 * rival}
    results = {
        name: {"episode_costs": each, "cost": each.mean(), "kind": "planner", "hit_ratio": 0.5}
        for name, each in costs.items()
    }
    results["es"] |= {"kind": "learned", "learned_from": "reward"}
    assert ranking(results, ["greedy"]).splitlines()[2:] == [
        "| `es` | learned from reward | 0.9500 | -5.0% (-5.4% to -4.6%) | 50.0% | 2.0000 |",
        "| `greedy` | planner | 1.0000 |  | 50.0% |  |",
    ]
