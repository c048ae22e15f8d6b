"""What one cell sees, against a plain statement of it in lists."""

from collections import Counter

import numpy as np
import pytest

import cache_envs
from tests.cache_envs.driving import actions

ROWS = ("placement", "crossed", "requests", "fast", "slow", "capacities", "popularity")
SPARSE = {"num_cells": 30, "num_users": 60, "area_m": 600, "reception_radius_m": 90}


def user_links(central):
    return [[int(c) for c in row if c >= 0] for row in np.rint(central["link_cells"])]


def expected_view(config, central, cell):
    links = user_links(central)
    reaching = sorted((row.index(cell), user) for user, row in enumerate(links) if cell in row)
    users = [user for _, user in reaching[: config.max_audience]]
    shared = Counter(other for user in users for other in links[user] if other != cell)
    cells = [cell, *(other for other, _ in shared.most_common(config.max_neighbours))]
    view = {name: central[name] for name in ("sizes", "replaced", "clock")}
    for name in central.keys() & ROWS:
        view[name] = np.zeros((config.max_neighbours + 1, *central[name].shape[1:]))
        view[name][: len(cells)] = central[name][cells]
    shape, homes = (config.max_audience, config.max_links), Counter(row[0] for row in links)
    view.update(link_cells=np.full(shape, -1), link_rates=np.zeros(shape), share=np.zeros(shape[0]))
    for i, user in enumerate(users):
        view["share"][i] = 1 / homes[links[user][0]]
        for rank, other in enumerate(links[user]):
            if other in cells:
                view["link_cells"][i, rank] = cells.index(other)
                view["link_rates"][i, rank] = central["link_rates"][user, rank]
    return view


@pytest.mark.parametrize(
    "settings",
    [
        {},
        SPARSE,
        {"max_neighbours": 2, "max_audience": 3},
        {"max_neighbours": 0},
        {"num_cells": 1},
        {"num_users": 2, "max_links": 1},
        {"num_cells": 3, "cache_size": (1, 2, 3), "size_spread": 0.5},
        {"observe_popularity": "noisy", "speed_mps": 2},
    ],
    ids=str,
)
def test_each_cell_sees_its_audience_and_those_who_share_most_of_it(settings):
    env = cache_envs.sb3_env(num_envs=3, **settings)
    env.seed(0)
    env.reset()
    for step in range(3):
        observations, *_ = env.step(actions(env, step))
    model = env.episodes.model
    local, (low, high) = model.observe_players(), model.players.layout.bounds()
    assert ((low <= local) & (local <= high)).all()
    for copy, cell in np.ndindex(local.shape[:2]):
        found = model.players.layout.read(local[copy, cell])
        expected = expected_view(env.config, env.layout.read(observations[copy]), cell)
        assert found.keys() == expected.keys()
        for name in found:
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-6, err_msg=name)


def test_what_far_cells_hold_never_shows():
    idle, busy = cache_envs.parallel_env(**SPARSE), cache_envs.parallel_env(**SPARSE)
    for env in (idle, busy):
        env.reset(seed=1)
    links = user_links(idle.layout.read(idle.state()))
    cell = max(links, key=len)[0]
    neighbours = {other for row in links if cell in row for other in row}
    # What crosses a neighbour's backhaul depends on the cells that it shares users with.
    near = {other for row in links if neighbours.intersection(row) for other in row}
    empty = dict.fromkeys(idle.agents, -np.ones(50))
    far = {f"cell_{other}": np.ones(50) for other in set(range(30)) - near}
    assert far
    for _ in range(5):
        before, after = idle.step(empty)[0], busy.step(empty | far)[0]
        assert np.array_equal(before[f"cell_{cell}"], after[f"cell_{cell}"])
        assert not any(np.array_equal(before[agent], after[agent]) for agent in far)
