"""What each file would gain by another cell. None of this uses the solver's code.

A gain is the share of its crowding x / b that a file would shed, so it is positive exactly when the
utility log10(b / x) would rise. A negative seat is the server, from which any free seat gains 1.
"""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.errors import InputError

ROUNDING = 1e-9
"""A smaller gain is a tie."""


def _check(seats: IntArray, popularity: FloatArray, bandwidth: FloatArray, capacity: int) -> None:
    if seats.shape != popularity.shape or seats.min() < -1 or seats.max() >= len(bandwidth):
        raise InputError(f"give each file one seat: a cell below {len(bandwidth)}, or -1")
    if (
        np.bincount(seats[seats >= 0], minlength=len(bandwidth)) > capacity * (bandwidth > 0)
    ).any():
        raise InputError("a cell holds more than fits, or has no bandwidth; move files out of it")


def _gain(
    seat: int, popularity: float, others: FloatArray, held: IntArray, band: FloatArray, room: int
) -> float:
    """One file's gain from its best move, given the (cells,) load and count of the other files."""
    free = (held < room) & (band > 0) & (np.arange(len(band)) != seat)
    if not free.any():
        return -np.inf
    if seat < 0:
        return 1.0
    here = (others[seat] + popularity) / band[seat]
    there = ((others[free] + popularity) / band[free]).min()
    return float(1 - there / here) if here > 0 else 0.0


def final_gains(
    seats: IntArray, popularity: FloatArray, bandwidth: FloatArray, capacity: int
) -> FloatArray:
    """(files,) gain from the best move once all have chosen, or -inf with no move: Theorem 1."""
    _check(seats, popularity, bandwidth, capacity)
    cells, seated = np.arange(len(bandwidth)), seats >= 0
    load = np.bincount(seats[seated], popularity[seated], len(cells)).astype(np.float64)
    held = np.bincount(seats[seated], minlength=len(cells))
    gains = np.full(len(seats), _gain(-1, 0.0, load, held, bandwidth, capacity))
    for file in np.flatnonzero(seated):
        others = load - popularity[file] * (cells == seats[file])
        gains[file] = _gain(seats[file], popularity[file], others, held, bandwidth, capacity)
    return gains


def turn_gains(
    seats: IntArray, popularity: FloatArray, bandwidth: FloatArray, capacity: int
) -> FloatArray:
    """(files,) gain from the best other choice at a file's own turn: eq. (6).

    Full caches leave no move, so any seating that fills them passes `final_gains`. Few pass this.
    """
    _check(seats, popularity, bandwidth, capacity)
    load, held = np.zeros(len(bandwidth)), np.zeros(len(bandwidth), np.int64)
    gains, seats_left = np.full(len(seats), -np.inf), capacity * np.count_nonzero(bandwidth)
    for file in np.argsort(-popularity, kind="stable"):
        if not seats_left:
            break
        gains[file] = _gain(seats[file], popularity[file], load, held, bandwidth, capacity)
        if seats[file] >= 0:
            load[seats[file]] += popularity[file]
            held[seats[file]] += 1
            seats_left -= 1
    return gains


def exploitability(gains: FloatArray) -> float:
    """The largest of the files' gains, or 0 if none gains."""
    return float(gains.max()) if gains.max() > ROUNDING else 0.0
