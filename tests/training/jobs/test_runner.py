import socket
import sys

import gymnasium as gym
import numpy as np
import pytest

import baselines
from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation.batches import Batch
from training.evaluation.compare import compare
from training.jobs import runner
from training.jobs.episodes import EpisodesJob, Spread
from training.policies.names import gather

SHORT = ("--set", "horizon=5")


@pytest.fixture
def started(monkeypatch):
    """The labels of the jobs that ran in this process."""
    labels, run = [], EpisodesJob.run
    monkeypatch.setattr(EpisodesJob, "run", lambda j, c: labels.append(j.label) or run(j, c))
    return labels


def test_local_workers_give_the_numbers_and_progress_of_one_process():
    config = make_config(MAIN_ENV, {"horizon": 5})
    contenders = gather(["ppo", "random"], MAIN_ENV)
    shares = []
    here = compare(MAIN_ENV, config, contenders, 19)
    there = compare(MAIN_ENV, config, contenders, 19, 0, shares.append, Spread(runner.Workers(2)))
    assert here.results() == there.results()
    assert there.rollouts["ppo"].costs.shape == (19, 5)
    assert there.rollouts["ppo"].decision_seconds > 0
    assert sum(shares) == pytest.approx(1)


def test_a_policy_given_as_an_object_meets_the_same_episodes():
    own = baselines.make("lfu", gym.make(MAIN_ENV, horizon=5))
    config = make_config(MAIN_ENV, {"horizon": 5})
    rollouts = compare(MAIN_ENV, config, gather({"own": own, "lfu": "lfu"}, MAIN_ENV), 19).rollouts
    np.testing.assert_array_equal(rollouts["own"].metrics, rollouts["lfu"].metrics)


def test_a_worker_that_keeps_dying_costs_only_its_job(user):
    arguments = ("compare", "Own-v0", "--policies", "fragile,steady", "--set", "demand=own")
    arguments += (*SHORT, "--episodes", 2, "--jobs", 2, "--out", "run")
    failed = user(*arguments, deaths=4)
    assert (failed.status, failed.err.count("\n")) == (1, 1), failed.err
    assert "fragile, episodes 1-2 died 3 times" in failed.err
    fragile, steady = user(*arguments, deaths=4).json["policies"].values()
    assert fragile == steady
    assert (user.starts("fragile"), user.starts("steady")) == (5, 1)


def test_only_missing_damaged_or_stale_jobs_run_again(cli, user, started, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "LocalPool", None)  # So little work starts no worker.
    monkeypatch.setattr("training.report.folder.comparison_plots", lambda *_: [])  # They are slow.
    trace, tuned = tmp_path / "log.csv", tmp_path / "t.toml"
    tuned.write_text("[lfu]")
    arguments = ("compare", "--policies", "lfu,lru", "--trace", trace, "--tuned", tuned)

    def count(*more):
        started.clear()
        assert cli(*arguments, "--out", tmp_path, *more).status == 0
        return len(started)

    assert count() == 2
    first = (tmp_path / "results.json").read_text()
    assert count() == 0
    next(tmp_path.glob("jobs/*.zip")).write_bytes(b"PK")
    assert count() == 1
    assert (tmp_path / "results.json").read_text() == first
    tuned.write_text("[lfu]\ninterval = 1000")
    assert count() == 1
    assert count("--seed", 1) == count("--set", "cache_size=2") == 2
    trace.write_text(trace.read_text().replace("v1", "v2"))
    assert count() == 2
    monkeypatch.setattr(runner, "code_digest", lambda: "edited")
    assert count() == 2


def test_a_kept_job_runs_again_when_a_log_of_a_later_batch_changes(tmp_path):
    def cost(contents):
        log = tmp_path / "log.csv"
        log.write_text("time,content\n" + "".join(f"{n},c{n % contents}\n" for n in range(400)))
        cases = [{"horizon": 5}, {"trace": str(log), "requests_per_slot": 8, "num_cells": 1}]
        batches = [
            Batch(MAIN_ENV, each, *gather(["lru"], MAIN_ENV), [0], 0, 0, False) for each in cases
        ]
        return Spread(runner.Workers(1), tmp_path)(None, batches, lambda _: None)[1].costs.mean()

    assert cost(3) < cost(40)


def test_a_plain_comparison_makes_no_job(cli, started):
    assert (cli("compare", "--policies", "lfu,lru", *SHORT).status, started) == (0, [])


def test_a_bad_agent_is_reported_before_any_job(cli, started, tmp_path):
    result = cli("compare", "--policies", f"lfu,{tmp_path}", *SHORT, "--out", tmp_path / "out")
    assert (result.status, started) == (2, [])
    assert "manifest.json" in result.err


def test_an_address_that_does_not_answer_is_one_message(cli):
    pytest.importorskip("ray")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = cli("compare", "--ray", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "no Ray cluster answers" in result.err
    assert "HOST:PORT" in cli("compare", "--ray", "127.0.0.1").err


def test_a_missing_ray_names_the_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    assert "pip install '.[ray]'" in cli("compare", "--ray", "127.0.0.1:1").err
