"""From observations and the config to the network's inputs."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from cache_envs.arrays import FloatArray
from cache_envs.demand.markov import new_chain
from cache_envs.demand.shot_noise import rise_slots
from cache_envs.layout import Layout
from cache_envs.models.small_cell.clock import PARTS, clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import fetch_price, prices, slowed, wire_tiers
from cache_envs.models.small_cell.observe.central import CLOCK_SLOTS
from zoo.networks.generalist import counts as count
from zoo.networks.generalist.reach import Reach, find_reach, sum_by_cell

F = np.float32
OF_CONTENT, OF_CELL, OF_CONFIG, OF_DAY, OF_CLOCK = 5, 8, 14, 9, 4
PAIR_INPUTS = count.PAIR_INPUTS + OF_CONTENT
CELL_INPUTS = count.CELL_INPUTS + OF_CELL + OF_CONFIG + OF_DAY + OF_CLOCK
DISCOUNT = 0.99
"""The worth of the next slot against this one."""
DRIFTING = ("restaurant", "social")


class Inputs(NamedTuple):
    """A batch of networks. The first axis runs over the cells of one network after another.

    Prices are for a mean content, in the network's `unit` of money.
    """

    estimates: Tensor
    """(cells, ESTIMATES, contents) of the demand."""
    of_pairs: Tensor
    """(cells, contents, PAIR_INPUTS)"""
    of_cells: Tensor
    """(cells, CELL_INPUTS)"""
    held: Tensor
    """(cells, contents), like the next two."""
    at_hand: Tensor
    """The fraction that can be held without a fetch."""
    sizes: Tensor
    capacity: Tensor
    """(cells, 1), like all that follow."""
    decides: Tensor
    """0 for a macro cache that follows its own rule, and otherwise 1."""
    audience: Tensor
    unit: Tensor
    storage_price: Tensor
    fetch_price: Tensor
    next_fetch_price: Tensor
    """That of the next slot, discounted."""
    fetch_limit: Tensor


def _of_config(config: SmallCellConfig) -> list[float]:
    drawn = not config.trace
    return [
        *(2 * config.coded - 1, not drawn, config.daily, config.wired),
        drawn and config.demand == "shot-noise",
        config.observe_popularity != "no" or (drawn and config.demand == "markov"),
        drawn * (2 * config.shared_taste - 1),
        drawn * 2 * min(config.popularity_noise, 1),
        (drawn and config.demand in DRIFTING) * config.forgetting,
        config.daily_taste,
        config.commuting,
        bool(config.speed_mps or config.tracks),
        0.5 * math.log(min(config.num_cells, 32)) - 1,
        math.log(config.slow_slots / config.fast_slots / 5),
    ]


def _by_phase(config: SmallCellConfig) -> FloatArray:
    """(slots in a day, OF_CONFIG + OF_DAY) the config, and how load and price go on from there."""
    times, phases = clock(config), np.arange(config.day_slots)

    def ahead(values: FloatArray, slots: float) -> FloatArray:
        later = np.arange(1, 1 + math.ceil(4 * slots))
        weights = np.exp(-later / slots)
        mean = values[(phases[:, None] + later) % len(phases)] @ weights / weights.sum()
        return np.asarray(np.log(mean / values))

    columns = [np.log(times.slowness), np.log(times.load)]
    columns += [ahead(times.slowness, slots) for slots in (0.25, 1.5, 6)]
    columns += [ahead(times.load, slots) for slots in (2, 10)]
    left = (len(phases) / PARTS - 1) - phases % max(len(phases) // PARTS, 1)
    columns += [config.daily * np.exp(-left.clip(0) / slots) for slots in (1, 4)]
    fixed = np.tile(_of_config(config), (len(phases), 1))
    return np.hstack([fixed, np.array(columns).T], dtype=F)


def _by_clock(config: SmallCellConfig) -> FloatArray:
    """(CLOCK_SLOTS, OF_CLOCK) where in its period the demand is."""
    since = np.arange(CLOCK_SLOTS) % config.period
    columns = [np.exp(-since / slots) for slots in (1, config.fast_slots, config.slow_slots)]
    columns.append(np.exp((since + 1 - config.period) / 4))
    return np.asarray(np.array(columns).T * (not config.trace and config.demand in DRIFTING), F)


class Reader:
    """Makes the inputs for one config."""

    def __init__(self, config: SmallCellConfig, layout: Layout) -> None:
        self.config, self.layout, self.times = config, layout, clock(config)
        self.prices, self.tiers = prices(config), wire_tiers(config)
        self.by_phase, self.by_clock = _by_phase(config), _by_clock(config)
        self.capacities = config.cache_capacities
        part = config.remembered_days * config.day_slots / PARTS
        memories = 1, config.fast_slots, config.slow_slots, part, PARTS * part, part
        self.memories = np.array(memories, F)[:, None, None]
        # Cells overlap, so the contents at the margin rank at about twice a cell's capacity.
        self.rank = min(math.ceil(2 * config.capacities.mean()), (config.num_contents + 1) // 2)
        self.laws = new_chain(config, 0).laws if "state" in layout.parts else None

    def _counts(self, seen: dict[str, FloatArray]) -> FloatArray:
        """(COUNTS, envs, cells, contents) requests per slot."""
        counts = np.zeros((count.COUNTS, *seen["slow"].shape), F)
        counts[:3] = seen["requests"], seen["fast"], seen["slow"]
        if (days := seen.get("earlier_days")) is not None:
            counts[3:] = days[:, :, 0], days.mean(2), days[:, :, 1]
        return counts * F(self.layout.parts["slow"].unit)

    def _contents(self, seen: dict[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The (OF_CONTENT, envs, contents) inputs, and the popularity as far as it is stated."""
        inputs = np.zeros((OF_CONTENT, *seen["sizes"].shape), F)
        stated = np.zeros(seen["slow"].shape, F)
        inputs[0] = 0.5 * np.log(seen["sizes"] + 0.01)
        if "ages" in seen:
            kinds = np.rint(seen["kinds"] * self.layout.parts["kinds"].unit).astype(np.int64)
            rises = rise_slots(self.config).take(kinds, mode="clip")
            lived = seen["ages"] * self.layout.parts["ages"].unit / rises
            inputs[1], inputs[2] = 0.5 * np.log(lived + 0.02), 0.5 * np.log(rises) - 1
            inputs[3] = 0.5 * np.log(lived * rises + 0.5) - 1
            stated[:] = (lived * np.exp(-lived) / rises)[:, None]
        if self.config.lifetime_slots:
            inputs[4] = 2 / np.maximum(seen["time_left"] * self.config.lifetime_slots, 1)
        if self.laws is not None:
            stated[:] = (seen["state"] @ self.laws)[:, None]
        if "popularity" in seen:
            stated[:] = seen["popularity"]
        return inputs, stated

    def __call__(self, observations: FloatArray, device: torch.device) -> tuple[Inputs, Reach]:
        config, times, seen = self.config, self.times, self.layout.views(observations)
        (envs, cells, size), held, sizes = seen["slow"].shape, seen["placement"], seen["sizes"]
        counts, (of_contents, stated) = self._counts(seen), self._contents(seen)
        demand = count.read_counts(counts, self.memories, stated, sizes, self.rank)
        phase, slot = (
            np.rint(seen.get(name, np.zeros(envs)) * period).astype(int).reshape(-1, 1) % period
            for name, period in (("phase", config.day_slots), ("clock", CLOCK_SLOTS))
        )

        links = np.rint(seen["link_cells"] * cells).clip(-1, cells - 1).astype(np.int64)
        residents, totals = sum_by_cell(links[..., 0], cells), counts.sum(axis=3)
        load = times.load[phase] * config.requests_per_user * residents
        if config.trace:
            fast, slow = totals[count.FAST], totals[count.SLOW]
            load = (fast + slow) / 2 + 0.02 * slow.mean(axis=1, keepdims=True) + 1e-3
        rates = seen["link_rates"].clip(1e-9).astype(float) * self.layout.parts["link_rates"].unit
        now = slowed(self.prices, times.slowness[phase])
        reach = find_reach(
            links,
            airtime=config.content_bits / rates,
            requests=load / residents.clip(1),
            held=held,
            traffic=counts[count.FAST] * sizes[:, None],
            tiers=self.tiers,
            prices=now,
            share=demand.unit,
        )
        storage_price = now.storage / reach.unit
        rise = times.slowness[(phase + 1) % config.day_slots] / times.slowness[phase]
        rise -= (rise - 1) * (now.steady + now.prefetch) / np.maximum(fetch_price(now), 1e-300)

        load = load + 0.05
        columns = [
            *demand.cells,
            0.5 * np.log(load),
            np.log(load / load.mean(axis=1, keepdims=True)),
            np.log(reach.audience) - 2,
            0.5 * np.log(self.capacities[np.arange(cells).clip(0, config.num_deciding - 1)]) - 1,
            0.5 * np.log(reach.fetch_price / reach.audience + 1e-3),
            0.5 * np.log(storage_price / reach.audience + 1e-3) + 1,
            np.log((totals[count.LAST] + 0.5) / (load + 0.5)),
            np.log((totals[count.NEXT_PART] + 0.1) / (totals[count.THIS_PART] + 0.1)),
        ]
        of_cells = np.empty((envs, cells, CELL_INPUTS), F)
        for place, column in enumerate(columns):
            of_cells[..., place] = column
        of_cells[..., len(columns) :] = np.dstack([self.by_phase[phase], self.by_clock[slot]])
        of_pairs = np.concatenate([demand.pairs, of_contents[:, :, None].repeat(cells, axis=2)])

        by_cell = np.broadcast_arrays(
            self.capacities,
            np.arange(cells) < config.num_deciding,
            reach.audience,
            reach.unit,
            storage_price,
            reach.fetch_price,
            DISCOUNT * rise * reach.fetch_price,
            now.fetch_limit,
        )
        arrays = (
            demand.estimates.reshape(count.ESTIMATES, -1, size).swapaxes(0, 1),
            of_pairs.reshape(PAIR_INPUTS, -1, size).transpose(1, 2, 0),
            of_cells.reshape(-1, CELL_INPUTS),
            held.reshape(-1, size).copy(),
            np.minimum(held + seen["crossed"], 1).reshape(-1, size),
            sizes.repeat(cells, axis=0),
            *np.array(by_cell, F).reshape(len(by_cell), -1, 1),
        )
        return Inputs(*(torch.as_tensor(each, device=device) for each in arrays)), reach
