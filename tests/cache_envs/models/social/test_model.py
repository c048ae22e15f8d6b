import gymnasium as gym
import numpy as np
import pytest

from cache_envs import InputError
from cache_envs.models.social.market import Market, grant

ENV = "SocialCaching-v0"


def test_cells_ask_within_their_room_and_providers_grant_the_fastest():
    rates = np.array([[1.0, 5, 5], [2, 1, 1], [9, 9, 9]])
    wishes = np.array([[0.9, 0.5, 0.1], [0.2, -1, 0.3], [-1, 0, -1]])
    held = grant(Market(None, None, None, None, rates, None), wishes, room=2, copies=1)
    assert held.tolist() == [[False, True, False], [True, False, True], [False] * 3]


@pytest.mark.parametrize(("wish", "slots", "misses"), [(1, 6 * 3 / 90, 0), (-1, 6 * 3 / 20, 6)])
def test_download_time_in_one_cell_worked_by_hand(wish, slots, misses):
    """Six requests share radio links of 180 / 2, and backhaul links of 80 / 4."""
    sizes = {"num_cells": 1, "num_users": 2, "num_providers": 4, "num_contents": 5}
    env = gym.make(ENV, **sizes, link_spread=0, storage_ratio=1, num_requests=6, video_mbit=3)
    env.reset(seed=0)
    _, reward, *_, info = env.step(np.full(5, wish, np.float32))
    assert info["download_slots"] == pytest.approx(slots)
    assert reward == pytest.approx(-slots / (6 * 3 / 20))
    assert info["misses"] == misses
    assert env.unwrapped.episodes.model.player_costs().tolist() == [[misses / 6]]


def test_a_cell_sees_its_own_rows_and_the_quota_in_use():
    envs = gym.make_vec(ENV, 2, num_cells=4, num_users=30, num_contents=8, video_quota=2)
    envs.reset(seed=0)
    actions = np.full((2, 4, 8), -1, np.float32)
    actions[1, 2, 5] = 1
    whole = envs.layout.read(envs.step(actions.reshape(2, -1))[0])
    model = envs.episodes.model
    own = model.players.layout.read(model.observe_players())
    for name, part in whole.items():
        np.testing.assert_array_equal(own[name], part)
    assert own["quota_used"].sum(axis=1).tolist() == [[0] * 8, [0, 0, 0, 0, 0, 2, 0, 0]]


def test_a_videos_index_says_nothing_of_its_popularity():
    envs = gym.make_vec(ENV, 300, num_cells=2, num_users=10, num_contents=5)
    popularity = envs.layout.read(envs.reset(seed=0)[0])["popularity"].sum(axis=(0, 1))
    assert popularity / popularity.sum() == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(
    "settings",
    [
        {"num_cells": 1, "num_users": 1, "num_contents": 1, "num_providers": 1},
        {"mean_friends": 0, "social_weight": 1, "popularity": "social"},
        {"storage_ratio": 0, "total_backhaul_mbit": 1e9, "link_spread": 0.9},
    ],
)
def test_extreme_settings_give_finite_costs(settings):
    env = gym.make(ENV, **settings)
    env.reset(seed=0)
    observation, reward, *_ = env.step(np.ones(env.action_space.shape, np.float32))
    assert observation in env.observation_space
    assert -3 < reward < 0


@pytest.mark.parametrize(
    ("copies", "settings"),
    [
        (1, {"num_cells": 10**5, "num_contents": 10**6}),
        (1, {"num_users": 10**6, "mean_friends": 1e4}),
        (10**4, {}),
    ],
)
def test_absurd_sizes_are_refused(copies, settings):
    with pytest.raises(InputError, match="lower"):
        gym.make_vec(ENV, copies, **settings)
