import re

import numpy as np

from training.evaluation.exploitability import MEASURES
from training.manual.page import ranking
from training.manual.stock import PLACES
from training.manual.stock_page import stock_section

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


def test_the_stock_learners_section_has_the_share_won_back_and_each_seed():
    def results(**costs):
        exploited = {key + end: (0, 0) if end else 0 for key in MEASURES for end in ("", "_ci")}
        return {n: {"cost": c, "episode_costs": c + NOISE, **exploited} for n, c in costs.items()}

    found = results(lfu=1.0, nash=0.9, greedy=0.8, informed=0.5, marginal=0.75)
    found |= results(**{"primal-dual": 0.7, "whole-ppo-rows": 0.6})
    found["whole-ppo-rows"]["seed_costs"] = [0.5, 0.7]
    text = stock_section(dict.fromkeys((*PLACES, "rewards"), found))
    assert "score 0.80" in " ".join(text.split())
    assert "| `ppo-rows` | 0.6000 | 0.5000, 0.7000 | -40.0% " in text
    assert re.search(r"`marginal` \| 0.7500 \|  \| -16.7% [^|]+\| 75% \|", text)
