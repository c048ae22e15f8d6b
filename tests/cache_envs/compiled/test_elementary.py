import numpy as np

from cache_envs.compiled.elementary import cos_sin, exp, log


def test_the_logarithm_is_numpys_to_single_precision():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 2001), 1 + np.linspace(-1e-9, 1e-9, 20)])
    np.testing.assert_allclose([log(value) for value in x], np.log(x), rtol=4e-7)


def test_cosine_and_sine_are_numpys_to_single_precision():
    turns = np.linspace(0, 1, 2001)
    expected = np.stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], axis=1)
    np.testing.assert_allclose([cos_sin(turn) for turn in turns], expected, atol=5e-7)


def test_the_exponential_is_numpys_to_single_precision():
    x = np.linspace(-80, 80, 2001, dtype=np.float32)
    np.testing.assert_allclose([exp(value) for value in x], np.exp(x.astype(float)), rtol=1e-6)
