"""The cooperative-greedy strategy: Chen et al., Algorithm 1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from baselines.games.restaurant.seating import SERVER
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.errors import InputError


class Play(NamedTuple):
    seats: IntArray
    """(files,) each file's cell, or `SERVER`."""
    history: FloatArray
    """(turns,) after each turn, the popularity of the files that still wait for a free seat."""
    finished: bool
    """Whether every file that could find a seat had its turn."""


@compiled
def seat_files(
    popularity: FloatArray, bandwidth: FloatArray, capacity: FloatArray, sizes: FloatArray
) -> IntArray:
    """Each file in turn, the most popular first, takes the cell with room that gives it most.

    A file's utility at a cell is log10(b / (x + p)), eq. (7), where x is the popularity that is
    seated there already. A tie goes to the first cell, and a cell with no bandwidth is never taken.

    Args:
        popularity: (files,) p.
        bandwidth: (files, cells) b as each file sees it. In the paper all rows are alike.
        capacity: (cells,) room.
        sizes: (files,) room that each takes.

    Returns:
        (files,) each file's cell, or `SERVER`.
    """
    seats = np.full(len(popularity), SERVER)
    load, room = np.zeros(len(capacity)), capacity * (1 + 1e-7)
    for file in np.argsort(-popularity, kind="mergesort"):
        best = 0.0
        for cell in range(len(capacity)):
            share = bandwidth[file, cell] / (load[cell] + popularity[file])
            if sizes[file] <= room[cell] and share > best:
                seats[file], best = cell, share
        if seats[file] != SERVER:
            load[seats[file]] += popularity[file]
            room[seats[file]] -= sizes[file]
    return seats


def _amounts(name: str, given: ArrayLike) -> FloatArray:
    values = np.asarray(given, np.float64)
    if values.ndim != 1 or not (np.isfinite(values) & (values >= 0)).all() or not values.any():
        raise InputError(f"{name} must be a list of finite numbers, none below 0 and some above")
    return values


def cooperative_greedy(
    popularity: ArrayLike, bandwidth: ArrayLike, capacity: int, max_turns: int | None = None
) -> Play:
    """Play the paper's game: (files,) p in any order, (cells,) b, and `capacity` files a cell.

    One pass ends in a Nash equilibrium. The last file to join a cell preferred it to every cell
    that still has room, and the files before it are larger, so a move would suit them even less.
    """
    demand, spectrum = _amounts("popularity", popularity), _amounts("bandwidth", bandwidth)
    if capacity < 1 or capacity % 1 or (max_turns is not None and max_turns < 1):
        raise InputError("capacity and max_turns count files; give whole numbers, 1 or more")
    queue = np.argsort(-demand, kind="stable")[: int(capacity) * np.count_nonzero(spectrum)]
    movers = queue[:max_turns]
    seats = np.full(len(demand), SERVER)
    seats[movers] = seat_files(
        demand[movers],
        np.broadcast_to(spectrum, (len(movers), len(spectrum))),
        np.full(len(spectrum), float(capacity)),
        np.ones(len(movers)),
    )
    waiting = np.append(demand[queue][::-1].cumsum()[::-1], 0.0)
    return Play(seats, waiting[1 : len(movers) + 1], len(movers) == len(queue))
