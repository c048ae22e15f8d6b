"""The list of sources, and a kind of source that is only an entry in it."""

import numpy as np
import pytest

from baselines.small_cell.marginal import Offers, add_gain
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices
from cache_envs.models.small_cell.cost.serving import charge, serve, sources_in
from cache_envs.models.small_cell.cost.sources import NO_WIRES, ORIGIN, list_sources
from cache_envs.models.small_cell.world import new_world

PRICES = Prices(delay=2.0, backhaul=7.0, storage=0.5, crossing_seconds=10.0, slot_seconds=100.0)


def test_cells_serve_fastest_first_and_the_origin_through_the_nearest():
    cells = np.array([[4, 2, 9], [1, 3, -1]])
    sources = list_sources(cells, np.array([[3.0, 1.0, 2.0], [5.0, 5.0, 9.0]]), PRICES, NO_WIRES)
    assert sources.cache.tolist() == [[2, 9, 4, ORIGIN], [1, 3, -1, ORIGIN]]
    assert sources.homes.tolist() == [4, 1]
    assert sources.delay.tolist() == [[1, 2, 3, 13], [5, 5, 0, 15]]
    assert sources.price.tolist() == [0, 0, 0, 7]


def test_a_cache_behind_a_wire_is_served_charged_and_planned_for_as_worked_by_hand():
    """A quarter comes from the user's own cell, a half by wire, and the rest from the origin."""
    config = SmallCellConfig(num_cells=2, num_users=1, num_contents=1, max_links=2)
    world = new_world(config, 1, 1)
    sources, caches, service = sources_in(world.service, 0), world.caches, world.service
    sources.cache[:], sources.airtime[:] = [0, 1, ORIGIN], 1
    sources.wire[:], sources.price[:] = [0, 2, 10], [0, 3, 7]
    caches.placement[0, :, 0] = 0.25, 0.5
    world.requests.total[0] = world.requests.size[0] = 1

    assert serve(sources, 1, caches, world.requests, service.sent[0], 0) == (1, 0.25, 0.5, 1)
    seconds = 1 * 1.01 + 1 * 1.01 + 2.5 * 1.025
    assert charge(PRICES, sources, caches, service, 0) == pytest.approx(seconds)
    costs = [[2 * seconds, 0.5 * 3 + 0.25 * 7, 0.125], [0, 0, 0.25]]
    assert service.cell_costs[0] == pytest.approx(np.array(costs))

    # Unit costs are 2, 9 and 29. Held whole, the wired cell spares three quarters the origin.
    idle = PRICES.transfer(sources.delay, sources.price, 0)
    offers, gain = Offers(sources.cache, idle, sources.homes.copy(), np.ones(1)), np.zeros(1)
    add_gain(offers, np.ones((2, 1)), caches.placement[0].astype(float), 0, 1, np.zeros(1), gain)
    assert gain == pytest.approx(0.75 * (29 - 9))
