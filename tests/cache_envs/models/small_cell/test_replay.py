"""How a trace is cut into slots and splits, and spread over cells."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from cache_envs import InputError
from tests.cache_envs.models.small_cell.running import hold, seen, started
from zoo.networks.graph.inputs import check_layout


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


def observations(path, slots, **settings):
    env = started(trace=path, split="all", slot_seconds=10, time_format="seconds", **settings)
    actions = np.random.default_rng(0).uniform(-1, 1, (slots, *env.action_space.shape))
    first = env.episodes.model.observe()[0]
    return np.array([first, *(env.step(action.astype(np.float32))[0] for action in actions)])


def random_log(random, start, stop, requests, contents):
    return {
        "time": np.sort(random.uniform(start, stop, requests)).round(3),
        "content": random.zipf(1.3, requests) % contents,
        "user": random.integers(contents, size=requests),
        "size": random.integers(1, 5000, requests),
    }


@pytest.mark.parametrize("sizes", [{}, {"size_column": "size", "content_bits": 2e4}])
@pytest.mark.parametrize(
    ("stop", "requests"),
    [(400, 300), (400, 5), (211, 4000), (1e9, 300)],
    ids=["changed", "removed", "added", "decades long"],
)
def test_requests_after_a_slot_change_no_observation_up_to_it(write, sizes, stop, requests):
    random = np.random.default_rng(0)
    past, runs = random_log(random, 0, 199, 300, 90), []
    for future in (
        random_log(random, 200, 400, 300, 90),
        random_log(random, 200, stop, requests, 900),
    ):
        path = write(**{name: np.append(past[name], future[name]) for name in past})
        runs.append(observations(path, 21, **sizes))
    assert (runs[0] == runs[1]).all(axis=1).tolist() == [True] * 21 + [False]


@pytest.mark.parametrize("pause", [[], [1e7], [1e7, 1e9]], ids=["none", "months", "and decades"])
def test_pauses_move_neither_the_split_nor_the_default_slot(write, pause):
    """A request every 2 s makes 30 a minute, and 60% of 200 minutes is 120."""
    times = 1.5e9 + 2.0 * np.arange(6000)
    for place, seconds in enumerate(pause, 1):
        times[1500 * place :] += 60 * seconds
    config = started(trace=write(time_s=times, content=[1] * 6000), split="eval").config
    assert (config.slot_seconds, config.horizon) == (60, 80)


def test_the_default_slot_of_a_bursty_log_is_sized_for_its_bursts(write):
    """Forty bursts of ten minutes, a week apart, each with a request every 2 s."""
    times = (604_800 * np.arange(40)[:, None] + 2 * np.arange(300)).ravel()
    assert started(trace=write(time=times, content=[1] * len(times))).config.slot_seconds == 60


def test_a_content_has_its_largest_size_so_far_and_sizes_count_only_on_request(write):
    path = write(time=range(4), content="abab", size=[100, 300, 999, 1])
    settings = {"trace": path, "split": "all", "requests_per_slot": 1}
    sized, plain = started(size_column="size", **settings), started(**settings)
    assert sized.config.content_bits == 1600
    assert [hold(sized, 0.0)["requested_bits"] for _ in range(4)] == pytest.approx(
        [800, 2400, 7992, 2400]
    )
    assert [hold(plain, 0.0)["requested_bits"] for _ in range(4)] == [20e6] * 4


def test_extreme_sizes_stay_as_they_are(write):
    path = write(time=range(2), content="ab", size=[1, 10**12])
    env = started(
        trace=path, split="all", requests_per_slot=1, size_column="size", content_bits=1e4
    )
    assert [hold(env, 0.0)["requested_bits"] for _ in range(2)] == pytest.approx([8, 8e12])


@pytest.mark.parametrize("step", [1, 900, 86_400])
def test_the_default_slot_is_never_finer_than_the_clock(write, step):
    times = 86_400 * 20_000 + step * np.repeat(np.arange(10), 100)
    env = started(trace=write(time=times, content=np.arange(1000) % 7), split="all")
    assert env.config.slot_seconds == step
    assert requests_by_slot(env) == [100] * 10


@pytest.fixture
def four_days(write):
    """Two requests an hour from midnight, each for a new content, but for a silent 05:00."""
    hours = np.array([hour for hour in range(96) if hour % 24 != 5])
    times = 86_400 * 20_000 + np.add.outer(3600 * hours, [100, 200]).ravel()
    return hours, {"trace": write(time=times, content=range(len(times))), "split": "all"}


@pytest.mark.parametrize("offset", [0, 8])
def test_the_backhaul_under_a_log_is_slow_in_the_logs_own_evenings(four_days, offset):
    hours, settings = four_days
    local = (hours + offset) % 24
    env = started(peak_backhaul=0.1, slot_seconds=3600, trace_offset_hours=offset, **settings)
    phases, prices = zip(
        *[(seen(env)["phase"], hold(env, 0.0)["backhaul_cost"]) for _ in hours], strict=True
    )
    assert prices == pytest.approx(min(prices) * np.where((local >= 19) & (local < 23), 10, 1))
    assert np.array(phases) == pytest.approx((local - 3) % 24, abs=1e-4)


def test_request_by_request_a_logs_evenings_cost_the_same(four_days):
    settings = four_days[1] | {"peak_backhaul": 0.1, "slot_seconds": 3600}
    slots, requests = started(**settings), gym.make("RequestCaching-v0", **settings)
    total, ended = requests.reset(seed=0)[1]["backhaul_cost"], False
    while not ended:
        *_, terminated, truncated, info = requests.step(0)
        total, ended = total + info["backhaul_cost"], terminated or truncated
    assert total == pytest.approx(sum(hold(slots, 0.0)["backhaul_cost"] for _ in four_days[0]))


@pytest.mark.parametrize("name", ["lookahead", "nash", "stackelberg"])
def test_planners_know_what_a_logs_backhaul_charges_in_each_slot(write, name):
    times = 86_400 * 20_000 + 20 * np.arange(4320)
    log = write(time=times, content=np.random.default_rng(0).zipf(1.2, len(times)) % 60)
    env = started(trace=log, split="all", peak_backhaul=0.1, slot_seconds=1800, num_cells=2)
    policy, observation, hits = baselines.make(name, env), env.reset(seed=0)[0], 0
    for _ in range(env.config.horizon):
        observation, *_, info = env.step(policy.predict(observation)[0])
        carried, hits = info["backhaul_bits"] / env.config.content_bits, hits + info["hit_ratio"]
        assert policy.prices.backhaul * carried == pytest.approx(info["backhaul_cost"])
    assert hits > 0


def test_a_network_that_reads_earlier_days_is_refused_on_a_log(four_days):
    env = started(peak_backhaul=0.1, slot_seconds=3600, **four_days[1])
    with pytest.raises(InputError, match="earlier_days"):
        check_layout(env.observation_space, "day")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"daily": True}, "brings its own days"),
        ({"commuting": True}, "shape drawn demand"),
        ({"daily_taste": 0.5}, "shape drawn demand"),
        ({"peak_backhaul": 0.5, "requests_per_slot": 5}, "follows the time of day"),
        ({"peak_backhaul": 0.5, "slot_seconds": 7000}, "multiple of six slots"),
    ],
)
def test_a_mechanism_that_a_log_rules_out_is_refused_with_the_reason(four_days, settings, words):
    with pytest.raises(InputError, match=words):
        started(**four_days[1], **settings)
