"""From observations and the config to the network's inputs."""

import math
from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray
from cache_envs.compiled.jit import compiled, with_fixed_types
from cache_envs.demand.markov import new_chain
from cache_envs.demand.shot_noise import rise_slots
from cache_envs.layout import Layout
from cache_envs.models.small_cell.clock import PARTS, clock
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.cost.prices import Prices, prices, slowed, wire_tiers
from cache_envs.models.small_cell.observe.central import CLOCK_SLOTS
from zoo.networks.generalist.counts import (
    COUNTS,
    OF_CONTENT,
    OF_COUNTS,
    PAIR_INPUTS,
    SOURCES,
    read_counts,
)
from zoo.networks.generalist.reach import Reach, link_up
from zoo.networks.generalist.room import Room, zeroed

F = np.float32
OF_CELL, OF_CONFIG, OF_DAY, OF_CLOCK = 8, 14, 9, 4
CELL_INPUTS = OF_COUNTS + OF_CELL + OF_CONFIG + OF_DAY + OF_CLOCK
DISCOUNT = 0.99
"""The worth of the next slot against this one."""
DRIFTING = ("restaurant", "social")


class Inputs(NamedTuple):
    sources: FloatArray
    """(envs, SOURCES, cells × contents)"""
    pairs: FloatArray
    """(envs, PAIR_INPUTS, cells × contents)"""
    cells: FloatArray
    """(envs, cells, CELL_INPUTS)"""
    units: FloatArray
    """(envs,) of money."""
    stakes: FloatArray
    """(envs, cells) what a fetch in the next slot costs, as seen from this one."""
    limits: FloatArray
    """(envs,) the most that a cell can fetch."""
    reach: Reach


class _Constants(NamedTuple):
    idle: Prices
    tiers: FloatArray
    memories: FloatArray
    rank: int
    full_rate_seconds: float
    request_unit: float
    slowness: FloatArray
    asked: FloatArray
    """(slots in a day,) a user's requests in a slot, or 0 where the config does not say."""
    by_phase: FloatArray
    by_clock: FloatArray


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


@with_fixed_types
@compiled
def _fill(
    out: Inputs,
    fixed: _Constants,
    counts: FloatArray,
    told: FloatArray,
    contents: FloatArray,
    link_cells: FloatArray,
    link_rates: FloatArray,
    phases: FloatArray,
    clocks: FloatArray,
) -> None:
    reach, cells = out.reach, counts.shape[2]
    for env in range(len(counts)):
        phase, of_cells = round(phases[env] * len(fixed.asked)) % len(fixed.asked), out.cells[env]
        counts[env] *= F(fixed.request_unit)
        given = counts[env], fixed.memories, told[env], contents[env], reach.sizes[env], fixed.rank
        share, totals = read_counts(*given, out.sources[env], out.pairs[env], of_cells)
        links = np.clip(np.rint(link_cells[env] * cells), -1, cells - 1).astype(np.int64)
        residents = np.zeros(cells)
        for home in links[:, 0]:
            residents[max(home, 0)] += home >= 0
        loads = fixed.asked[phase] * residents
        if not fixed.asked[phase]:
            loads = 0.5 * (totals[1] + totals[2]) + 0.02 * totals[2].mean() + 1e-3
        asked = (loads / np.maximum(residents, 1))[np.maximum(links[:, 0], 0)]
        airtime = fixed.full_rate_seconds / np.maximum(link_rates[env], F(1e-9))
        now = slowed(fixed.idle, fixed.slowness[phase])
        unit = link_up(reach, env, links, airtime, asked, counts[env, 1], fixed.tiers, now, share)
        out.units[env], out.limits[env] = unit, now.slot_seconds / now.crossing_seconds
        rise = fixed.slowness[(phase + 1) % len(fixed.asked)] / fixed.slowness[phase]
        out.stakes[env] = DISCOUNT * rise * reach.fetch[env]
        for cell in range(cells):
            row, load, audience = (
                of_cells[cell, OF_COUNTS:],
                loads[cell] + 0.05,
                reach.audience[env, cell],
            )
            room = reach.rooms[env, min(cell, reach.rooms.shape[1] - 1)]
            row[0], row[1] = 0.5 * math.log(load), math.log(load / (loads.mean() + 0.05))
            row[2], row[3] = math.log(audience) - 2, 0.5 * math.log(room) - 1
            row[4] = 0.5 * math.log(reach.fetch[env, cell] / audience + 1e-3)
            row[5] = 0.5 * math.log(reach.storage[env] / audience + 1e-3) + 1
            row[6] = math.log((totals[0, cell] + 0.5) / (load + 0.5))
            row[7] = math.log((totals[5, cell] + 0.1) / (totals[3, cell] + 0.1))
            row[OF_CELL:-OF_CLOCK] = fixed.by_phase[phase]
            row[-OF_CLOCK:] = fixed.by_clock[round(clocks[env] * CLOCK_SLOTS) % CLOCK_SLOTS]


