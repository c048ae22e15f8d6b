import numpy as np

from cache_envs.layout import Layout, Part

LAYOUT = Layout(counts=Part((2, 2), unit=10.0), sign=Part((), low=-1.0))


def test_parts_are_written_in_order_scaled_and_clipped():
    observation = LAYOUT.write(1, {"counts": [[0, 5], [10, 99]], "sign": -3})
    assert observation.tolist() == [[0, 0.5, 1, 1, -1]]
    assert [limit.tolist() for limit in LAYOUT.bounds()] == [[0, 0, 0, 0, -1], [1] * 5]


def test_views_share_memory_and_read_restores_units():
    observation = np.zeros(5, np.float32)
    LAYOUT.views(observation)["counts"][1, 0] = 0.5
    assert LAYOUT.read(observation)["counts"].tolist() == [[0, 0], [5, 0]]
