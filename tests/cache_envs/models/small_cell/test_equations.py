"""Slots computed from docs/explanations/model.md alone, given only the random draws."""

import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from cache_envs.compiled import rng
from cache_envs.models.small_cell.clock import HOURLY_LOAD
from cache_envs.models.small_cell.slot import FADING
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import SCENARIOS, TASKS
from tests.cache_envs.models.small_cell.reference import place_coded, place_whole
from tests.cache_envs.models.small_cell.running import last_requests, seen, world

PAGE = (Path(__file__).parents[4] / "docs/explanations/model.md").read_text("utf-8")


def stated():
    """Each setting on the page, with the default that the page gives."""
    rows = re.findall(r"^\| \$.*\| (`.*`) \| ([-\d.e, ]+) \|$", PAGE, re.MULTILINE)
    return {
        name.strip("`"): float(value)
        for names, values in rows
        for name, value in zip(names.split(", "), values.split(", "), strict=True)
    } | {name: float(value) for name, value in re.findall(r"`(\w+)` \(([\d.]+)\)", PAGE)}


def test_the_pages_defaults_are_the_environments():
    values = stated()
    assert len(values) > 30
    assert values == {name: getattr(make_config(MAIN_ENV), name) for name in values}


def umi_gains(f, d, key):
    """(users, cells). A link's two draws come from the network's key."""
    keys = rng.derive_all(np.full(d.size, key), np.arange(d.size))
    sight = rng.uniforms(keys, 1).reshape(d.shape)
    shadow = np.reshape([rng.normal(each, 1) for each in keys], d.shape)
    chance = np.minimum(18 / d, 1) * (1 - np.exp(-d / 36)) + np.exp(-d / 36)
    space, bend = np.log10(np.hypot(d.clip(10), 8.5)), np.log10(np.hypot(60 * f, 8.5))
    clear = 32.4 + 21 * space + (40 - 21) * (space - bend).clip(0) + 20 * np.log10(f)
    hidden = np.maximum(clear, 22.4 + 35.3 * space + 21.3 * np.log10(f))
    return 10 ** (-np.where(sight < chance, clear + 4 * shadow, hidden + 7.82 * shadow) / 10)


def rates(p, d, gains, fades):
    """(users, cells), with 0 where a cell does not serve."""
    there = np.flatnonzero(np.isfinite(d[:, 0]))
    r, active = np.zeros(d.shape), set(d[there].argmin(axis=1))
    power, noise = (10 ** (p[name] / 10) for name in ("transmit_power_dbm", "noise_dbm"))
    for u, away in zip(there, d[there], strict=True):
        heard = away.argsort()[: max((away <= p["reception_radius_m"]).sum(), 1)]
        heard = heard[: int(p["max_heard"])]
        got = power * gains[u, heard] * fades[u, : len(heard)]
        for c, signal in list(zip(heard, got, strict=True))[: int(p["max_links"])]:
            others = sum(g for k, g in zip(heard, got, strict=True) if k in active and k != c)
            sinr = p["num_antennas"] * signal / (noise + p["num_antennas"] ** 0.5 * others)
            efficiency = np.clip(np.log2(1 + sinr), p["min_efficiency"], p["max_efficiency"])
            r[u, c] = p["bandwidth_hz"] * efficiency
    return r


def day(p):
    """Each slot's load and slowness. A day begins at 03:00."""
    if not p.get("daily"):
        return np.ones(1), np.ones(1)
    hours = 3 + np.arange(p["slot_seconds"] / 2, 86_400, p["slot_seconds"]) / 3600
    load = np.interp(hours, np.arange(24) + 0.5, HOURLY_LOAD, period=24)
    return load / load.mean(), np.where((hours > 19) & (hours < 23), 1 / p["peak_backhaul"], 1)


def capacities(p):
    macro = [p["macro_cache_size"]] if p["macro_cache_size"] else []
    return np.append(np.broadcast_to(p["cache_size"], int(p["num_cells"])), macro)


def placed(p, action, kept, s, limit):
    """(caches, contents) what is held after the action. A scripted macro cache stays as it is."""
    place = place_coded if p.get("coded", True) else place_whole
    rows = zip(action, kept, capacities(p), strict=False)
    return np.vstack([*(place(*row, s, q, limit) for *row, q in rows), kept[len(action) :]])


def wired(p, sites):
    """For each cell, its wired caches in order, each with its shares of delay and price."""
    nearest = cdist(sites, sites).argsort(axis=1, kind="stable")[
        :, 1 : 1 + int(p["wire_neighbours"])
    ]
    macro = [(len(sites), p["macro_delay"], p["macro_price"])] if p["macro_cache_size"] else []
    return [[(c, p["wire_delay"], p["wire_price"]) for c in row] + macro for row in nearest]


def by_rule(p, at_hand, asked, s):
    """What the macro cache keeps."""
    held, room = at_hand.clip(0, 1), p["macro_cache_size"]
    for j in np.argsort(asked, kind="stable"):
        if (excess := held @ s - room) > 1e-6:
            held[j] = max(held[j] - excess / s[j], 0) if p.get("coded", True) else 0
    return held


