"""The radio network: who reaches which cells, and how fast in this slot."""

from typing import NamedTuple

import numpy as np

from cache_envs import radio
from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.elementary import log
from cache_envs.compiled.jit import clear, inlined, kernel
from cache_envs.compiled.rng import derive, normals, subkeys, uniform
from cache_envs.geometry import find_nearest, order_by_x
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.wires import wire_table
from cache_envs.radio import path_gain, sinr, spectral_efficiency, umi_gain

SHADOWING_DB = 8.0
"""Standard deviation of a cell's RSRP from one sub-carrier to the next."""
RESERVED_BAND = 0.5
"""The share of the band that is split evenly under `spectrum=rsrp`."""


class Radio(NamedTuple):
    """Constants of the network. `noise` is relative to the transmit power."""

    radius: float
    exponent: float
    noise: float
    antennas: float
    lowest: float
    highest: float
    seconds_per_content: float
    """Time to send a mean content over the whole band at 1 bit/s/Hz."""
    reuse: bool
    fading: bool
    umi_ghz: float
    """The carrier under `path_loss=umi`, and otherwise 0."""
    wire_times: FloatArray
    """(wired sources,) a content's time on each wire, over its time on the air at `highest`."""


class Network(NamedTuple):
    """Every array's first axis is the environment."""

    keys: IntArray
    """What decides each link's line of sight and shadowing."""
    sites: FloatArray
    """(cells, 2) in metres."""
    by_x: IntArray
    """(cells,) the cells in order of x."""
    neighbour: IntArray
    """(cells,) the nearest other cell, or -1."""
    wires: IntArray
    """(cells, wired sources) as `wire_table` gives them."""
    band: FloatArray
    """(cells,) share of the band."""
    active: FloatArray
    """(cells,) 1 for a cell that is some user's nearest, and otherwise 0."""
    users: FloatArray
    """(users, 2) in metres, or NaN for one who is absent."""
    in_reach: IntArray
    """(users, max_heard) the cells, nearest first, then -1. The first `max_links` serve."""
    links: IntArray
    """(users, num_links) those that serve, and then the caches that the nearest is wired to."""
    gain: FloatArray
    """(max_heard, users) their path gains, then 0. Users come last, so that loops vectorise."""
    interferes: FloatArray
    """(max_heard, users) 1 where that cell is active and on the same band."""
    link_seconds: FloatArray
    """(max_links, users) time for a mean content at 1 bit/s/Hz; infinite where there is no link."""
    airtime: FloatArray
    """(max_links, users) the same under this slot's fading."""
    scratch: FloatArray
    """(max_heard + 1, users) room to work in."""
    distances: FloatArray
    """(max_heard,) room to work in."""
    mean_rate: FloatArray
    """(users, num_links) rate without fading, as a share of the highest rate."""


def radio_constants(config: SmallCellConfig) -> Radio:
    highest_bps = config.bandwidth_hz * config.max_efficiency
    return Radio(
        radius=config.reception_radius_m,
        exponent=config.path_loss_exponent,
        noise=radio.watts(config.noise_dbm) / radio.watts(config.transmit_power_dbm),
        antennas=float(config.num_antennas),
        lowest=config.min_efficiency,
        highest=config.max_efficiency,
        seconds_per_content=config.content_bits / config.bandwidth_hz,
        reuse=config.spectrum == "reuse",
        fading=config.fading,
        umi_ghz=config.carrier_ghz * (config.path_loss == "umi"),
        wire_times=config.wire_shares[0] * highest_bps / config.backhaul_rate_bps,
    )


def new_network(config: SmallCellConfig, num_envs: int) -> Network:
    cells, users = (num_envs, config.num_cells), (num_envs, config.num_users)
    return Network(
        keys=np.zeros(num_envs, np.int64),
        sites=np.zeros((*cells, 2)),
        by_x=np.zeros(cells, np.int32),
        neighbour=np.zeros(cells, np.int32),
        wires=np.zeros((*cells, config.num_links - config.max_links), np.int32),
        band=np.ones(cells),
        active=np.zeros(cells),
        users=np.zeros((*users, 2)),
        in_reach=np.zeros((*users, config.max_heard), np.int32),
        links=np.zeros((*users, config.num_links), np.int32),
        gain=np.zeros((num_envs, config.max_heard, config.num_users)),
        interferes=np.zeros((num_envs, config.max_heard, config.num_users), np.float32),
        link_seconds=np.zeros((num_envs, config.max_links, config.num_users)),
        airtime=np.zeros((num_envs, config.max_links, config.num_users)),
        scratch=np.zeros((num_envs, config.max_heard + 1, config.num_users)),
        distances=np.zeros((num_envs, config.max_heard)),
        mean_rate=np.zeros((*users, config.num_links), np.float32),
    )


def lay_out(config: SmallCellConfig, network: Network, envs: IntArray, keys: IntArray) -> None:
    """Connect the cells and users of new episodes, once they stand in their places."""
    network.keys[envs], network.by_x[envs] = subkeys(keys, 4), order_by_x(network.sites[envs])
    for env in envs if network.wires.size else ():
        network.wires[env] = wire_table(config, network.sites[env], network.by_x[env])
    survey(config, network, envs)
    if config.spectrum == "rsrp":
        for env, key in zip(envs, subkeys(keys, 3)[:, None], strict=True):
            network.band[env] = _split_band(config, network, env, key)
        survey(config, network, envs)


