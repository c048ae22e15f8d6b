import numpy as np
import pytest

from baselines.games.restaurant.solver import SERVER, seat_files
from cache_envs.demand.zipf import zipf


@pytest.mark.parametrize(
    ("capacity", "seats", "loads"),
    [
        (2, [0, 1, 2, 1, 0, 2, SERVER, SERVER], [0.4415, 0.2760, 0.1840]),
        (8, [0, 1, 2, 1, 0, 2, 1, 0], [0.4875, 0.3285, 0.1840]),
    ],
)
def test_eight_files_sit_as_an_independent_program_seats_them(capacity, seats, loads):
    popularity, bandwidth = zipf(8, 1.0), np.tile([10.0, 7, 4], (8, 1))
    found = seat_files(popularity, bandwidth, np.full(3, float(capacity)), np.ones(8))
    assert found.tolist() == seats
    assert [popularity[found == cell].sum() for cell in range(3)] == pytest.approx(loads, abs=1e-4)
