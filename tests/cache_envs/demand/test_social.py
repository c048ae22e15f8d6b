import gymnasium as gym
import numpy as np
import pytest

from cache_envs import InputError
from cache_envs.demand.social import (
    Society,
    both_ways,
    by_rank,
    draw_friendships,
    draw_shares,
    local_popularity,
)


def test_local_popularity_worked_by_hand():
    """User 0 has friend 1 at its cell and friend 2 at another, and watches them 3 to 1."""
    society = Society(
        ties=np.array([[0, 1], [0, 2], [1, 0], [2, 0]]),
        views=np.array([3.0, 1, 5, 2]),
        interests=np.array([[0.5, 0.5], [1, 0], [0.2, 0.8]]),
        sharing=np.array([[0.25, 0.75], [0.5, 0.5], [1, 0]]),
        appeal_rank=np.arange(3),
        shared=np.array([[2], [0], [1]]),
    )
    by_friends = np.array([[2 * 0.25 * 0.75, 2 * 0.75 * 0.25, 2 * 0.5], [0, 0, 1], [0, 0, 0]])
    by_interest = np.array([[1.25, 0.75, 1.25], [0.2, 0, 0.2], [0, 0, 0]])
    found = local_popularity(society, np.array([0, 0, 1]), 3, social_weight=0.3)
    assert found == pytest.approx(0.3 * by_friends + 0.7 * by_interest)


def test_friendship_is_mutual_without_loops_or_repeats():
    ties = both_ways(np.array([[0, 1], [1, 0], [2, 2], [2, 1]]), 3)
    assert ties.tolist() == [[0, 1], [1, 0], [1, 2], [2, 1]]


def test_the_graph_has_the_set_degree_and_locality():
    homes = np.arange(4000) % 10
    edges = draw_friendships(np.random.default_rng(0), homes, 6, 0.4)
    assert len(both_ways(edges, 4000)) / 4000 == pytest.approx(6, rel=0.02)
    assert np.equal(*homes[edges].T).mean() == pytest.approx(0.4 + 0.6 / 10, abs=0.02)


def test_users_share_by_their_habits_and_by_appeal():
    appeal_rank = np.array([4, 2, 0, 3, 1])
    shared = draw_shares(np.random.default_rng(0), np.tile([0.8, 0.2], (5000, 1)), appeal_rank, 4)
    even, odd = np.diff(np.log([1, 2, 3, 4])) / np.log(4), np.diff(np.log([1, 2, 3])) / np.log(3)
    found = np.bincount(appeal_rank[shared].ravel()) / shared.size
    assert found[::2] == pytest.approx(0.8 * even, abs=0.01)
    assert found[1::2] == pytest.approx(0.2 * odd, abs=0.01)


def test_the_law_follows_the_ranking_and_appeal_breaks_ties():
    dealt = by_rank(np.array([[1.0, 7, 1]]), np.array([2, 1, 0]), np.array([0.6, 0.3, 0.1]))
    assert dealt.tolist() == [[0.1, 0.6, 0.3]]


def popularity_over_time(seed, **settings):
    settings = {"demand": "social", "observe_popularity": "exact", "period": 2} | settings
    envs = gym.make_vec("SmallCellCaching-v0", len(seed), **settings)
    observations = [envs.reset(seed=seed)[0]]
    observations += [envs.step(np.zeros(envs.action_space.shape, np.float32))[0] for _ in range(4)]
    return envs.layout.read(np.array(observations))["popularity"]


def test_in_the_main_environment_regions_differ_and_follow_new_shares():
    moving = popularity_over_time([5])[:, 0]
    law = 1 / np.arange(50, 0, -1)
    assert np.sort(moving[0, 0]) == pytest.approx(law / law.sum(), rel=1e-4)
    assert (moving[0] != moving[0, 0]).any()
    assert (moving[0] != moving[-1]).any()
    still = popularity_over_time([5], forgetting=0)
    np.testing.assert_allclose(still[0], still[-1], rtol=1e-5)


def test_social_demand_is_the_same_alone_and_in_a_batch():
    np.testing.assert_array_equal(
        popularity_over_time([5])[:, 0], popularity_over_time([9, 5])[:, 1]
    )


def test_an_absurd_social_network_is_refused():
    with pytest.raises(InputError, match="mean_friends"):
        gym.make("SmallCellCaching-v0", demand="social", num_users=10**5, mean_friends=1e4)
