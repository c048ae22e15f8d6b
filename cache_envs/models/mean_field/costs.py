"""The mean rate and the cost terms of Kim et al., section III."""

import math

import numpy as np
from scipy.special import exp1

from cache_envs.arrays import FloatArray
from cache_envs.models.mean_field.config import MeanFieldConfig
from cache_envs.radio import watts


def interference(config: MeanFieldConfig) -> float:
    """Watts of interference, normalised by cell density and antennas: eq. (10)."""
    radius, exponent = config.reception_radius, config.path_loss_exponent
    users = (config.user_density * math.pi * radius) ** 2
    thinning = math.sqrt(config.num_antennas) * math.pow(config.cell_density, exponent / 2)
    reach = 1 + (1 - math.pow(radius, 2 - exponent)) / (exponent - 2)
    return users / thinning * reach * watts(config.transmit_power_dbm)


def mean_rate(config: MeanFieldConfig) -> float:
    """Nat/s/Hz of a Rayleigh-faded link with path gain 1: eq. (12)."""
    if config.rate is not None:
        return config.rate
    gain = config.num_antennas * math.pow(config.cell_density, config.path_loss_exponent / 2)
    disturbance = watts(config.noise_dbm) / gain + interference(config)
    inverse = disturbance / watts(config.transmit_power_dbm)
    # E log(1 + g/z) = exp(z)·E1(z), which tends to 1/(1 + z) before the exponential overflows.
    return math.exp(inverse) * float(exp1(inverse)) if inverse < 500 else 1 / (1 + inverse)


def barrier(download: FloatArray, config: MeanFieldConfig) -> FloatArray:
    """φ = -log(1 - L·p/B): the cost of a download's load on the backhaul."""
    cost: FloatArray = -np.log1p(-download * (config.content_size / config.backhaul))
    return cost


def holding_cost(free: FloatArray, config: MeanFieldConfig) -> FloatArray:
    """ψ = γ(C - Q)/C: eq. (6)."""
    return config.storage_price * (1 - free / config.storage)
