"""How a trace is cut into slots and splits, and spread over cells."""

import numpy as np
import pytest

from cache_envs import InputError
from tests.cache_envs.models.small_cell.running import hold, seen, started


@pytest.fixture
def write(tmp_path):
    def write(name="log.csv", **columns):
        rows = [columns, *zip(*columns.values(), strict=True)]
        (tmp_path / name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return tmp_path / name

    return write


def requests_by_slot(env):
    return [hold(env, 0.0)["requests"] for _ in range(env.config.horizon)]


def requests_by_cell(env):
    counts = 0
    for _ in range(env.config.horizon):
        hold(env, 0.0)
        counts += seen(env)["requests"].sum(axis=1)
    return counts.round().tolist()


@pytest.mark.parametrize("stray", [[], [-(10**7)]], ids=["clean", "stray timestamp"])
def test_the_split_is_by_time_and_its_parts_make_up_the_whole(write, stray):
    """Ten slots of 10 s. The first five have 10 requests, and the others have 50."""
    times = 1.6e9 + np.concatenate([stray, np.arange(50), np.arange(250, 500) / 5])
    path = write(time=times, content=np.arange(len(times)) % 7)
    train, evaluation, whole = (
        requests_by_slot(started(trace=path, slot_seconds=10, split=split))
        for split in ("train", "eval", "all")
    )
    assert train == [1] * len(stray) + [10, 10, 10, 10, 10, 50]
    assert evaluation == [50] * 4
    assert whole == train + evaluation


def test_a_log_without_times_is_split_by_count(write):
    settings = {"trace": write(content=range(103)), "requests_per_slot": 4}
    assert requests_by_slot(started(**settings)) == [4] * 16
    assert requests_by_slot(started(split="eval", **settings)) == [4] * 9 + [3]


def test_training_windows_start_anywhere_and_never_reach_the_evaluation_part(write):
    """Slot k has k + 1 requests, so a slot's count tells where it is."""
    times = np.concatenate([10 * k + np.linspace(0, 9, k + 1) for k in range(20)])
    env = started(trace=write(time=times, content=[1] * 210), slot_seconds=10, horizon=3)
    windows = set()
    for seed in range(80):
        env.reset(seed=seed)
        windows.add(tuple(requests_by_slot(env)))
    assert windows == {(k, k + 1, k + 2) for k in range(1, 11)}


@pytest.mark.parametrize("seed", range(3))
def test_several_files_are_one_cell_each(write, seed):
    paths = [write(f"{n}.csv", time=range(n), content=np.arange(n) % 3) for n in (30, 10, 20)]
    assert requests_by_cell(started(seed, trace=paths, split="all", num_users=7)) == [30, 10, 20]


def test_one_file_is_spread_by_its_cell_column(write):
    path = write(time=range(30), content=[1] * 30, cell=["north", "south", "south"] * 10)
    assert requests_by_cell(started(trace=path, split="all")) == [10, 20]


def test_a_users_requests_all_reach_one_cell(write):
    path = write(time=range(30), content=[1] * 30, user=["ann"] * 30)
    assert sorted(requests_by_cell(started(trace=path, split="all"))) == [0] * 7 + [30]


@pytest.mark.parametrize("times", [[5], [5, 5, 5], [1, 2, 9]])
def test_a_tiny_file_with_neither_column_is_one_cell(write, times):
    path = write(time=times, content=[1] * len(times))
    assert requests_by_cell(started(trace=path, split="all")) == [len(times)]


@pytest.mark.parametrize("text", [None, "", "time,content\n"], ids=["missing", "empty", "header"])
def test_a_missing_or_empty_trace_is_an_error_that_names_the_file(tmp_path, text):
    path = tmp_path / "log.csv"
    if text is not None:
        path.write_text(text)
    with pytest.raises(InputError, match=r"log\.csv"):
        started(trace=path)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"num_cells": 3}, "2 cells of its own"),
        ({"num_users": 1}, "raise num_users"),
        ({"speed_mps": 1}, "leave speed_mps"),
        ({"cache_size": [1, 2, 3]}, "lists 3 cells"),
        ({"num_contents": 5}, "raise num_contents"),
        ({"split": "eval", "requests_per_slot": 100}, "no slot for split=eval"),
    ],
)
def test_a_setting_that_contradicts_the_trace_is_named(write, settings, words):
    path = write(time=range(20), content=range(20), cell=[0, 1] * 10)
    with pytest.raises(InputError, match=words):
        started(trace=path, **settings)
