"""The downlink of Kim et al., section II, and the spectrum split of Chen et al., section 4.1."""

import math

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.elementary import log
from cache_envs.compiled.jit import inlined, kernel


def watts(dbm: float) -> float:
    """A power in dBm, in watts."""
    return float(10 ** ((dbm - 30) / 10))


@kernel
def path_gain(distance: float, exponent: float) -> float:
    """min(1, d^-α)."""
    return math.pow(max(distance, 1.0), -exponent)


@inlined
def sinr(signal: float, interference: float, noise: float, antennas: float) -> float:
    """Kim et al., eq. (5). The beam has gain N_a, and covers 1/√N_a of the directions."""
    return antennas * signal / (noise + math.sqrt(antennas) * interference)


@inlined
def spectral_efficiency(ratio: float, lowest: float, highest: float) -> float:
    """log2(1 + SINR) in bit/s/Hz, within the range of the radio's codes.

    Without the floor, the mean of 1/rate under Rayleigh fading is infinite.
    """
    return min(max(float(log(1 + ratio)) * (1 / math.log(2)), lowest), highest)


def count_subcarriers(rsrp: FloatArray) -> IntArray:
    """How many sub-carriers each cell wins by having their highest RSRP: Chen et al., (14), (15).

    Args:
        rsrp: (..., cells, subcarriers) received power.

    Returns:
        (..., cells) counts. A cell may win none.
    """
    winners = rsrp.argmax(axis=-2)
    counts: IntArray = (winners[..., None, :] == np.arange(rsrp.shape[-2])[:, None]).sum(axis=-1)
    return counts
