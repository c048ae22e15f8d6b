"""Who asked, hidden misses, and versions that expire."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import spearmanr

import cache_envs
from cache_envs import InputError
from tests.cache_envs.models.small_cell.running import hold, last_requests, log_of, seen, started

LOG = {"trace": np.random.default_rng(0).zipf(1.3, 3000), "num_cells": 3, "num_contents": 20}
VIRAL = {"demand": "shot-noise", "slot_seconds": 14400, "daily": True}


def test_each_user_has_its_own_requests():
    env, expected = started(observe_users=True, speed_mps=2), np.zeros((32, 50))
    hold(env, 0)
    np.add.at(expected, tuple(np.transpose(last_requests(env))), 1)
    np.testing.assert_array_equal(seen(env)["user_requests"], expected)


@pytest.mark.parametrize(
    "settings", [LOG, VIRAL, {"observe_misses": False}, LOG | {"observe_misses": False}]
)
def test_the_users_requests_add_up_to_the_cells_as_rows_change(settings):
    env, total = started(observe_users=True, **settings), 0
    for _ in range(12):
        hold(env, 0.1)
        by_user, by_cell = (seen(env)[name].sum(axis=0) for name in ("user_requests", "requests"))
        assert by_user == pytest.approx(by_cell, rel=1e-5)
        total += by_user.sum()
    assert total > 20


def test_a_cell_sees_the_requests_of_its_own_audience():
    env = cache_envs.parallel_env(observe_users=True, max_links=1)
    env.reset(seed=0)
    observations = env.step({a: env.action_space(a).sample() for a in env.agents})[0]
    for agent, observation in observations.items():
        own = env.observation_space(agent).layout.read(observation)
        assert own["user_requests"].sum(axis=0) == pytest.approx(own["requests"][0])


def waiting(env):
    """The (cell, user, content) of each request, where no cache admits any."""
    info, found, done = env.reset(seed=0)[1], [], False
    while not done:
        found.append([info[name] for name in ("cell", "user", "content")])
        *_, done, info = env.step(0)
    assert info["content"] == -1
    return np.array(found)


def test_info_names_the_request_that_waits():
    log = log_of([(0, "a"), (1, "b"), (1, "a")], [(0, "c"), (0, "b")])
    cell, user, content = waiting(gym.make("RequestCaching-v0", **log, observe_users=True)).T
    assert cell.tolist() == (user % 2).tolist() == [0, 1, 1, 0, 0]
    assert (content[0], content[1], len(set(content))) == (content[2], content[4], 3)


@pytest.mark.parametrize(
    "settings",
    [
        {"trace": LOG["trace"] % 300, "split": "all"},
        {"demand": "markov", "markov_stay": 1, "markov_states": 400, "horizon": 20},
    ],
)
def test_an_id_says_nothing_of_popularity(settings):
    ids = waiting(gym.make("RequestCaching-v0", **settings, observe_users=True))[:, 2]
    assert abs(spearmanr(*np.unique(ids, return_counts=True)).statistic) < 0.2


def test_a_cell_counts_what_it_served_and_for_how_long_it_could():
    env = started(num_cells=1, num_contents=3, observe_misses=False, demand="zipf")
    for _ in range(2):
        hold(env, [1, 0.5, 0])
    asked = np.bincount(np.array(last_requests(env))[:, 1])
    assert seen(env)["requests"][0] == pytest.approx(asked * [1, 0.5, 0])
    assert seen(env)["exposure"][0] == pytest.approx((1 - 0.96**2) * np.array([1, 0.5, 0]))


@pytest.mark.parametrize(
    "more", [{}, {"daily": True, "slot_seconds": 14400}, {"wire_neighbours": 2}]
)
def test_nothing_that_is_observed_depends_on_what_was_missed(more):
    """The two worlds differ in their demand alone."""
    settings = more | {"observe_misses": False, "observe_users": True, "demand": "zipf"}
    envs = [started(zipf=zipf, requests_per_user=2, **settings) for zipf in (0.3, 2)]
    for _ in range(8):
        infos = [hold(env, 0) for env in envs]
        np.testing.assert_array_equal(*(env.episodes.model.observe() for env in envs))
    assert infos[0]["misses"] > 0
    assert last_requests(envs[0]) != last_requests(envs[1])


def test_on_a_log_too():
    """After the training part, the logs agree only in their requests for content 1."""
    log = LOG["trace"] % 30
    other = np.where((np.arange(3000) < 1800) | (log == 1), log, log + 100)
    settings = {
        "split": "eval",
        "observe_misses": False,
        "requests_per_slot": 50,
        "num_contents": 30,
    }
    envs = [started(trace=each, **settings) for each in (log, other)]
    code = len(set(log[: np.argmax(log == 1)]))  # Contents are numbered by first appearance.
    first = envs[0].episodes.slots.source.in_rows[0] == code
    for _ in range(10):
        infos = [hold(env, first) for env in envs]
        np.testing.assert_array_equal(*(env.episodes.model.observe() for env in envs))
    assert infos[0]["hit_ratio"] > 0.1


def test_the_shortlist_offers_every_content_in_time():
    env, tried = started(num_cells=1, actions="swap", observe_misses=False), np.zeros(50)
    for _ in range(190):
        env.step(1)
        tried += env.episodes.slots.world.caches.placement[0, 0]
    assert tried.all()


def test_a_stale_copy_is_a_miss_until_it_is_fetched_again():
    env = started(num_cells=1, num_contents=1, lifetime_slots=4)
    hold(env, 1)
    while seen(env)["time_left"] != 1:
        hold(env, 1)
    assert hold(env, 1)["misses"] == 0
    assert (seen(env)["time_left"], seen(env)["placement"], seen(env)["crossed"]) == (4, 0, 0)
    assert hold(env, seen(env)["placement"])["hit_ratio"] == 0
    steps = [hold(env, 1) for _ in range(8)]
    assert [info["fetched_bits"] / 20e6 for info in steps] == [0, 0, 0, 1, 0, 0, 0, 1]
    assert not any(info["misses"] for info in steps)


def test_on_a_log_a_version_belongs_to_the_content_and_not_to_its_row():
    env, ends = started(**LOG, lifetime_slots=7, requests_per_slot=30), {}
    for slot in range(40):
        rows = env.episodes.model.source.in_rows[0].tolist()
        for content, left in zip(rows, seen(env)["time_left"].round(), strict=True):
            assert ends.setdefault(content, (slot + left) % 7) == (slot + left) % 7
        hold(env, 0)
    assert (len(ends) > 100, len(set(ends.values()))) == (True, 7)


@pytest.mark.parametrize("settings", [{"lifetime_slots": 3}, {"observe_misses": False}])
def test_request_by_request_has_neither(settings):
    with pytest.raises(InputError, match="for the SmallCell environments"):
        gym.make("RequestCaching-v0", **settings)
