"""What one cell sees: itself, the users who reach it, and the cells that it shares them with."""

from dataclasses import replace

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.layout import Layout, Part
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observe.central import observation_layout

PER_CELL: tuple[str, ...] = (
    "placement",
    "crossed",
    "requests",
    "fast",
    "slow",
    "capacities",
    "popularity",
)
PER_CELL += ("earlier_days", "expected_day", "exposure")
PER_USER = ("arrived", "user_requests")


def local_layout(config: SmallCellConfig) -> Layout:
    """The central parts for a small network whose cell 0 is the agent, and each user's `share`."""
    cells, links = config.max_neighbours + 1, (config.max_audience, config.num_links)
    parts = dict(observation_layout(config).parts)
    for name in parts.keys() & PER_CELL:
        parts[name] = replace(parts[name], shape=(cells, *parts[name].shape[1:]))
    for name in parts.keys() & PER_USER:
        parts[name] = replace(parts[name], shape=(links[0], *parts[name].shape[1:]))
    parts["link_rates"] = replace(parts["link_rates"], shape=links)
    parts["link_cells"] = replace(parts["link_cells"], shape=links, unit=cells)
    return Layout(**parts, share=Part((config.max_audience,)))


@compiled
def find_neighbourhoods(
    links: IntArray, num_cells: int, most_cells: int, most_users: int
) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """Each cell's audience, its own users first, and the cells that share most of that audience.

    Args:
        links: (envs, users, num_links) each user's caches, its home first, or -1.

    Returns:
        For each (env, cell), padded with -1: its (most_cells,) cells, itself first; its
        (most_users,) users; their (most_users, num_links) links as places among those cells; and
        each user's share of its home's demand.
    """
    num_envs, num_users, width = links.shape
    cells = np.full((num_envs, num_cells, most_cells), -1)
    users = np.full((num_envs, num_cells, most_users), -1)
    local = np.full((num_envs, num_cells, most_users, width), -1)
    share = np.zeros((num_envs, num_cells, most_users))
    for env in range(num_envs):
        counts, residents = np.zeros(num_cells, np.int64), np.zeros(num_cells)
        for rank, user in np.ndindex(width, num_users):
            cell = links[env, user, rank]
            if cell >= 0:
                residents[cell] += rank == 0
                if counts[cell] < most_users:
                    users[env, cell, counts[cell]] = user
                    counts[cell] += 1
        shared, place = np.zeros(num_cells), np.full(num_cells, -1)
        for cell in range(num_cells):
            audience = users[env, cell, : counts[cell]]
            _choose_cells(links[env], audience, cell, shared, cells[env, cell])
            for i, other in enumerate(cells[env, cell]):
                if other >= 0:
                    place[other] = i
            for i, user in enumerate(audience):
                share[env, cell, i] = 1 / residents[links[env, user, 0]]
                for rank, other in enumerate(links[env, user]):
                    local[env, cell, i, rank] = place[other] if other >= 0 else -1
            for other in cells[env, cell]:
                place[other] = -1
    return cells, users, local, share


@compiled
def _choose_cells(
    links: IntArray, audience: IntArray, cell: int, shared: FloatArray, chosen: IntArray
) -> None:
    """Fill `chosen`. `shared` is (cells,) room to work in, and is left at zero."""
    for user in audience:
        for other in links[user]:
            shared[other] += other >= 0 and other != cell
    chosen[0] = cell
    for i in range(1, len(chosen)):
        most = 0.0
        for user in audience:
            for other in links[user]:
                if other >= 0 and shared[other] > most:
                    chosen[i], most = other, shared[other]
        if most:
            shared[chosen[i]] = 0
    for user in audience:
        for other in links[user]:
            shared[other] = 0


def observe_locally(
    config: SmallCellConfig, central: Layout, local: Layout, observations: FloatArray
) -> FloatArray:
    """(envs, cells, local.size) each cell's excerpt of (envs, central.size) observations."""
    seen, width = central.views(observations), config.max_neighbours + 1
    links = np.rint(seen["link_cells"] * config.num_caches).astype(np.int64)
    found = find_neighbourhoods(links, config.num_caches, width, config.max_audience)
    cells, users, places, share = (each[:, : config.num_deciding] for each in found)
    out = np.empty((len(observations), config.num_deciding, local.size), np.float32)
    views, envs = local.views(out), np.arange(len(observations))[:, None, None]
    for name, part in seen.items():
        if name in PER_CELL or name in PER_USER:
            rows = cells if name in PER_CELL else users
            views[name][...] = part[envs, rows]
            views[name][rows < 0] = 0
        elif not name.startswith("link"):
            views[name][...] = part[:, None]
    views["link_rates"][...] = seen["link_rates"][envs, users] * (places >= 0)
    views["link_cells"][...] = places / width
    views["share"][...] = share
    return out
