"""Many-to-many deferred acceptance with videos proposing: Hamidouche et al., Table I."""

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.errors import InputError


def deferred_acceptance(
    video_scores: FloatArray,
    cell_scores: FloatArray,
    video_quota: IntArray,
    cell_quota: IntArray,
    max_rounds: int | None = None,
) -> tuple[BoolArray, IntArray]:
    """The pairwise stable matching that is best for the videos.

    Each round, every video with quota to spare proposes to the best cells that it has not tried,
    and every cell rejects all but its best. A higher score is preferred, a tie goes to the lower
    index, and a score of 0 or less marks a partner as unacceptable.

    Args:
        video_scores: (cells, videos) how much each video wants each cell.
        cell_scores: (cells, videos) how much each cell wants each video.
        video_quota: (videos,) most cells that may hold each video.
        cell_quota: (cells,) most videos that each cell holds.
        max_rounds: stop after this many. The algorithm ends without a limit too.

    Returns:
        (cells, videos) who is matched, and (rounds,) the rejections in each round. The
        algorithm has converged only if the last round has none.
    """
    shape = (*np.shape(cell_quota), *np.shape(video_quota))
    if (
        len(shape) != 2
        or 0 in shape
        or not np.shape(video_scores) == np.shape(cell_scores) == shape
    ):
        raise InputError(
            f"the scores have shapes {np.shape(video_scores)} and {np.shape(cell_scores)}, and the "
            f"quotas {shape}; give (cells, videos) scores, and a quota for each video and cell"
        )
    if np.isnan(video_scores).any() or np.isnan(cell_scores).any():
        raise InputError("a score is NaN; give 0 for an unacceptable partner")
    if np.min(video_quota) < 0 or np.min(cell_quota) < 0:
        raise InputError("a quota is negative; give 0 or more")
    video_scores = np.ascontiguousarray(video_scores, np.float64)
    return _propose_and_reject(
        np.ascontiguousarray(np.argsort(-video_scores.T, kind="stable")),
        video_scores,
        np.ascontiguousarray(cell_scores, np.float64),
        np.minimum(video_quota, shape[0]).astype(np.int64),
        np.minimum(cell_quota, shape[1]).astype(np.int64),
        shape[0] * shape[1] + 1 if max_rounds is None else max_rounds,
    )


@compiled
def _propose_and_reject(
    wishes: IntArray,
    video_scores: FloatArray,
    cell_scores: FloatArray,
    video_quota: IntArray,
    cell_quota: IntArray,
    max_rounds: int,
) -> tuple[BoolArray, IntArray]:
    """The rounds. `wishes` is (videos, cells): each video's cells, best first."""
    cells, videos = cell_scores.shape
    matched = np.zeros((cells, videos), np.bool_)
    tried, spare = np.zeros(videos, np.int64), video_quota.copy()
    kept, held = np.empty((cells, cell_quota.max() + 1), np.int64), np.zeros(cells, np.int64)
    rejections = []
    while True:
        rejected, offers = 0, spare.copy()
        for video in range(videos):
            while offers[video] > 0 and tried[video] < cells:
                cell = wishes[video, tried[video]]
                tried[video] += 1
                if video_scores[cell, video] <= 0 or cell_scores[cell, video] <= 0:
                    continue
                offers[video] -= 1
                spare[video] -= 1
                matched[cell, video] = True
                _shortlist(kept[cell], held[cell], video, cell_scores[cell])
                if held[cell] < cell_quota[cell]:
                    held[cell] += 1
                else:
                    worst = kept[cell, held[cell]]
                    matched[cell, worst] = False
                    spare[worst] += 1
                    rejected += 1
        rejections.append(rejected)
        if rejected == 0 or len(rejections) >= max_rounds:
            return matched, np.array(rejections)


@compiled
def _shortlist(kept: IntArray, count: int, video: int, scores: FloatArray) -> None:
    """Insert a video among the first `count` of `kept`, which are in order of preference."""
    while count > 0 and (scores[video], -video) > (scores[kept[count - 1]], -kept[count - 1]):
        kept[count] = kept[count - 1]
        count -= 1
    kept[count] = video
