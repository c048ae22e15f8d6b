import json
from hashlib import sha256

import numpy as np
import pytest

import training
from cache_envs import InputError
from cache_envs.tasks import TASKS
from training.suite import scores

TINY = "SmallCellTiny-v0"


def test_the_tasks_are_frozen():
    text = json.dumps({name: task[1:] for name, task in TASKS.items()}, sort_keys=True)
    assert sha256(text.encode()).hexdigest()[:16] == "8a336ded7895aa79", (
        "a change takes a new suite version"
    )


def test_the_summaries_worked_by_hand():
    one, other = [np.array([0.0, 0.2]), np.array([0.6, 9.0])], [np.array([0.2]), np.array([0.1])]
    assert scores.interquartile_mean(one) == pytest.approx(0.4)
    assert scores.interquartile_mean([one[0], other[1]]) == pytest.approx(0.1)
    assert scores.improvement(one, other) == pytest.approx((0.25 + 1) / 2)
    assert scores.profile(one)[scores.THRESHOLDS == 0.1] == 0.75


def test_the_interval_covers_episodes_and_training_seeds():
    floor, best, noise = np.full(100, 2.0), np.ones(100), np.tile([-0.1, 0.1], 50)
    low, high = scores.iqm_interval([((1.5 + noise)[None], floor, best)])
    assert (low, high) == pytest.approx((0.5 - 0.0196, 0.5 + 0.0196), abs=0.003)
    assert scores.iqm_interval([(np.array([[1.0], [2.0]]).repeat(100, 1), floor, best)]) == (0, 1)


def test_the_stored_results_are_those_of_the_present_code():
    names = {"my-lfu": "lfu", "my-lookahead": "lookahead", "my-es": "es"}
    results = training.benchmark(names, [name for name in TASKS if "City" not in name], quick=True)
    for task in results["tasks"].values():
        policies = task["policies"]
        assert [policies[name]["score"] for name in task["anchors"]] == [0, 1]
        for label, name in names.items():
            assert policies[label]["cost"] == pytest.approx(policies[name]["cost"], rel=0.02)


def test_an_agent_taught_by_reward_beats_every_myopic_policy_where_foresight_pays():
    for task in training.benchmark([], ["daily", "commute"])["tasks"].values():
        costs = {name: each["cost"] for name, each in task["policies"].items()}
        foresighted = ("es", "ppo", "lookahead", "informed")
        assert costs["es"] <= 0.95 * min(v for k, v in costs.items() if k not in foresighted)


class OnlyTiny:
    def __init__(self, env):
        pass

    def predict(self, observation):
        return -np.ones(10)


def test_a_policy_that_cannot_run_on_a_task_is_shown_so_and_the_rest_go_on(tmp_path):
    log = {"content": np.random.default_rng(0).zipf(1.5, 1500)}
    policies = {"<b>|mine": OnlyTiny, "optimal": "optimal"}
    results = training.benchmark(policies, ["tiny", "whole"], quick=True, out=tmp_path)
    assert results["tasks"][TINY]["policies"]["<b>|mine"]["score"] < -1
    assert "shape" in results["tasks"]["SmallCellWhole-v0"]["policies"]["<b>|mine"]["cannot_run"]
    assert results["overall"]["<b>|mine"] == {"iqm": None, "ci": None}
    assert "<b>|mine" not in (tmp_path / "report.html").read_text()
    assert r"| \<b\>\|mine |" in (tmp_path / "leaderboard.md").read_text()
    with_log = training.benchmark(["none"], ["tiny"], quick=True, trace=log)
    assert (
        with_log["log"]["policies"]["none"]["score"]
        < 0
        == with_log["log"]["policies"]["lfu"]["score"]
    )
    assert with_log["overall"] == training.benchmark(["none"], ["tiny"], quick=True)["overall"]


def test_training_on_the_tasks_is_scored_by_seed_and_is_not_repeated(cli, tmp_path):
    line = ("benchmark", "--train", "ppo", "--seeds", "0,1", "--steps", 1, "--tasks", "tiny")
    line += ("--out", tmp_path, "--jobs", 1, "--json")
    first = json.loads(cli(*line).out)
    assert len(set(first["tasks"][TINY]["policies"]["ppo (trained)"]["seed_scores"])) == 2
    assert first["training"] == {"recipe": "ppo", "steps": 1, "seeds": [0, 1]}
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("[aj]*/**/*.*")}
    assert json.loads(cli(*line).out) == first
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"tasks": ["dayly"]}, "unknown task"),
        ({"policies": ["greedy", "lfo"]}, "did you mean 'lfu'"),
        ({"policies": {"lfu": "none"}}, "another label"),
        ({"train": "es"}, "--out"),
        ({"seeds": [0]}, "--train"),
    ],
)
def test_mistakes_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        training.benchmark(**{"tasks": ["tiny"], "quick": True} | given)


def test_a_folder_of_other_work_stops_the_training_and_is_no_failure_of_the_policy(tmp_path):
    (folder := tmp_path / "agents" / TINY / "seed-0").mkdir(parents=True)
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="is not empty"):
        training.benchmark(tasks=["tiny"], train="ppo", seeds=[0], steps=1, out=tmp_path)
