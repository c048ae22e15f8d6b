import gymnasium as gym
import numpy as np
import pytest

from cache_envs import InputError
from cache_envs.models.restaurant.config import RestaurantConfig
from cache_envs.models.restaurant.network import draw_bandwidth, draw_rsrp

ENV = "RestaurantCaching-v0"
SERVER, EVERY_CELL = 2, 3
SMALL = {"num_cells": 2, "cache_size": 2, "num_contents": 6, "bandwidth_shares": [3, 1]}


def run(actions, **settings):
    env = gym.make(ENV, **SMALL | settings)
    env.reset(seed=0)
    return env, [env.step(action) for action in actions]


def test_two_files_take_the_time_worked_by_hand():
    """Shares 2/3 and 1/3 at 120 and 40 Mbit/s, with 3 other users: 2/3 × 3/6 s + 1/3 × 2/2 s."""
    _, steps = run([0, 1], num_contents=2, num_users=4)
    assert steps[-1][4]["download_seconds"] == pytest.approx(2 / 3)
    assert -np.mean([step[1] for step in steps]) == pytest.approx(2 / 3 / (5 / 8 + 10))


def test_the_download_time_is_the_mean_over_sampled_requests():
    _, steps = run([EVERY_CELL, 1, 0, SERVER], num_users=8)
    chance, weights = np.random.default_rng(0), 1 / np.arange(1, 7)
    files = chance.choice(6, (100_000, 8), p=weights / weights.sum())
    second = np.select([files == 1, files == 2], [True, False], chance.random(files.shape) < 0.25)
    crowd = second.sum(axis=1, keepdims=True)
    seconds = np.where(second, crowd / 2, (8 - crowd) / 6) + 10 * (files > 2)
    assert steps[-1][4]["download_seconds"] == pytest.approx(seconds.mean(), rel=0.005)
    assert sum(step[4]["requests"] for step in steps) == pytest.approx(8)
    assert sum(step[4]["misses"] for step in steps) / 8 == pytest.approx(
        (files > 2).mean(), abs=0.002
    )


def test_empty_caches_cost_one():
    _, steps = run([SERVER] * 4)
    assert -np.mean([step[1] for step in steps]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("actions", "settings", "mask"),
    [
        ([0], {}, [1, 1, 0, 1]),
        ([0, 0], {}, [0, 1, 0, 0]),
        ([EVERY_CELL] * 2, {}, [0, 0, 1, 0]),
        ([1], {"bandwidth_shares": [0, 1]}, [0, 1, 0, 1]),
    ],
)
def test_the_mask_closes_full_cells_and_is_in_the_observation(actions, settings, mask):
    env, steps = run(actions, **settings)
    assert env.action_masks().tolist() == mask
    assert env.layout.views(steps[-1][0])["open"].tolist() == mask


@pytest.mark.parametrize("closed", [0, EVERY_CELL])
def test_a_masked_out_choice_sends_the_file_to_the_server(closed):
    (env, steps), (_, twin) = run([0, 0, closed]), run([0, 0, SERVER])
    np.testing.assert_equal(steps[-1][1:], twin[-1][1:])
    assert steps[-1][4]["refused"] == 1
    assert steps[-1][4]["misses"] > steps[0][4]["misses"]
    assert env.layout.read(steps[-1][0])["room"].tolist() == [0, 2]


def test_a_copy_pays_at_once_for_the_file_that_it_pushes_out():
    _, steps = run([EVERY_CELL])
    assert steps[0][4]["hit_ratio"] == pytest.approx((1 + 1 / 2 + 1 / 3) / 2.45)


def test_each_sub_carrier_goes_to_the_cell_heard_best_on_it():
    config = RestaurantConfig()
    winners = draw_rsrp(config, np.array([5]))[0].argmax(axis=0)
    assert len(winners) == 1333
    assert draw_bandwidth(config, 5).tolist() == (15e3 * np.bincount(winners)).tolist()


def test_without_shadowing_one_cell_wins_all_within_the_range_of_rsrp():
    config = RestaurantConfig(shadowing_db=0)
    rsrp = draw_rsrp(config, np.arange(20))
    assert -105 <= rsrp.min() < rsrp.max() <= -65
    assert np.count_nonzero(draw_bandwidth(config, 5)) == 1


def test_the_picture_follows_the_state():
    env, _ = run([], render_mode="rgb_array")
    empty = env.render()
    env.step(0)
    assert (env.render() != empty).any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bandwidth_shares": [1, 2]}, "set num_cells=2"),
        ({"bandwidth_shares": [0] * 5}, "needs a positive share"),
        ({"subcarrier_hz": 1e8}, "above bandwidth_hz"),
        ({"min_rsrp_dbm": 0}, "above max_rsrp_dbm"),
        ({"subcarrier_hz": 1, "bandwidth_hz": 1e10}, "raise subcarrier_hz"),
        ({"num_contents": 10**12}, "num_contents"),
    ],
)
def test_a_bad_setting_is_named_with_its_cure(settings, words):
    with pytest.raises(InputError, match=words):
        gym.make(ENV, **settings)
