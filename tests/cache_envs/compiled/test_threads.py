import io
import os

import gymnasium as gym
import pytest

from cache_envs import InputError
from cache_envs.compiled import threads
from cache_envs.registry import MAIN_ENV
from tests.cache_envs.driving import actions, assert_same


@pytest.mark.parametrize("settings", [{}, {"speed_mps": 1.0, "coded": False}])
def test_results_are_identical_with_one_thread_and_with_two(settings, monkeypatch):
    runs = []
    for count in (1, 2):
        monkeypatch.setenv(threads.VARIABLE, str(count))
        envs = gym.make_vec(MAIN_ENV, 33, horizon=7, period=3, **settings)
        assert len(envs.episodes.model.spans) == count
        runs.append([envs.reset(seed=0), *(envs.step(actions(envs, t)) for t in range(10))])
    assert_same(*runs)


@pytest.mark.parametrize("work_each", [1, 400, 1499, 2999, 3001, 10**6])
def test_every_copy_is_in_one_span_and_no_span_is_empty(work_each, monkeypatch):
    monkeypatch.setenv(threads.VARIABLE, "8")
    for copies in (*range(1, 130), 50_000):
        spans = [range(*span) for span in threads.split(copies, work_each)]
        assert all(spans)
        assert [env for span in spans for env in span] == list(range(copies))


def test_an_error_in_another_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        threads.run(lambda first, stop: 1 / (first - 1), [(0, 1), (1, 2)])


def test_a_bad_thread_count_is_refused(monkeypatch):
    monkeypatch.setenv(threads.VARIABLE, "two")
    with pytest.raises(InputError, match=threads.VARIABLE):
        gym.make(MAIN_ENV)


def test_a_containers_quota_limits_the_threads(monkeypatch):
    """Eight cores are in view, and the control group allows two and a half."""
    opened, exists = open, os.path.exists
    quota = "/sys/fs/cgroup/cpu.max"
    monkeypatch.delenv(threads.VARIABLE, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(os.path, "exists", lambda path: path == quota or exists(path))
    monkeypatch.setattr(
        "builtins.open",
        lambda path, *a, **k: (
            io.StringIO("250000 100000") if path == quota else opened(path, *a, **k)
        ),
    )
    monkeypatch.setattr(threads, "_cores", threads._cores.__wrapped__)
    assert len(threads.split(1000, 400)) == 3


def test_uncompiled_kernels_run_on_one_thread(monkeypatch):
    monkeypatch.setenv(threads.VARIABLE, "2")
    monkeypatch.setattr(threads.config, "DISABLE_JIT", 1)
    assert threads.split(1000, 400) == [(0, 1000)]
