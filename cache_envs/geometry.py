"""Where cells and users are, how users move, and which cells are near each user."""

import math

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled, kernel
from cache_envs.compiled.rng import normals, subkeys, uniform, uniforms


def scatter(keys: IntArray, count: int, side: float) -> FloatArray:
    """(n, count, 2) points of a Poisson process in a square, given their count."""
    return uniforms(keys, count, 2) * side


def around(
    keys: IntArray, centres: FloatArray, count: int, spread: float, side: float
) -> FloatArray:
    """(n, count, 2) points of a Thomas process with (n, clusters, 2) centres, within the walls."""
    chosen = (uniforms(subkeys(keys, 0), count) * centres.shape[1]).astype(np.int64)
    points = centres[np.arange(len(keys))[:, None], chosen]
    points += spread * normals(subkeys(keys, 1), count, 2)
    return np.asarray(side - np.abs(side - points % (2 * side)))


def grid(count: int, side: float | FloatArray) -> FloatArray:
    """(count, 2) centres of a near-square grid in a square or a (2,) box, filled row by row."""
    width, height = np.broadcast_to(side, 2)
    columns = min(math.ceil(math.sqrt(count * (width / height))), count)
    row, column = np.divmod(np.arange(count), columns)
    centres = np.stack([(column + 0.5) / columns, (row + 0.5) / (row[-1] + 1)], axis=1)
    return centres * side


def scatter_at_home(
    key: IntArray, sites: FloatArray, homes: IntArray, radius: float, side: float
) -> FloatArray:
    """(users, 2) points within `radius` of their home site, drawn in until it is their nearest.

    Args:
        key: (1,) random key.
        sites: (cells, 2) positions.
        homes: (users,) each user's site.
    """
    distance, turn = uniforms(key, 2, len(homes))[0]
    direction = np.stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)], axis=1)
    offsets = radius * np.sqrt(distance)[:, None] * direction
    points: FloatArray = np.clip(sites[homes] + offsets, 0, side)
    for _ in range(64):
        astray = nearest_sites(points, sites, 1, 0.0)[0][:, 0] != homes
        if not astray.any():
            break
        points[astray] = (points[astray] + sites[homes[astray]]) / 2
    return points


@kernel
def move(key: int, points: FloatArray, heading: FloatArray, distance: float, side: float) -> None:
    """Walk (users, 2) points on. Headings wander, and the square's walls reflect them.

    Uniform positions and headings stay uniform, so the density of users does not drift.
    """
    for user in range(len(points)):
        heading[user] += uniform(key, user) - 0.5
        x = (points[user, 0] + distance * math.cos(heading[user])) % (2 * side)
        y = (points[user, 1] + distance * math.sin(heading[user])) % (2 * side)
        if x > side:
            x, heading[user] = 2 * side - x, math.pi - heading[user]
        if y > side:
            y, heading[user] = 2 * side - y, -heading[user]
        points[user, 0], points[user, 1] = x, y


@kernel
def find_nearest(
    x: float,
    y: float,
    sites: FloatArray,
    by_x: IntArray,
    radius: float,
    found: IntArray,
    distances: FloatArray,
) -> int:
    """Find the nearest sites within `radius` of a point, and always the nearest one.

    The search sweeps outward along x, and stops where no nearer site can lie.

    Args:
        sites: (cells, 2) positions.
        by_x: (cells,) the sites in order of x.
        found: (most,) receives the sites, nearest first, then -1.
        distances: (most,) receives their distances.

    Returns:
        How many were found. For a point that is NaN, it is 0.
    """
    low, high = 0, len(by_x)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sites[by_x[middle], 0] < x else (low, middle)
    most = len(found)
    for rank in range(most):
        found[rank], distances[rank] = -1, np.inf
    for stride in range(-1, 2, 2):
        place = -1 if math.isnan(x) else low if stride > 0 else low - 1
        while 0 <= place < len(by_x):
            site = by_x[place]
            across, along = sites[site, 0] - x, sites[site, 1] - y
            bound = min(distances[most - 1], max(radius, distances[0]))
            if abs(across) > bound:
                break
            distance = math.sqrt(across * across + along * along)
            if distance <= bound:
                rank = most - 1
                while rank > 0 and distances[rank - 1] > distance:
                    found[rank], distances[rank] = found[rank - 1], distances[rank - 1]
                    rank -= 1
                found[rank], distances[rank] = site, distance
            place += stride
    count = int(found[0] >= 0)
    while count < most and distances[count] <= radius and found[count] >= 0:
        count += 1
    for rank in range(count, most):
        found[rank] = -1
    return count


@compiled
def _sort_with_ties(x: FloatArray) -> IntArray:
    return np.argsort(x)


def order_by_x(sites: FloatArray) -> IntArray:
    """(n, cells) each set of (n, cells, 2) sites in order of x.

    The order of equal values decides between equally near sites, so it is left to Numba's sort,
    which is the same on every processor, but slow to compile.
    """
    x = np.ascontiguousarray(sites[..., 0])
    order = x.argsort().astype(np.int32)
    steps = np.sort(x)
    for row in (steps[:, 1:] == steps[:, :-1]).any(axis=1).nonzero()[0]:
        order[row] = _sort_with_ties(x[row])
    return order


@kernel
def _find_all(
    points: FloatArray,
    sites: FloatArray,
    by_x: IntArray,
    radius: float,
    found: IntArray,
    distances: FloatArray,
) -> None:
    for i in range(len(points)):
        find_nearest(points[i, 0], points[i, 1], sites, by_x, radius, found[i], distances[i])


def nearest_sites(
    points: FloatArray, sites: FloatArray, most: int, radius: float, by_x: IntArray | None = None
) -> tuple[IntArray, FloatArray]:
    """`find_nearest` for (n, 2) points: (n, most) sites and their distances."""
    found = np.empty((len(points), most), np.int32)
    distances = np.empty((len(points), most))
    by_x = order_by_x(sites[None])[0] if by_x is None else by_x
    _find_all(points, sites, by_x, radius, found, distances)
    return found, distances