def own_costs(p, slot, action, kept, s, d, r, requests, wires):
    """Each cache's three terms, what it has at hand next, and what was asked of the macro cache."""
    cells, length, b = int(p["num_cells"]), p["slot_seconds"], p["content_bits"]
    users = len(d) * (0.8 if p.get("cell_layout") == "road" else 1)
    (loads, slownesses), home = day(p), d.argmin(axis=1)
    phi = slownesses[slot % len(slownesses)]
    beta = phi * b / p["backhaul_rate_bps"]
    x = placed(p, action, kept, s, length / beta)
    fetched = (x - kept).clip(0) @ s

    (t, carried), missed = np.zeros((2, len(x), len(x))), np.zeros(len(x))
    free, asked = np.zeros(x.shape), np.zeros(len(s))
    for u, j in requests:
        rest, h = 1.0, home[u]
        for c in sorted(np.flatnonzero(r[u]), key=lambda c: (-r[u, c], d[u, c])):
            rest -= (piece := min(x[c, j], rest))
            t[h, c] += s[j] * b * piece / r[u, c]
        t[h, h] += s[j] * b * rest / r[u, h]
        free[h, j] = max(free[h, j], rest)
        for c, *_ in wires[h]:
            asked[j] += rest * (c == cells)
            if c == cells or not r[u, c]:
                rest -= (piece := min(x[c, j], rest))
                carried[h, c] += s[j] * piece
        missed[h] += s[j] * rest
        free[cells:, j] = np.maximum(free[cells:, j], rest)
    queued = 1 + beta * (missed + fetched) / length
    delay, traffic = (
        t @ (1 + t.sum(axis=0) / length) + beta * missed * queued,
        phi * (missed + fetched),
    )
    for h, own in enumerate(wires):
        for c, slow, price in own:
            busy = slow * beta / phi * carried[h, c]
            delay[h] += busy * (1 + busy / length)
            traffic[h] += price * carried[h, c]

    mean = users * p["requests_per_user"]
    crowd = 1 + loads * mean / cells * (1 + (0.28 + cells / users) * (1 - 1 / cells))
    times = b / 5 / p["bandwidth_hz"], slownesses * b / p["backhaul_rate_bps"]
    usual = np.mean(loads * sum(each * (1 + each * crowd / length) for each in times))
    terms = (
        p["delay_weight"] * delay / (mean * usual),
        p["backhaul_weight"] * traffic / (mean * np.mean(loads * slownesses)),
        p["cache_weight"] * (x @ s) / capacities(p).sum(),
    )
    return np.array(terms), x + free * p.get("observe_misses", True), asked


CASES = {env_id: task.settings for env_id, task in (TASKS | SCENARIOS).items()} | {
    "SmallCellCity-v0": TASKS["SmallCellCity-v0"].settings
    | {"num_cells": 10, "num_users": 30, "num_contents": 60, "num_clusters": 2, "area_m": 600},
    "a slow backhaul": {"backhaul_rate_bps": 2e6},
    "whole contents on a slow backhaul": {"backhaul_rate_bps": 2e6, "coded": False},
    "umi beyond the break point": {"path_loss": "umi", "area_m": 900, "reception_radius_m": 500},
    "wires at the peak": TASKS["SmallCellDaily-v0"].settings | {"wire_neighbours": 3},
    "a coded macro cache": {"wire_neighbours": 2, "macro_cache_size": 4, "size_spread": 0.5},
    "a macro cache in the action": {"macro_cache_size": 9, "macro_control": "action"},
    "expiry": {"lifetime_slots": 3, "macro_cache_size": 4},
    "hits only": {"observe_misses": False, "wire_neighbours": 4},
}
CASES["SmallCellWired-v0"] = CASES["SmallCellWired-v0"] | {"cell_layout": "random"}  # It has ties.


@pytest.mark.parametrize("changed", CASES.values(), ids=CASES)
def test_slots_from_the_equations(changed):
    """With a day, all of its slots. Positions, sizes and new contents are draws too."""
    env, p, draw = gym.make(MAIN_ENV, **changed), stated() | changed, np.random.default_rng(0)
    env.reset(seed=5)
    state, kept = world(env), np.zeros((len(capacities(p)), int(p["num_contents"])))
    wires, slow = wired(p, state.network.sites[0]), 0
    deciding = env.action_space.shape[0] // kept.shape[1]
    for slot in range(max(len(day(p)[0]), 8)):
        d, s = cdist(state.network.users[0], state.network.sites[0]), seen(env)["sizes"]
        gains = np.minimum(1, d ** -p["path_loss_exponent"])
        if p.get("path_loss") == "umi":
            gains = umi_gains(p["carrier_ghz"], d, state.network.keys[0])
        action = draw.uniform(-1, 1, kept[:deciding].shape).astype(np.float32)
        lasting = seen(env).get("time_left", 2) > 1.5
        _, reward, _, _, info = env.step(action.ravel())
        key = rng.derive_all(rng.subkeys(state.keys, FADING), np.array([slot]))
        r = rates(p, d, gains, -np.log(rng.uniforms(key, len(d), len(state.network.gain[0]))[0]))
        terms, kept, asked = own_costs(p, slot, action, kept, s, d, r, last_requests(env), wires)
        kept *= (1 - seen(env)["replaced"]) * lasting
        slow += (asked - slow) / 25
        if deciding < len(kept):
            # Contents that were asked for equally may go in any order.
            expected, kept[-1] = by_rule(p, kept[-1], slow, s), seen(env)["placement"][-1]
            assert kept[-1] @ (s * slow) == pytest.approx(expected @ (s * slow), rel=1e-4)
        found = [info[name] for name in ("delay_cost", "backhaul_cost", "cache_cost")]
        assert [*found, -reward] == pytest.approx([*terms.sum(axis=1), terms.sum()], rel=1e-4)
        assert state.service.cell_costs[0] == pytest.approx(terms.T, rel=1e-4, abs=1e-6)
