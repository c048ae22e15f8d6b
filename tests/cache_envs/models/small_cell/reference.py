"""A whole slot in plain NumPy, given the positions, the fading and the requests."""

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist


def links(config, sites, users, band, fading):
    """(users, max_links) serving cells, nearest first, and rates in bit/s. No link is -1 and 0."""
    distance = cdist(users, sites)
    active = np.isin(np.arange(len(sites)), distance.argmin(axis=1))
    power, noise = 10 ** (np.array([config.transmit_power_dbm, config.noise_dbm]) / 10)
    cells = np.full((len(users), config.max_links), -1)
    rates = np.zeros(cells.shape)
    for user, away in enumerate(distance):
        reached = max((away <= config.reception_radius_m).sum(), 1)
        heard = away.argsort()[: min(reached, config.max_heard)]
        gain = np.minimum(1, away[heard] ** -config.path_loss_exponent)
        received = power * gain * fading[user, : len(heard)]
        for k, cell in enumerate(heard[: config.max_links]):
            others = received[active[heard] & (heard != cell)].sum() * (config.spectrum == "reuse")
            beam = config.num_antennas
            sinr = beam * received[k] / (noise + beam * others / np.sqrt(beam))
            efficiency = np.clip(np.log2(1 + sinr), config.min_efficiency, config.max_efficiency)
            cells[user, k], rates[user, k] = cell, config.bandwidth_hz * band[cell] * efficiency
    return cells, rates


def place_coded(action, kept, sizes, room, limit):
    """The new placement of a cell that can have the fractions `kept` without fetching."""
    wanted = np.clip((action + 1) / 2, 0, 1)
    if wanted @ sizes > room:
        price = brentq(lambda price: (wanted - price * sizes).clip(0) @ sizes - room, 0, 1e4)
        wanted = (wanted - price * sizes).clip(0)
    growth = (wanted - kept).clip(0)
    return wanted - growth + growth * limit / max(growth @ sizes, limit)


def place_whole(action, kept, sizes, room, limit):
    held = np.zeros(len(sizes))
    for content in np.argsort(-action.clip(-1, 1), kind="stable"):
        held[content] = action[content] > 0
        if held @ sizes > room + 1e-6 or (held - kept).clip(0) @ sizes > limit + 1e-6:
            held[content] = 0
    return held


class Reference:
    """The state that one slot hands to the next, under the observation's names."""

    def __init__(self, config, prices, sizes):
        self.config, self.prices, self.sizes = config, prices, sizes
        shape = (5, config.num_cells, config.num_contents)
        self.placement, self.crossed, self.requests, self.fast, self.slow = np.zeros(shape)

    def step(self, action, sites, cells, rates, requests):
        """The slot's info."""
        config, bits = self.config, self.config.content_bits
        fetched = self.place(action.reshape(self.placement.shape)) * bits
        transfers, missed, misses = self.serve(cells, rates, requests)
        self.count(cells, requests)

        busy = np.zeros(config.num_cells)
        for cell, seconds in transfers:
            busy[cell] += seconds
        delay = sum(seconds * (1 + busy[cell] / config.slot_seconds) for cell, seconds in transfers)
        load = (missed + fetched) / (config.backhaul_rate_bps * config.slot_seconds)
        delay += missed / config.backhaul_rate_bps @ (1 + load)

        stored = (self.placement @ self.sizes).sum()
        requested = sum(self.sizes[content] for _, content in requests) * bits
        return {
            "delay_cost": self.prices.delay * delay,
            "backhaul_cost": config.backhaul_weight
            * (missed + fetched).sum()
            / (bits * config.num_users * config.requests_per_user),
            "cache_cost": config.cache_weight * stored / config.capacities.sum(),
            "requests": len(requests),
            "misses": misses,
            "delay_seconds": delay / max(len(requests), 1),
            "requested_bits": requested,
            "backhaul_bits": (missed + fetched).sum(),
            "fetched_bits": fetched.sum(),
            "hit_ratio": 1 - misses / len(requests) if requests else 0,
            "byte_hit_ratio": 1 - missed.sum() / requested if requests else 0,
            "overlap": self.doubled(sites) / stored if stored else 0,
        }

    def place(self, action):
        """Returns the mean contents that each cell fetched."""
        config, kept = self.config, self.placement + self.crossed
        limit = config.backhaul_rate_bps * config.slot_seconds / config.content_bits
        rule = place_coded if config.coded else place_whole
        for cell, room in enumerate(config.capacities):
            self.placement[cell] = rule(action[cell], kept[cell], self.sizes, room, limit)
        return (self.placement - kept).clip(0) @ self.sizes

    def serve(self, cells, rates, requests):
        """Returns each transfer's (cell, airtime), each cell's missed bits, and the misses."""
        transfers, missed, misses = [], np.zeros(self.config.num_cells), 0
        self.crossed[:] = 0
        for user, content in requests:
            bits, home, rest = self.sizes[content] * self.config.content_bits, cells[user, 0], 1
            for link in np.argsort(-rates[user], kind="stable"):
                if (cell := cells[user, link]) >= 0:
                    piece = min(rest, self.placement[cell, content])
                    transfers.append((cell, piece * bits / rates[user, link]))
                    rest -= piece
            transfers.append((home, rest * bits / rates[user, 0]))
            self.crossed[home, content] = max(self.crossed[home, content], rest)
            missed[home] += rest * bits
            misses += rest
        return transfers, missed, misses

    def count(self, cells, requests):
        self.requests[:] = 0
        for user, content in requests:
            self.requests[cells[user, 0], content] += 1
        self.fast += (self.requests - self.fast) / self.config.fast_slots
        self.slow += (self.requests - self.slow) / self.config.slow_slots

    def doubled(self, sites):
        """What cells hold that their nearest other cell holds too."""
        if len(sites) == 1:
            return 0
        neighbour = cdist(sites, sites).argsort(axis=1)[:, 1]
        return (np.minimum(self.placement, self.placement[neighbour]) @ self.sizes).sum()
