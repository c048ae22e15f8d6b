"""Logarithm, exponential, sine and cosine as plain arithmetic, good to single precision.

A loop that calls the C library's versions runs one element at a time. These vectorise, which makes
random draws and link rates several times faster.
"""

import math

import numpy as np

from cache_envs.arrays import Real
from cache_envs.compiled.jit import inlined

_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
F = np.float32


@inlined
def log(x: Real) -> np.float32:
    """ln x for a positive, finite x = m·2^e, with m near 1, by the series of 2·atanh."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    excess = F(np.int64(bits - (exponent << 52)).view(np.float64) - 1)
    s = excess / (F(2) + excess)
    q = s * s
    series = F(2) + q * (F(2 / 3) + q * (F(2 / 5) + q * (F(2 / 7) + q * F(2 / 9))))
    return F(np.int32(exponent)) * F(math.log(2)) + s * series


@inlined
def cos_sin(turns: float) -> tuple[np.float32, np.float32]:
    """Cosine and sine of 0 to 1 whole turns, from Taylor series at half the angle from π."""
    x = F((turns - 0.5) * math.pi)
    q = x * x
    c = F(1 / 40_320) - q * (F(1 / 3_628_800) - q * F(1 / 479_001_600))
    c = F(1) - q * (F(1 / 2) - q * (F(1 / 24) - q * (F(1 / 720) - q * c)))
    s = F(1 / 5040) - q * (F(1 / 362_880) - q * F(1 / 39_916_800))
    s = x * (F(1) - q * (F(1 / 6) - q * (F(1 / 120) - q * s)))
    return s * s - c * c, F(-2) * s * c


@inlined
def exp(x: Real) -> np.float32:
    """e^x for x from -80 to 80, as 2^n times the Taylor series of what is left."""
    halves = np.floor(F(x) * F(1 / math.log(2)) + F(0.5))
    r = F(x) - halves * F(0.693359375) + halves * F(2.12194440e-4)
    tail = F(1 / 6) + r * (F(1 / 24) + r * (F(1 / 120) + r * F(1 / 720)))
    power = np.int32((np.int32(halves) + np.int32(127)) << np.int32(23)).view(np.float32)
    return F(power * (F(1) + r * (F(1) + r * (F(1 / 2) + r * tail))))
