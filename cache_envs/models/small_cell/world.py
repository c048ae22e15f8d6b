"""The state that every source of requests and every way of moving shares."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.models.small_cell.clock import clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.placing import Caches, new_caches
from cache_envs.models.small_cell.cost.prices import Prices, prices, weighted_prices
from cache_envs.models.small_cell.cost.serving import Requests, Service, new_requests, new_service
from cache_envs.models.small_cell.network.radio import Network, Radio, new_network, radio_constants
from cache_envs.models.small_cell.observe.averages import Tallies, new_tallies
from cache_envs.models.small_cell.observe.central import Units, units


class World(NamedTuple):
    """The constants and the state of all copies."""

    radio: Radio
    prices: Prices
    """On an idle backhaul."""
    weighted: Prices
    """Those of the three usual cost terms alone."""
    wire_shares: FloatArray
    """(wired sources,) the price of each, over that of an idle backhaul."""
    slowness: FloatArray
    """(slots in a day,) as in `Clock`."""
    units: Units
    coded: bool
    content_bits: float
    keys: IntArray
    """(envs,) each episode's random key."""
    slots: IntArray
    """(envs,) slots done in each episode."""
    network: Network
    caches: Caches
    requests: Requests
    tallies: Tallies
    service: Service


def new_world(config: SmallCellConfig, num_envs: int, most_requests: int) -> World:
    return World(
        radio=radio_constants(config),
        prices=prices(config),
        weighted=weighted_prices(config),
        wire_shares=config.wire_shares[1].copy(),
        slowness=clock(config).slowness,
        units=units(config),
        coded=config.coded,
        content_bits=config.content_bits,
        keys=np.zeros(num_envs, np.int64),
        slots=np.zeros(num_envs, np.int64),
        network=new_network(config, num_envs),
        caches=new_caches(config, num_envs),
        requests=new_requests(num_envs, most_requests),
        tallies=new_tallies(config, num_envs),
        service=new_service(config, num_envs),
    )
