import gymnasium as gym
import numpy as np

import baselines
from baselines.games.restaurant.strategy import group_cells
from baselines.small_cell.planning import Scene


def test_cells_that_share_most_users_share_a_restaurant():
    links = np.array([[0, 1], [1, 0], [1, 2], [2, -1], [3, -1]])
    assert [cells.tolist() for cells in group_cells(links, 4, 2, 0.2)] == [[0, 1], [2], [3]]
    assert [cells.tolist() for cells in group_cells(links, 4, 3, 0.2)] == [[0, 1, 2], [3]]
    assert len(group_cells(links, 4, 3, 0.7)) == 4


def test_three_cells_with_the_same_users_play_the_papers_game_and_skip_an_empty_row():
    demand = np.tile(np.append(1 / np.arange(1, 9), 0), (3, 1))
    scene = Scene(
        placement=0 * demand,
        at_hand=0 * demand,
        bonus=np.ones_like(demand),
        demand=demand,
        sizes=np.append(np.ones(8), 0),
        capacities=np.full(3, 2.0),
        links=np.array([[0, 1, 2]]),
        airtime=1 / np.array([[10.0, 7, 4]]),
        share=np.ones(1),
    )
    strategy = baselines.make("restaurant", gym.make("SmallCellCaching-v0"), tables=3, outreach=0.0)
    assert [np.flatnonzero(row).tolist() for row in strategy.plan(scene)] == [
        [0, 4],
        [1, 3],
        [2, 5],
    ]
