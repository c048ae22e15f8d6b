"""Tracks laid out for a kernel: each of a few rows holds one user's track after another."""

import heapq
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.places.sites import Sites

OWN_ROWS = 1000
"""Up to so many users each have a row of their own."""
INSTANT = 1e-6
"""Times that are so many seconds apart count as one."""


class Tracks(NamedTuple):
    """Recorded positions, by user and then by time."""

    user: IntArray
    """(n,) numbered from 0, by first appearance in the files."""
    time: FloatArray
    inside: BoolArray
    """(n,) those that lie in the chosen area."""
    fixes: Sites
    """The positions of those."""

    @property
    def num_users(self) -> int:
        return int(self.user[-1]) + 1


class Routes(NamedTuple):
    """The recorded positions, by row and then by time."""

    starts: IntArray
    """(rows + 1,) each row's first position."""
    time: FloatArray
    """(positions,) seconds since the first of all."""
    place: FloatArray
    """(positions, 2) in metres, or NaN outside the chosen area."""
    user: IntArray

    def slots(self, slot_seconds: float) -> int:
        """How many begin between the first position and the last."""
        return int((self.time.max() + INSTANT) // slot_seconds) + 1

    def presence(self, slot_seconds: float) -> float:
        """The share of the rows that have a user at the start of a mean slot."""
        before = (self.time - INSTANT) // slot_seconds
        until = (self.time + INSTANT) // slot_seconds
        known = ~np.isnan(self.place[:, 0])
        onward = known[:-1] & known[1:] & (self.user[:-1] == self.user[1:])
        between = (before[1:] - until[:-1]).clip(0)
        total = (until - before)[known].sum() + between[onward].sum()
        share = max(float(total), 1) / self.slots(slot_seconds) / (len(self.starts) - 1)
        return min(max(round(share, 6), 1e-6), 1.0)


def _rows(first: FloatArray, last: FloatArray) -> IntArray:
    """(users,) each one's row. Beyond `OWN_ROWS`, it is the one that has been free for longest."""
    if len(first) <= OWN_ROWS:
        return np.arange(len(first))
    rows, free = np.empty(len(first), np.int64), list[tuple[float, int]]()
    for user in np.argsort(first, kind="stable").tolist():
        reused = free and free[0][0] < first[user]
        rows[user] = heapq.heappop(free)[1] if reused else len(free)
        heapq.heappush(free, (last[user], rows[user]))
    return rows


def plan_routes(tracks: Tracks, points: FloatArray) -> Routes:
    """`points` are the tracks' `fixes` in metres."""
    place = np.full((len(tracks.time), 2), np.nan)
    place[tracks.inside] = points
    time, firsts = tracks.time - tracks.time.min(), np.flatnonzero(np.diff(tracks.user, prepend=-1))
    rows = _rows(time[firsts], np.maximum.reduceat(time, firsts))[tracks.user]
    order = np.lexsort((time, rows))
    starts = np.append(0, np.bincount(rows).cumsum())
    return Routes(starts, time[order], place[order], tracks.user[order].astype(np.int64))
