"""The downlink of Kim et al., 3GPP's urban path loss, and the spectrum split of Chen et al."""

import math

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.elementary import log
from cache_envs.compiled.jit import inlined, kernel
from cache_envs.compiled.rng import normal, uniform


def watts(dbm: float) -> float:
    """A power in dBm, in watts."""
    return float(10 ** ((dbm - 30) / 10))


@kernel
def path_gain(distance: float, exponent: float) -> float:
    """min(1, d^-α)."""
    return math.pow(max(distance, 1.0), -exponent)


@kernel
def sight_chance(distance: float) -> float:
    """The chance of line of sight in an urban street canyon: 3GPP TR 38.901, Table 7.4.2-1."""
    near = min(18 / max(distance, 1.0), 1.0)
    return near + math.exp(-distance / 36) * (1 - near)


@kernel
def umi_loss_db(distance: float, ghz: float, in_sight: bool) -> float:
    """Table 7.4.1-1 there, with the cell 10 m up and the user 1.5 m, and from 10 m on."""
    flat, rise, bend = max(distance, 10.0), 8.5, 4 * 9 * 0.5 * ghz / 0.3
    far, high = math.log10(math.hypot(flat, rise)), math.log10(ghz)
    loss = 32.4 + 21 * far + 20 * high
    if flat > bend:
        loss = 32.4 + 40 * far + 20 * high - 19 * math.log10(math.hypot(bend, rise))
    return loss if in_sight else max(loss, 22.4 + 35.3 * far + 21.3 * high)


@kernel
def umi_gain(key: int, distance: float, ghz: float) -> float:
    """The path gain of one link, whose key decides its line of sight and its shadowing."""
    in_sight = uniform(key, 0) < sight_chance(distance)
    shadowing = (4.0 if in_sight else 7.82) * normal(key, 1)
    return math.pow(10, -(umi_loss_db(distance, ghz, in_sight) + shadowing) / 10)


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
