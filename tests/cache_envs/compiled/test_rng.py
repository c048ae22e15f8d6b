import numpy as np
import pytest
from scipy import stats

from cache_envs.compiled import rng

KEYS = np.arange(-10_000, 10_000)


def test_bits_are_the_published_splitmix64_sequence():
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [rng.derive(1234567, index) % 2**64 for index in range(3)] == expected


@pytest.mark.parametrize(("draw", "law"), [(rng.uniforms, "uniform"), (rng.normals, "norm")])
def test_draws_follow_their_law_along_a_key_and_across_neighbouring_keys(draw, law):
    assert stats.kstest(draw(KEYS[:1], 20_001)[0], law).pvalue > 0.001
    for column in draw(KEYS, 3).T:
        assert stats.kstest(column, law).pvalue > 0.001


@pytest.mark.parametrize("draw", [rng.uniforms, rng.normals])
def test_draws_for_other_indices_purposes_and_keys_are_uncorrelated(draw):
    blocks = [draw(rng.subkeys(keys, use), 3) for keys in (KEYS, KEYS + 1) for use in (0, 1)]
    correlation = np.corrcoef(np.hstack(blocks).T)
    assert correlation == pytest.approx(np.eye(12), abs=4.5 / np.sqrt(len(KEYS)))
