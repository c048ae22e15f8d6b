import numpy as np
import pytest
from matching.games import HospitalResident

from baselines.games.matching.solver import deferred_acceptance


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