class Reader:
    """Makes the inputs for one config."""

    def __init__(self, config: SmallCellConfig, layout: Layout) -> None:
        self.config, self.layout, times = config, layout, clock(config)
        part = config.remembered_days * config.day_slots / PARTS
        memories = 1, config.fast_slots, config.slow_slots, part, PARTS * part, part
        self.fixed = _Constants(
            idle=prices(config),
            tiers=wire_tiers(config),
            memories=np.array(memories, F),
            # Cells overlap, so the contents at the margin rank at about twice a cell's capacity.
            rank=min(math.ceil(2 * config.capacities.mean()), (config.num_contents + 1) // 2),
            full_rate_seconds=config.content_bits / layout.parts["link_rates"].unit,
            request_unit=layout.parts["slow"].unit,
            slowness=times.slowness,
            asked=times.load * config.requests_per_user * (not config.trace),
            by_phase=_by_phase(config),
            by_clock=_by_clock(config),
        )
        self.laws = new_chain(config, 0).laws if "state" in layout.parts else None
        self.rooms = config.cache_capacities[None, : config.num_deciding].astype(F)

    def _told(self, seen: dict[str, FloatArray], contents: FloatArray) -> FloatArray:
        """The popularity as far as the observation states it. Fills in the contents' ages too."""
        told = np.zeros(seen["slow"].shape, F)
        if "ages" in seen:
            kinds = np.rint(seen["kinds"] * self.layout.parts["kinds"].unit).astype(np.int64)
            rises = rise_slots(self.config).take(kinds, mode="clip")
            lived = seen["ages"] * self.layout.parts["ages"].unit / rises
            contents[:, 1], contents[:, 2] = 0.5 * np.log(lived + 0.02), 0.5 * np.log(rises) - 1
            contents[:, 3] = 0.5 * np.log(lived * rises + 0.5) - 1
            told[:] = (lived * np.exp(-lived) / rises)[:, None]
        if self.laws is not None:
            told[:] = (seen["state"] @ self.laws)[:, None]
        if "popularity" in seen:
            told[:] = seen["popularity"]
        return told

    def __call__(self, observations: FloatArray, room: Room = zeroed) -> Inputs:
        seen = self.layout.views(observations)
        (envs, cells, size), links = seen["slow"].shape, seen["link_cells"].shape
        counts = room("counts", (envs, COUNTS, cells, size))
        counts[:, 3:] = 0
        counts[:, 0], counts[:, 1], counts[:, 2] = seen["requests"], seen["fast"], seen["slow"]
        if (days := seen.get("earlier_days")) is not None:
            counts[:, 3], counts[:, 4], counts[:, 5] = days[:, :, 0], days.mean(2), days[:, :, 1]
        contents, sizes = np.zeros((envs, OF_CONTENT, size), F), seen["sizes"].copy()
        contents[:, 0] = 0.5 * np.log(sizes + F(1e-2))
        if "time_left" in seen:
            contents[:, 4] = 2 / np.maximum(seen["time_left"] * self.config.lifetime_slots, 1)
        reach = Reach(
            *(np.empty(links, np.int64), np.empty(links, F), np.empty(links[:2], np.int64)),
            *(np.empty((envs, cells), F), np.empty((envs, cells), F), np.empty(envs, F)),
            held=seen["placement"].copy(),
            at_hand=np.minimum(seen["placement"] + seen["crossed"], F(1)),
            sizes=sizes,
            rooms=self.rooms.repeat(envs, axis=0),
        )
        out = Inputs(
            sources=room("sources", (envs, SOURCES, cells * size)),
            pairs=room("pairs", (envs, PAIR_INPUTS, cells * size)),
            cells=np.empty((envs, cells, CELL_INPUTS), F),
            units=np.empty(envs, F),
            stakes=np.empty((envs, cells), F),
            limits=np.empty(envs),
            reach=reach,
        )
        phases = seen["phase"] if "phase" in seen else np.zeros(envs, F)
        rest = (
            each.copy() for each in (seen["link_cells"], seen["link_rates"], phases, seen["clock"])
        )
        _fill(out, self.fixed, counts, self._told(seen, contents), contents, *rest)
        return out
