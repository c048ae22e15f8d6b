import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import cKDTree

from cache_envs import geometry


@given(st.integers(0, 999), st.integers(1, 60), st.integers(1, 9), st.floats(0, 150))
def test_nearest_sites_agree_with_a_kd_tree(seed, cells, most, radius):
    rng = np.random.default_rng(seed)
    points, sites = rng.uniform(0, 100, (40, 2)), rng.uniform(0, 100, (cells, 2))
    distances, nearest = cKDTree(sites).query(points, range(1, most + 1))
    reached = (distances <= radius) | (np.arange(most) == 0)
    found, found_distances = geometry.nearest_sites(points, sites, most, radius)
    assert found.tolist() == np.where(reached, nearest, -1).tolist()
    assert found_distances[reached] == pytest.approx(distances[reached])


def test_four_cells_on_a_grid_stand_in_the_middle_of_the_quarters():
    assert geometry.grid(4, 100.0).tolist() == [[25, 25], [75, 25], [25, 75], [75, 75]]


@pytest.mark.parametrize("stride", [7.0, 260.0])
def test_moving_users_stay_uniform(stride):
    rng = np.random.default_rng(0)
    points, heading = rng.uniform(0, 100, (8000, 2)), rng.uniform(0, 2 * np.pi, 8000)
    for key in range(60):
        geometry.move(key, points, heading, stride, 100.0)
    counts, *_ = np.histogram2d(*points.T, bins=10, range=[(0, 100)] * 2)
    assert counts.sum() == 8000
    assert stats.chisquare(counts.ravel()).pvalue > 0.001


def test_a_user_far_from_the_walls_walks_one_stride():
    points = np.full((20, 2), 50.0)
    geometry.move(0, points, np.linspace(0, 6, 20), 7.0, 100.0)
    assert np.linalg.norm(points - 50, axis=1) == pytest.approx(7.0)


def test_users_scattered_at_home_are_nearest_to_their_home():
    sites, homes = np.random.default_rng(0).uniform(0, 200, (30, 2)), np.arange(300) % 30
    points = geometry.scatter_at_home(np.array([1]), sites, homes, 100.0, 200.0)
    assert cKDTree(sites).query(points)[1].tolist() == homes.tolist()
