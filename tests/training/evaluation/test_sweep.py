import gymnasium as gym
import numpy as np
import pytest

import training
from cache_envs import MAIN_ENV
from training.report import experiment

SHORT = ("compare", "--policies", "lfu,none", "--episodes", 2, "--set", "horizon=5")


def test_each_value_is_the_comparison_with_that_setting(cli):
    swept = cli(*SHORT, "--sweep", "cache_size=10,2,2.0", "--json").json
    assert swept["sweep"] == {"key": "cache_size", "values": [2, 10], "priced_at": 10}
    alone = cli(*SHORT, "--set", "cache_size=10", "--json").json
    assert swept["runs"][1] | {"warnings": []} == alone


def test_a_switch_is_swept_into_a_report(cli, tmp_path):
    assert cli(*SHORT, "--sweep", "coded=true,false", "--out", tmp_path).status == 0
    rows = (tmp_path / "results.csv").read_text().splitlines()
    assert [row.split(",")[0] for row in rows] == ["coded", "true", "true", "false", "false"]
    assert "coded = false" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cache_size", "two or more"),
        ("cache_size=5,5", "two or more"),
        ("cache_siz=1,2", "did you mean 'cache_size'"),
        ("num_cells=2,0", "cannot be 0"),
        ("demand=zipf,nonesuch", "nonesuch"),
        ("trace=[],nowhere.csv", "nowhere.csv"),
    ],
)
def test_every_value_is_checked_before_the_first_runs(cli, monkeypatch, text, message):
    monkeypatch.setattr(experiment, "compare", None)
    result = cli(*SHORT, "--sweep", text)
    assert result.status == 2
    assert message in result.err


SMALL = {"num_cells": 3, "num_users": 9, "num_contents": 20, "horizon": 10}


def swept(key, values, policy="random", env=None, **settings):
    found = training.evaluate([policy], env, 2, sweep={key: values}, tune=False, **settings)
    return found, [(run["config"], run["policies"][policy]) for run in found["runs"]]


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("backhaul_rate_bps", [5e6, 1e7, 1e8]),
        ("cache_size", [2, 4, 8]),
        ("content_bits", [1e6, 2e7]),
        ("num_users", [3, 18]),
        ("requests_per_user", [0.5, 6]),
    ],
)
def test_a_second_a_bit_and_storage_cost_the_same_at_every_value(key, values):
    """Each price is a term of the cost over what the simulator counted."""
    settings = {name: value for name, value in SMALL.items() if name != key}
    found = []
    for config, result in swept(key, values, **settings)[1]:
        env = gym.make(MAIN_ENV, config=config)
        env.reset(seed=0)
        infos = [env.step(np.ones(env.action_space.shape))[4] for _ in range(5)]
        last, held = infos[-1], config["num_cells"] * config["cache_size"] * config["content_bits"]
        seconds = result["delay_seconds"] * result["requests"] / (2 * config["horizon"])
        fetched = sum(info["backhaul_cost"] for info in infos) / sum(
            i["backhaul_bits"] for i in infos
        )
        found.append(
            (result["delay_cost"] / seconds, fetched * 1e9, last["cache_cost"] / held * 1e9)
        )
    assert np.array(found) == pytest.approx(np.tile(found[0], (len(found), 1)), rel=1e-4)


def test_a_faster_backhaul_costs_less_and_the_usual_rate_costs_what_it_does_alone(tmp_path):
    results, points = swept("backhaul_rate_bps", [1e7, 5e7, 1e8], "lru", out=tmp_path, **SMALL)
    costs = [result["cost"] for _, result in points]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] == training.evaluate(["lru"], episodes=2, **SMALL)["policies"]["lru"]["cost"]
    assert results["sweep"]["priced_at"] == 1e7
    assert (
        "at the prices of backhaul_rate_bps = 1e+07" in (tmp_path / "figures/cost.csv").read_text()
    )


def test_a_weight_that_is_swept_sets_its_price():
    (_, low), (_, high) = swept("cache_weight", [0.1, 0.3], **SMALL)[1]
    assert high["cache_cost"] == pytest.approx(3 * low["cache_cost"])
    assert high["delay_cost"] == pytest.approx(low["delay_cost"])


def test_a_papers_environment_keeps_its_unit_too():
    """In that model, a video of twice the size takes twice as long."""
    sizes = {"num_cells": 5, "num_users": 20, "num_contents": 12, "num_providers": 3}
    (_, one), (_, two) = swept("video_mbit", [1, 2], "matching", "SocialCaching-v0", **sizes)[1]
    assert two["cost"] == pytest.approx(2 * one["cost"])
