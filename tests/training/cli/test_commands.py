import re

import gymnasium as gym
import numpy as np
import pytest

import baselines
import zoo
from cache_envs.model import COST_TERMS
from cache_envs.registry import MAIN_ENV

SHORT = ("--episodes", 3, "--set", "horizon=10")


def test_compare_reports_what_a_plain_loop_measures(cli):
    results = cli("compare", "--policies", "lfu", *SHORT, "--json").json
    env = gym.make(MAIN_ENV, config=results["config"])
    policy, costs = baselines.make("lfu", env, **results["policies"]["lfu"]["tuned"]), []
    for seed in results["episode_seeds"]:
        observation, _ = env.reset(seed=seed)
        for _ in range(10):
            observation, reward, *_ = env.step(policy.predict(observation)[0])
            costs.append(-reward)
    lfu = results["policies"]["lfu"]
    assert lfu["episode_costs"] == pytest.approx(np.reshape(costs, (3, 10)).mean(axis=1))
    assert lfu["cost"] == pytest.approx(sum(lfu[term] for term in COST_TERMS))
    assert lfu["ci"][0] < lfu["cost"] < lfu["ci"][1]


def test_the_default_comparison_has_every_kind_on_the_same_requests(cli):
    policies = cli("compare", *SHORT, "--json").json["policies"].values()
    assert {policy["kind"] for policy in policies} == {"learned", "game", "planner", "classic"}
    assert len({policy["requests"] for policy in policies}) == 1


def test_the_table_ranks_by_cost(cli):
    table = cli("compare", "--policies", "none,lfu", *SHORT).out
    assert 0 < table.index("lfu") < table.index("none")


def test_a_trace_is_compared_on_its_later_part_by_blocks(cli, tmp_path):
    rows = (f"{1_700_000_000 + 6 * i},v{i % 7}" for i in range(1000))
    (path := tmp_path / "log.csv").write_text("time,content\n" + "\n".join(rows))
    results = cli("compare", "--trace", path, "--policies", "lru", "--json").json
    lru = results["policies"]["lru"]
    assert results["samples"] == "blocks"
    assert lru["requests"] == pytest.approx(400, abs=10)
    assert np.mean(lru["episode_costs"]) == pytest.approx(lru["cost"])


def test_list_names_every_policy(cli):
    listed = cli("list", "--json").json["envs"][MAIN_ENV]["policies"]
    assert {"ppo", "restaurant", "matching", "greedy", "lfu", "lru", "fifo"} <= listed.keys()
    assert "restaurant" in cli("list").out


def test_tuned_settings_reach_the_comparison(cli, tmp_path):
    (path := tmp_path / "tuned.toml").write_text("[lfu]\ninterval = 1000")
    arguments = ("compare", "--policies", "lfu", "--episodes", 2, "--set", "horizon=40", "--json")
    frozen = cli(*arguments, "--tuned", path).json["policies"]["lfu"]["cost"]
    path.unlink()
    assert cli("tune", "--policies", "lfu", *SHORT, "--out", path).status == 0
    assert cli(*arguments, "--tuned", path).json["policies"]["lfu"]["cost"] < frozen


def test_a_trained_agent_joins_a_comparison_and_is_never_overwritten(cli, tmp_path):
    arguments = ("train", "--algo", "a2c", "--steps", 10, "--set", "horizon=5")
    assert cli(*arguments, "--out", tmp_path).status == 0
    results = cli("compare", "--policies", tmp_path, *SHORT, "--json").json
    assert results["policies"][str(tmp_path)]["kind"] == "learned"
    assert "not empty" in cli(*arguments, "--out", tmp_path).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--set", "num_cell=3"), "did you mean 'num_cells'"),
        (("--set", "num_cells=0"), "greater than or equal to 1"),
        (("--set", "num_cells"), "key=value"),
        (("--policies", "gredy"), "did you mean 'greedy'"),
        (("--policies", ","), "no policy"),
        (("--trace", "[red]nowhere.csv"), "[red]nowhere.csv"),
        (("--config", "nowhere.toml"), "nowhere.toml"),
        (("--episodes", 0), "0 episodes"),
        (("--seed", -1), "seed"),
        (("SmallCell-v0",), "unknown environment"),
    ],
)
def test_a_mistake_ends_with_one_message(cli, arguments, message):
    result = cli("compare", *arguments, "--json")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_bounds_add_each_policys_regret_and_gap(cli):
    arguments = ("compare", "--policies", "lfu,best-static,clairvoyant", *SHORT)
    lfu, static, floor = cli(*arguments, "--json").json["policies"].values()
    assert lfu["regret"] == pytest.approx(lfu["cost"] - static["cost"])
    assert lfu["gap"] == pytest.approx(lfu["cost"] - floor["cost"])
    assert "regret" in cli(*arguments).out


def test_solve_prints_a_certified_equilibrium(cli):
    solved = cli("solve", "SocialCaching-v0", "--json").json
    assert (solved["converged"], solved["exploitability"]) == (True, 0)
    assert {"strategy", "metrics", "history"} <= solved.keys()


def test_solve_says_when_it_has_not_converged(cli):
    result = cli("solve", "SocialCaching-v0", "--set", "max_rounds=1")
    assert result.status == 1
    assert "NOT CONVERGED" in result.out


def test_an_environment_without_a_game_names_those_with_one(cli):
    assert "D2DCaching-v0" in cli("solve", "RequestCaching-v0").err


def test_reproduce_writes_each_figure_with_its_data(cli, tmp_path):
    claims = cli("reproduce", "restaurant", "--out", tmp_path, "--json").json["claims"]
    assert claims[0].keys() >= {"paper", "claim", "stated", "measured", "holds", "verdict"}
    pictures = list((tmp_path / "restaurant").glob("*.png"))
    assert len(pictures) >= 4
    assert all(picture.with_suffix(".csv").is_file() for picture in pictures)


def test_each_agent_says_what_it_learned_from(cli):
    for env_id, env in cli("list", "--json").json["envs"].items():
        for name in zoo.names(env_id):
            source = "savings" if name == "generalist" else "reward"
            assert env["policies"][name]["learned_from"] == source


def test_an_agent_is_listed_once_with_its_seeds_and_each_seed_plays(cli):
    listed = cli("list", MAIN_ENV, "--json").json["envs"][MAIN_ENV]["policies"]
    assert (listed["es"]["seeds"], listed["ppo"]["seeds"], len(listed) <= 34) == (3, 1, True)
    assert not any("-seed-" in name for name in listed)
    played = cli("compare", "--policies", "es,es-seed-2,ppo,ppo-swap", *SHORT, "--json").json
    es, other, ppo, swap = (each["cost"] for each in played["policies"].values())
    assert (es != other, ppo == swap) == (True, True)


def test_every_table_says_what_an_agent_learned_from(cli, tmp_path):
    table = cli("compare", "--policies", "es,generalist", *SHORT, "--out", tmp_path).out
    assert re.search(r"es +reward", table)
    assert re.search(r"generalist +savings", table)
    for file in ("results.json", "results.csv", "table.tex", "report.html"):
        assert all(word in (tmp_path / file).read_text() for word in ("reward", "savings"))
