from itertools import combinations, product

import numpy as np

from baselines.games.stackelberg.certificate import Judge
from baselines.games.stackelberg.rivals import random_caching
from cache_envs.models.multi_cell.config import MultiCellConfig
from cache_envs.models.multi_cell.network import draw_network


def test_swaps_between_cells_are_counted_as_trying_each_one_counts_them():
    config = MultiCellConfig(num_cells=2, small_per_cell=1, num_users=9, num_contents=20)
    network = draw_network(config, 0)
    judge, held, count = Judge(network), random_caching(network), 0
    for a, b in combinations(range(4), 2):
        for i, k in product(np.flatnonzero(held[a] > held[b]), np.flatnonzero(held[b] > held[a])):
            swapped = held.copy()
            swapped[[a, b], [i, k]], swapped[[a, b], [k, i]] = False, True
            saved = judge.figures(held).total_delay_ms - judge.figures(swapped).total_delay_ms
            count += a < 2 <= b and saved > 1e-6
    assert 0 < count == judge.improving_swaps(held, between_cells=True)
