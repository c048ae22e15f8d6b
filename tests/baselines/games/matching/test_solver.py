from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matching.games import HospitalResident

from baselines.games.matching.certificate import blocking_pairs, count_objections
from baselines.games.matching.optimum import best_placement
from baselines.games.matching.rivals import random_caching
from baselines.games.matching.solver import deferred_acceptance
from cache_envs import InputError

SEEDS = st.integers(0, 2**32)


def random_game(seed, cells, videos, levels=10**9):
    """Few levels give ties and unacceptable partners."""
    rng = np.random.default_rng(seed)
    scores = rng.integers(0, levels, (2, cells, videos)).astype(float)
    return *scores, rng.integers(0, cells + 2, videos), rng.integers(0, videos + 2, cells)


def feasible_matchings(video_quota, cell_quota):
    for bits in product([False, True], repeat=len(cell_quota) * len(video_quota)):
        matched = np.reshape(bits, (len(cell_quota), -1))
        if (matched.sum(0) <= video_quota).all() and (matched.sum(1) <= cell_quota).all():
            yield matched


@pytest.mark.parametrize("seed", range(10))
def test_with_quota_one_it_is_the_resident_optimal_matching(seed):
    rng = np.random.default_rng(seed)
    video_scores, cell_scores = rng.random((2, 4, 11)) + 0.01
    room = rng.integers(1, 4, 4)
    peer = HospitalResident.create_from_dictionaries(
        {video: (-video_scores[:, video]).argsort().tolist() for video in range(11)},
        {cell: (-cell_scores[cell]).argsort().tolist() for cell in range(4)},
        dict(enumerate(room.tolist())),
    ).solve(optimal="resident")
    matched, _ = deferred_acceptance(video_scores, cell_scores, np.ones(11, int), room)
    expected = {(cell.name, video.name) for cell, videos in peer.items() for video in videos}
    assert set(map(tuple, np.argwhere(matched).tolist())) == expected


@given(SEEDS, st.integers(1, 12), st.integers(1, 12), st.sampled_from([3, 10**9]))
def test_the_outcome_is_pairwise_stable(seed, cells, videos, levels):
    game = random_game(seed, cells, videos, levels)
    matched, rejections = deferred_acceptance(*game)
    assert rejections[-1] == 0
    assert count_objections(matched, *game) == 0


@given(SEEDS)
def test_the_certificate_finds_the_pairs_that_raise_both_choice_sets(seed):
    video_scores, cell_scores, video_quota, cell_quota = game = random_game(seed, 4, 5, levels=5)
    matched = random_caching(np.random.default_rng(seed), video_quota, cell_quota)
    matched &= (video_scores > 0) & (cell_scores > 0)

    def gains(scores, partners, new, quota):
        return sum(sorted([*scores[partners], scores[new]])[::-1][:quota]) > scores[partners].sum()

    found = blocking_pairs(matched, *game)
    for cell, video in np.ndindex(4, 5):
        assert found[cell, video] == (
            not matched[cell, video]
            and gains(cell_scores[cell], matched[cell], video, cell_quota[cell])
            and gains(video_scores[:, video], matched[:, video], cell, video_quota[video])
        )


def test_the_certificate_rejects_what_is_not_stable():
    scores, one = np.array([[4.0, 0.0], [2.0, 1.0]]), np.ones(2, int)

    def objections(matched):
        return count_objections(np.array(matched, bool), scores, scores, one, one)

    assert objections([[1, 0], [0, 1]]) == 0
    assert objections([[0, 0], [1, 0]]) == 1  # Cell 0 and video 0 block.
    assert objections([[0, 1], [1, 0]]) == 2  # They block, and cell 0 would drop video 1.
    assert objections([[1, 0], [1, 0]]) == 1  # Video 0 is over its quota.


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_equals_brute_force(seed):
    savings, *_ = random_game(seed, 3, 3)
    quotas = np.array([1, 2, 1]), np.array([2, 1, 2])
    best = best_placement(savings, *quotas)
    assert any((best == each).all() for each in feasible_matchings(*quotas))
    assert savings[best].sum() == max(savings[each].sum() for each in feasible_matchings(*quotas))


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (0, np.ones((3, 2)), "shapes"),
        (2, np.ones(2, int), "shapes"),
        (1, np.full((2, 3), np.nan), "NaN"),
        (3, np.array([1, -1]), "negative"),
    ],
)
def test_a_malformed_game_is_refused(place, value, cause):
    game = list(random_game(0, 2, 3))
    game[place] = value
    with pytest.raises(InputError, match=cause):
        deferred_acceptance(*game)
