"""Pairwise stability, checked from its definition: Hamidouche et al., Definition 2."""

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray


def _would_take(scores: FloatArray, matched: BoolArray, quota: IntArray) -> BoolArray:
    """Which partners each row's player would add, to a free place or in place of its worst."""
    worst = np.where(matched, scores, np.inf).min(axis=1)
    to_beat = np.where(matched.sum(axis=1) < quota, 0, worst)
    takes: BoolArray = (scores > to_beat[:, None]) & ~matched
    return takes


def blocking_pairs(
    matched: BoolArray,
    video_scores: FloatArray,
    cell_scores: FloatArray,
    video_quota: IntArray,
    cell_quota: IntArray,
) -> BoolArray:
    """(cells, videos) the unmatched pairs in which both would strictly gain by matching.

    A higher score is preferred, and one of 0 or less is worse than having no partner.
    """
    by_cell = _would_take(cell_scores, matched, cell_quota)
    return by_cell & _would_take(video_scores.T, matched.T, video_quota).T


def count_objections(
    matched: BoolArray,
    video_scores: FloatArray,
    cell_scores: FloatArray,
    video_quota: IntArray,
    cell_quota: IntArray,
) -> int:
    """Blocking pairs, unacceptable partners, and partners over a quota. 0 means stable."""
    blocking = blocking_pairs(matched, video_scores, cell_scores, video_quota, cell_quota)
    unacceptable = matched & ((video_scores <= 0) | (cell_scores <= 0))
    excess = np.concatenate([matched.sum(axis=0) - video_quota, matched.sum(axis=1) - cell_quota])
    return int(blocking.sum() + unacceptable.sum() + excess.clip(0).sum())
