"""Cells take turns to schedule what they hold in each coming slot, as prices and demand change."""

import math
from typing import NamedTuple

import numpy as np

from baselines.links import users_in_reach
from baselines.small_cell.filling import fill_cell
from baselines.small_cell.marginal import Offers, add_gain
from baselines.small_cell.planning import Scene
from cache_envs.arrays import BoolArray, FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.models.small_cell.cost.prices import Prices


class Outlook(NamedTuple):
    """The coming slots, which fall into a few stages of like demand."""

    demand: FloatArray
    """(stages, cells, contents) requests in a slot."""
    miss_price: float
    stage: IntArray
    """(slots,)"""
    weight: FloatArray
    """(slots,) a slot's misses cost this many times its stage's demand at `miss_price`."""
    fetch_price: FloatArray
    """(slots,)"""
    lifetime: int
    """Of a version, if contents expire."""


@compiled
def best_paths(
    worth: FloatArray, fetch_price: FloatArray, at_hand: FloatArray, ends: BoolArray, count: int
) -> IntArray:
    """(count, slots) the content that each unit of capacity holds in each slot, or -1.

    Each unit in turn takes the best path that is left, by dynamic programming: it earns the
    (slots, contents) `worth` of what it holds, and pays for each fetch. `worth` is used up.

    Args:
        ends: (slots, contents) whether a version expires with that slot.
    """
    slots, contents = worth.shape
    paths, value = np.full((count, slots), -1), np.zeros((slots + 1, contents))
    onward = np.full(slots + 1, -1)
    for path in paths:
        free = 0.0  # What the unit can earn from the next slot on, if it enters that empty.
        switch = np.zeros(slots + 1)
        for slot in range(slots - 1, -1, -1):
            onward[slot], best = -1, free
            for j in range(contents):
                value[slot, j] = worth[slot, j] + (
                    free if ends[slot, j] else max(value[slot + 1, j], free)
                )
            for j in range(contents):
                net = value[slot, j] - fetch_price[slot] * (1 - at_hand[j] if slot == 0 else 1.0)
                if net > best:
                    onward[slot], best = j, net
            free = switch[slot] = best
        held = -1
        for slot in range(slots):
            if held < 0 or ends[slot - 1, held] or value[slot, held] < switch[slot]:
                held = onward[slot]
            path[slot] = held
            if held >= 0:
                worth[slot, held] = -np.inf
    return paths


@compiled
def schedule(
    scene: Scene, offers: Offers, prices: Prices, outlook: Outlook, turns: IntArray, coded: bool
) -> FloatArray:
    """(cells, contents) the first slot of the schedule after these cells have had their turns."""
    stages, cells, contents = outlook.demand.shape
    starts, users = users_in_reach(offers.cache, cells)
    planned, first = np.empty(outlook.demand.shape), np.zeros((cells, contents))
    planned[:] = scene.placement
    gain, worth = np.empty((stages, contents)), np.empty((len(outlook.stage), contents))
    missing, slots_in = np.empty(contents), np.bincount(outlook.stage)
    usual_size = scene.sizes.sum() / max((scene.sizes > 0).sum(), 1)  # A log has empty rows.
    ends = np.zeros(worth.shape, np.bool_)
    for j, life in enumerate(scene.life):
        for slot in range(int(min(life, len(ends) + 1)) - 1, len(ends), outlook.lifetime):
            ends[slot, j] = True
    for cell in turns:
        gain[:] = 0
        for stage in range(stages):
            demand, held = outlook.demand[stage], planned[stage]
            for user in users[starts[cell] : starts[cell + 1]]:
                add_gain(offers, demand, held, user, cell, missing, gain[stage])
        for slot, stage in enumerate(outlook.stage):
            for j in range(contents):
                worth[slot, j] = outlook.weight[slot] * gain[stage, j] - prices.storage
        room = float(scene.capacities[cell])
        count = min(math.ceil(room / usual_size - 1e-6), contents) if usual_size else 0
        planned[:, cell], rank = 0, np.zeros(contents)
        for unit, path in enumerate(
            best_paths(worth, outlook.fetch_price, scene.at_hand[cell], ends, count)
        ):
            for slot, stage in enumerate(outlook.stage):
                if path[slot] >= 0:
                    planned[stage, cell, path[slot]] += 1 / slots_in[stage]
            if path[0] >= 0:
                rank[path[0]] = count - unit
        first[cell] = fill_cell(rank, scene.sizes, room, coded)
    return first