def _split_band(config: SmallCellConfig, network: Network, env: int, key: IntArray) -> FloatArray:
    """(cells,) shares. Each cell has an even part of `RESERVED_BAND`, and RSRP wins the rest.

    A cell's RSRP is the mean in dB at its own users, plus shadowing for each sub-carrier. Path loss
    outweighs shadowing, so by RSRP alone some cells would win next to nothing, and the delay of
    their users would drown every other cost.
    """
    present = network.in_reach[env, :, 0] >= 0
    cells, homes = config.num_cells, network.in_reach[env, present, 0]
    users = np.bincount(homes, minlength=cells)
    total_db = np.bincount(homes, 10 * np.log10(network.gain[env, 0, present]), cells)
    level_db = np.where(users > 0, total_db / np.maximum(users, 1), -np.inf)
    reserved = max(int(RESERVED_BAND * config.num_subcarriers / cells), 1)
    shadowing = SHADOWING_DB * normals(key, cells, config.num_subcarriers - reserved * cells)[0]
    won = radio.count_subcarriers(level_db[:, None] + shadowing)
    return (reserved + won) / config.num_subcarriers


def survey(config: SmallCellConfig, network: Network, envs: IntArray) -> None:
    """Find each cell's neighbour, and `connect`."""
    _survey(radio_constants(config), network, envs, np.empty(2, np.int32), np.empty(2))


@kernel
def _survey(
    radio: Radio, network: Network, envs: IntArray, found: IntArray, distances: FloatArray
) -> None:
    for env in envs:
        sites, by_x = network.sites[env], network.by_x[env]
        for cell in range(len(sites)):
            find_nearest(sites[cell, 0], sites[cell, 1], sites, by_x, np.inf, found, distances)
            network.neighbour[env, cell] = found[1]
        connect(radio, network, env)


@kernel
def link_efficiency(
    radio: Radio, power: FloatArray, interferes: FloatArray, k: int, out: FloatArray
) -> None:
    """(users,) bit/s/Hz of each user's k-th link, given (max_heard, users) received powers.

    Power per hertz is the same on any share of the band.
    """
    clear(out)
    for other in range(len(interferes)):
        if other != k:
            for user in range(len(out)):
                out[user] += power[other, user] * interferes[other, user]
    signal = power[k]
    for user in range(len(out)):
        ratio = sinr(signal[user], out[user], radio.noise, radio.antennas)
        out[user] = spectral_efficiency(ratio, radio.lowest, radio.highest)


@kernel
def connect(radio: Radio, network: Network, env: int) -> None:
    """Find each user's cells, their gains and mean rates, and which cells are active."""
    in_reach, gain, active = network.in_reach[env], network.gain[env], network.active[env]
    sites, by_x, work = network.sites[env], network.by_x[env], network.scratch[env, -1]
    distances = network.distances[env]
    clear(active)
    for user in range(len(in_reach)):
        x, y = network.users[env, user, 0], network.users[env, user, 1]
        count = find_nearest(x, y, sites, by_x, radio.radius, in_reach[user], distances)
        for k in range(len(gain)):
            if k < count and radio.umi_ghz:
                link = derive(network.keys[env], user * len(sites) + in_reach[user, k])
                gain[k, user] = umi_gain(link, distances[k], radio.umi_ghz)
            else:
                gain[k, user] = path_gain(distances[k], radio.exponent) if k < count else 0.0
        if count:
            active[in_reach[user, 0]] = 1
    for k in range(len(gain)):
        for user in range(len(in_reach)):
            network.interferes[env, k, user] = radio.reuse * active[in_reach[user, k]]
    for k in range(network.link_seconds.shape[1]):
        link_efficiency(radio, gain, network.interferes[env], k, work)
        for user in range(len(in_reach)):
            band = network.band[env, in_reach[user, k]] * (in_reach[user, k] >= 0)
            network.mean_rate[env, user, k] = band * work[user] / radio.highest
            network.link_seconds[env, k, user] = radio.seconds_per_content / band
            network.links[env, user, k] = in_reach[user, k]
    _wire_up(radio, network, env)


@inlined
def _wire_up(radio: Radio, network: Network, env: int) -> None:
    """Add each user's wired links. A cell that it reaches by radio does not serve it twice."""
    links, rates, radios = network.links[env], network.mean_rate[env], network.airtime.shape[1]
    for wire in range(len(radio.wire_times)):
        for user in range(len(links)):
            home, rate = links[user, 0], rates[user, 0]
            cache = network.wires[env, home, wire] if home >= 0 else -1
            for k in range(radios):
                cache = -1 if links[user, k] == cache else cache
            links[user, radios + wire] = cache
            rates[user, radios + wire] = (cache >= 0) * rate / (1 + rate * radio.wire_times[wire])


@inlined
def stand_in(in_reach: IntArray, user: int) -> int:
    """Who makes a log's request: its user, or if that one is absent, another who is there."""
    other, tries = user, 0
    while in_reach[other, 0] < 0:
        # Drawing spreads the absent users' requests evenly, and counting on is sure to end.
        other = int(uniform(user, tries) * len(in_reach)) if tries < 64 else tries - 64
        tries += 1
    return other


@kernel
def fade(radio: Radio, network: Network, env: int, key: int) -> None:
    """Draw this slot's fading, and fill in `airtime`."""
    gain, power, airtime = network.gain[env], network.scratch[env], network.airtime[env]
    width, users = gain.shape
    for k in range(width):
        for user in range(users):
            draw = -log(uniform(key, user * width + k))
            power[k, user] = gain[k, user] * (draw if radio.fading else np.float32(1))
    for k in range(len(airtime)):
        seconds, unit = airtime[k], network.link_seconds[env, k]
        link_efficiency(radio, power, network.interferes[env], k, seconds)
        for user in range(users):
            seconds[user] = unit[user] / seconds[user]
