import errno
import json
import os
import shutil
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import training
from cache_envs import InputError
from cache_envs.registry import make_config, model_type
from cache_envs.tasks import SUITE_TASKS, TASKS
from docs.tools.suite_rows import MYOPIC, STOCK, shipped_policies
from training.evaluation.batches import run_here
from training.learning.run_folder import sole_use
from training.suite import scores
from training.suite.playing import play
from training.suite.protocol import cases
from training.suite.shipped import shipped
from training.suite.trained import trained_label

TINY, DAILY = "SmallCellTiny-v1", "SmallCellDaily-v1"


def test_the_first_tasks_are_frozen():
    text = json.dumps({name: task.settings for name, task in TASKS.items()}, sort_keys=True)
    assert sha256(text.encode()).hexdigest()[:16] == "afa15c9986ae4527", "a change takes a new id"


def test_the_summaries_worked_by_hand():
    one, other = [np.array([0.0, 0.2]), np.array([0.6, 9.0])], [np.array([0.2]), np.array([0.1])]
    assert scores.interquartile_mean(one) == pytest.approx(0.4)
    assert scores.interquartile_mean([one[0], other[1]]) == pytest.approx(0.1)
    assert scores.improvement(one, other) == pytest.approx((0.25 + 1) / 2)
    assert scores.profile(one)[scores.THRESHOLDS == 0.1] == 0.75


def test_on_one_task_the_interval_is_students_over_episodes_or_training_seeds():
    floor, best, costs = np.full(5, 2.0), np.ones(5), np.array([1.2, 1.3, 1.5, 1.6, 1.9])
    expected = stats.ttest_1samp(2 - costs, 0).confidence_interval()
    assert scores.iqm_interval([(costs[None], floor, best)]) == pytest.approx(expected, abs=0.01)
    by_seed = np.array([[1.4], [1.5], [1.6]]).repeat(5, 1)
    expected = stats.ttest_1samp([0.4, 0.5, 0.6], 0).confidence_interval()
    assert scores.iqm_interval([(by_seed, floor, best)]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "case",
    [case for case in cases(list(SUITE_TASKS)) if not ("City" in case.env_id and case.variation)],
    ids=lambda case: case.key,
)
def test_the_stored_results_are_those_of_the_present_code(case):
    """Every scripted policy plays the first episode again, and on the small tasks our agent too.

    `stackelberg` draws lots from the last bits.
    """
    stored, policies = shipped(first := replace(case, episodes=1)), shipped_policies(case)
    assert stored.keys() == {*policies, *map(trained_label, STOCK)}
    if case.variation or "City" in case.env_id:
        policies = {name: each for name, each in policies.items() if each.kind != "learned"}
    played = play([(first, policies)], run_here, lambda _: None)[case.key]
    for name in policies:
        tolerance = {"stackelberg": 0.05, "generalist": 0.005}.get(name, 0.001)
        assert played[name] == pytest.approx(stored[name], rel=tolerance), name


@pytest.mark.parametrize("env_id", ["SmallCellDaily-v0", "SmallCellCommute-v0"])
def test_looking_ahead_beats_every_myopic_policy_on_new_episodes_with_a_dear_peak(env_id):
    names = ["lookahead", *MYOPIC]
    found = training.evaluate(names, env_id, episodes=4, seed=7, against="lookahead")["policies"]
    assert all(found[name]["paired"]["ci"][0] > 0 for name in MYOPIC)


def test_suite_1_is_refused_in_one_line_with_what_to_use(cli, tmp_path):
    result = cli("benchmark", "--suite", 1, "--out", tmp_path / "out")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert all(words in result.err for words in ("suite 2", "compare ID", "docs/upgrading.md"))
    assert not (tmp_path / "out").exists()


def test_a_run_into_a_folder_of_suite_1_keeps_its_files(tmp_path):
    stored = Path(__file__).parents[2] / "releases/b56992f/files/benchmark"
    shutil.copytree(stored, out := tmp_path / "out")
    training.benchmark(tasks=["tiny"], quick=True, out=out)
    assert json.loads((out / "results.json").read_text())["suite"] == "2"
    for file in stored.iterdir():
        assert (out / "earlier" / file.name).read_bytes() == file.read_bytes()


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
    assert results["overall"]["<b>|mine"] == {"iqm": None, "mean": None, "ci": None}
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
    line = ("benchmark", "--train", "dqn-swap", "--seeds", "0,1", "--steps", 1, "--tasks", "tiny")
    line += ("--out", tmp_path, "--jobs", 1, "--json")
    first = json.loads(cli(*line).out)
    assert len(set(first["tasks"][TINY]["policies"]["dqn-swap (trained)"]["seed_scores"])) == 2
    assert first["training"] == {"recipe": "dqn-swap", "steps": 1, "seeds": [0, 1]}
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
        ({"suite": 1}, "retired"),
        ({"suite": 3}, "unknown suite"),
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


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_folder_that_another_run_holds_stops_the_training(jobs, tmp_path):
    held = sole_use(tmp_path / "agents" / TINY / "seed-0")
    with held, pytest.raises(InputError, match="another run is training"):
        training.benchmark(tasks=["tiny"], train="ppo", seeds=[0], steps=1, out=tmp_path, jobs=jobs)


def test_a_disk_that_is_full_for_a_moment_stops_the_training(tmp_path, monkeypatch):
    def fail_once(_):
        monkeypatch.undo()
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(os, "fsync", fail_once)
    with pytest.raises(InputError, match=r"seed-0.*No space left"):
        training.benchmark(tasks=["tiny"], train="ppo", seeds=[0], steps=1, out=tmp_path)


def test_only_the_seeds_that_were_asked_for_are_scored(tmp_path):
    given = {"tasks": ["tiny"], "quick": True, "train": "ppo", "steps": 1, "jobs": 1}
    runs = [([0, 1], "used"), ([2], "used"), ([2], "new")]
    two, again, new = (training.benchmark(seeds=s, out=tmp_path / out, **given) for s, out in runs)
    assert again["tasks"] == new["tasks"]
    assert (two["one_seed"], new["one_seed"]) == ([], ["ppo (trained)"])


def test_a_job_that_failed_runs_again(tmp_path, monkeypatch):
    """One copy is within this limit, and a batch of them is not."""

    def entry():
        results = training.benchmark({"mine": "none"}, ["daily"], quick=True, out=tmp_path, jobs=1)
        return results["tasks"][DAILY]["policies"]["mine"]

    one = model_type(DAILY).memory_bytes(make_config(DAILY), 1)
    monkeypatch.setenv("CACHE_ENVS_MEMORY_GIB", str(1.5 * one / 2**30))
    assert "CACHE_ENVS_MEMORY_GIB" in entry()["cannot_run"]
    monkeypatch.delenv("CACHE_ENVS_MEMORY_GIB")
    assert entry()["cost"] > 0.5
