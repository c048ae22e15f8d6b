import numpy as np
import pytest

from cache_envs.compiled.lanes import LANES
from zoo.networks.dense import dense


@pytest.mark.parametrize("count", [1, LANES - 1, LANES, LANES + 5])
@pytest.mark.parametrize("function", [dense, dense.py_func], ids=["compiled", "plain"])
def test_it_is_numpys_product_on_its_columns_and_leaves_the_others(function, count):
    rng, used = np.random.default_rng(0), min(count, LANES)
    weights, bias = rng.standard_normal((9, 5), np.float32), rng.standard_normal(9, np.float32)
    inputs, out = rng.standard_normal((5, 90), np.float32), np.full((9, 80), 7, np.float32)
    expected = out.copy()
    expected[:, 2 : 2 + used] = (weights @ inputs[:, 3 : 3 + used] + bias[:, None]).clip(0)
    function(weights, bias, inputs, 3, out, 2, count, True)
    np.testing.assert_allclose(out, expected, atol=1e-5)
