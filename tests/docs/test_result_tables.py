import numpy as np
import pytest

from docs.tools.blocks import publish
from docs.tools.result_tables import paper_table, ranking, reward_table, stock_table
from training.evaluation.exploitability import MEASURES

NOISE = np.tile([-0.01, 0.01], 50)


def results(**costs):
    exploited = {key + end: (0, 0) if end else 0 for key in MEASURES for end in ("", "_ci")}
    return {n: {"cost": c, "episode_costs": c + NOISE, **exploited} for n, c in costs.items()}


def test_a_row_has_the_paired_difference_the_source_and_the_untrained_cost():
    """The ratio's residuals, noise + 0.05 × (rival - 1), have a standard error of 0.0018."""
    rival = np.linspace(0.5, 1.5, 100)
    costs = {"greedy": rival, "es": rival - 0.05 + NOISE, "es, untrained": 2 * rival}
    found = {
        name: {"episode_costs": each, "cost": each.mean(), "kind": "planner", "hit_ratio": 0.5}
        for name, each in costs.items()
    }
    found["es"] |= {"kind": "learned", "learned_from": "reward"}
    assert ranking(found, "greedy").splitlines()[2:] == [
        "| `es` | learned from reward | 0.9500 | -5.0% ±0.4 | 50.0% | 2.0000 |",
        "| `greedy` | planner | 1.0000 |  | 50.0% |  |",
    ]


def test_a_papers_table_sets_all_against_its_game_and_has_no_empty_column():
    found = {
        name: {"cost": cost, "episode_costs": cost + NOISE}
        for name, cost in {"game": 1.0, "ppo": 0.9}.items()
    }
    lines = paper_table(found).splitlines()
    assert lines[0] == "| Policy | Cost | Against `game` |"
    assert lines[2].startswith("| `ppo` | 0.9000 | -10.0% ")


def test_a_stock_learners_row_has_its_recipe_and_each_seed():
    found = results(lfu=1.0, **{"daily-ppo-rows": 0.6})
    found["daily-ppo-rows"]["seed_costs"] = [0.5, 0.7]
    (row,) = stock_table(found, ["lfu"]).splitlines()[2:]
    assert row.startswith("| `ppo-rows` | 0.6000 | 0.500/0.700 | -40.0% ")


def test_a_reward_closes_a_share_of_the_gap_between_selfish_cells_and_the_planner():
    found = results(nash=0.9, own=0.9, marginal=0.75, team=0.8, **{"primal-dual": 0.7})
    closed = [row.split(" | ")[3] for row in reward_table(found).splitlines()[2:]]
    assert closed == ["0%", "75%", "50%"]


def test_a_table_goes_to_the_page_that_names_it_and_one_without_a_place_is_an_error(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "README.md").write_text("Front")
    page = tmp_path / "docs/page.md"
    page.write_text(before := "A\n<!-- generated: costs -->\nold\n<!-- end -->\nB")
    with pytest.raises(LookupError, match="generated: delays"):
        publish({"costs": "new", "delays": "new"}, tmp_path)
    assert page.read_text() == before
    publish({"costs": "new"}, tmp_path)
    assert page.read_text() == "A\n<!-- generated: costs -->\n\nnew\n\n<!-- end -->\nB"
