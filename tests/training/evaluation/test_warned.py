import csv
import json
import warnings

import numpy as np
import pytest

import baselines
import training
from baselines.small_cell.classic import NoCaching

IDLE = "setting 'zipf' has no effect under demand=restaurant"
SMALL = {"num_cells": 2, "num_users": 4, "num_contents": 8, "horizon": 4, "zipf": 0.5}
SETS = [word for name, value in SMALL.items() for word in ("--set", f"{name}={value}")]


@pytest.mark.parametrize("more", [(), ("--sweep", "cache_size=1,2")])
def test_a_warning_is_in_the_json_the_report_and_every_table(cli, tmp_path, more):
    shown = cli("compare", "--policies", "lru", "--episodes", 2, *SETS, *more, "--out", tmp_path)
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["warnings"] == [IDLE]
    pages = [(tmp_path / name).read_text() for name in ("table.tex", "report.html")]
    for text in (shown.out, training.table(results), *pages):
        assert f"Warning: {IDLE}" in text.replace("&#39;", "'")
    rows = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert {row["warnings"] for row in rows} == {IDLE}


@pytest.mark.parametrize("action", ["default", "ignore"])
def test_the_callers_filters_decide_what_is_shown_and_not_what_is_kept(action):
    with warnings.catch_warnings(record=True, action=action) as shown:
        for _ in range(2):
            assert training.evaluate(["lru"], episodes=1, **SMALL)["warnings"] == [IDLE]
    assert {str(each.message) for each in shown} == ({IDLE} if action == "default" else set())
    with warnings.catch_warnings(action="error"):
        with pytest.raises(UserWarning, match="no effect"):
            training.evaluate(["lru"], episodes=1, **SMALL)
        warnings.filterwarnings("ignore", module="cache_envs")
        assert training.evaluate(["lru"], episodes=1, **SMALL)["warnings"] == [IDLE]


class Uneasy(NoCaching):
    def act(self, observations):
        if self.layout.read(observations)["clock"].max() > 1:
            warnings.warn("late in the episode", stacklevel=1)
        return super().act(observations)


def test_a_warning_from_a_job_is_kept_also_when_the_job_is_not_run_again(tmp_path, monkeypatch):
    monkeypatch.setitem(baselines.registry._POLICIES, "SmallCellTiny-v1", {})
    monkeypatch.setattr(baselines, "Uneasy", Uneasy, raising=False)
    baselines.register("uneasy", "baselines:Uneasy", env_id="SmallCellTiny-v1")
    for out in (None, tmp_path, tmp_path):
        results = training.evaluate(["uneasy"], "SmallCellTiny-v1", 1, out=out, horizon=4)
        assert results["warnings"] == ["late in the episode"]


class Unsettled:
    """It finds no equilibrium in the first slot of each episode."""

    def __init__(self, env):
        self.action = -np.ones(env.action_space.shape)

    def predict(self, observation, episode_start):
        self.no_equilibrium = np.array(episode_start, float).reshape(1)
        return self.action


def test_the_share_of_slots_without_an_equilibrium_is_kept_and_warned_of(tmp_path):
    policies = {"mine": Unsettled, "nash": "nash", "lru": "lru"}
    with pytest.warns(UserWarning, match="mine found no equilibrium in 25% of the slots"):
        found = training.evaluate(policies, "SmallCellTiny-v1", 2, out=tmp_path, horizon=4)
    assert [each.get("no_equilibrium") for each in found["policies"].values()] == [0.25, 0, None]
    rows = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert {row["policy"]: row["no_equilibrium"] for row in rows}["mine"] == "0.25"
    assert "25% of the slots" in training.table(found)


def test_training_solving_and_the_benchmark_keep_theirs(cli, tmp_path, monkeypatch):
    (blank := tmp_path / "blank.toml").touch()
    assert (
        "is empty" in cli("solve", "D2DCaching-v0", "--config", blank, "--json").json["warnings"][0]
    )
    run = training.train(tmp_path / "lru", algo="a2c", steps=0, **SMALL)
    assert run["warnings"] == [IDLE]
    assert "has no effect" in (tmp_path / "lru/report/report.html").read_text()
    monkeypatch.chdir(tmp_path)
    (said,) = training.benchmark(["lru"], ["tiny"], quick=True, out="board")["warnings"]
    assert "for your folder, write ./lru" in said
    for name in ("leaderboard.md", "results.csv", "report.html"):
        assert "write ./lru" in (tmp_path / "board" / name).read_text()
