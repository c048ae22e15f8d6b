"""Slots computed from docs/model.md alone. The environment gives only its random draws."""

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
from cache_envs.tasks import TASKS
from tests.cache_envs.models.small_cell.reference import place_coded, place_whole
from tests.cache_envs.models.small_cell.running import last_requests, seen, world

PAGE = (Path(__file__).parents[4] / "docs" / "model.md").read_text("utf-8")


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
    r, active = np.zeros(d.shape), set(d.argmin(axis=1))
    power, noise = (10 ** (p[name] / 10) for name in ("transmit_power_dbm", "noise_dbm"))
    for u, away in enumerate(d):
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


def placed(p, action, kept, s, limit):
    """(cells, contents) what is held after the action."""
    capacities = np.broadcast_to(p["cache_size"], len(action))
    place = place_coded if p.get("coded", True) else place_whole
    return np.array(
        [place(*row, s, q, limit) for *row, q in zip(action, kept, capacities, strict=True)]
    )


def own_costs(p, slot, action, kept, s, d, r, requests):
    """Each cell's three terms, and what it has at hand for the next slot."""
    cells, users, length, b = len(action), len(d), p["slot_seconds"], p["content_bits"]
    (loads, slownesses), home = day(p), d.argmin(axis=1)
    phi = slownesses[slot % len(slownesses)]
    beta = phi * b / p["backhaul_rate_bps"]
    x = placed(p, action, kept, s, length / beta)
    fetched = (x - kept).clip(0) @ s

    t, missed, free = np.zeros((cells, cells)), np.zeros(cells), np.zeros(x.shape)
    for u, j in requests:
        rest = 1.0
        for c in sorted(np.flatnonzero(r[u]), key=lambda c: (-r[u, c], d[u, c])):
            rest -= (piece := min(x[c, j], rest))
            t[home[u], c] += s[j] * b * piece / r[u, c]
        t[home[u], home[u]] += s[j] * b * rest / r[u, home[u]]
        missed[home[u]] += s[j] * rest
        free[home[u], j] = max(free[home[u], j], rest)
    queued = 1 + beta * (missed + fetched) / length
    delay = t @ (1 + t.sum(axis=0) / length) + beta * missed * queued

    mean = users * p["requests_per_user"]
    crowd = 1 + loads * mean / cells * (1 + (0.28 + cells / users) * (1 - 1 / cells))
    times = b / 5 / p["bandwidth_hz"], slownesses * b / p["backhaul_rate_bps"]
    usual = np.mean(loads * sum(each * (1 + each * crowd / length) for each in times))
    terms = (
        p["delay_weight"] * delay / (mean * usual),
        p["backhaul_weight"] * phi * (missed + fetched) / (mean * np.mean(loads * slownesses)),
        p["cache_weight"] * (x @ s) / np.broadcast_to(p["cache_size"], cells).sum(),
    )
    return np.array(terms), x + free


CASES = {env_id: task.settings for env_id, task in TASKS.items()} | {
    "SmallCellCity-v0": TASKS["SmallCellCity-v0"].settings
    | {"num_cells": 10, "num_users": 30, "num_contents": 60, "num_clusters": 2, "area_m": 600},
    "a slow backhaul": {"backhaul_rate_bps": 2e6},
    "whole contents on a slow backhaul": {"backhaul_rate_bps": 2e6, "coded": False},
    "umi beyond the break point": {"path_loss": "umi", "area_m": 900, "reception_radius_m": 500},
}


@pytest.mark.parametrize("changed", CASES.values(), ids=CASES)
def test_slots_from_the_equations(changed):
    """With a day, all of its slots. Positions, sizes and new contents are draws too."""
    env, p, draw = gym.make(MAIN_ENV, **changed), stated() | changed, np.random.default_rng(0)
    env.reset(seed=5)
    state, kept = world(env), np.zeros((int(p["num_cells"]), int(p["num_contents"])))
    for slot in range(max(len(day(p)[0]), 8)):
        d, s = cdist(state.network.users[0], state.network.sites[0]), seen(env)["sizes"]
        gains = np.minimum(1, d ** -p["path_loss_exponent"])
        if p.get("path_loss") == "umi":
            gains = umi_gains(p["carrier_ghz"], d, state.network.keys[0])
        action = draw.uniform(-1, 1, kept.shape).astype(np.float32)
        _, reward, _, _, info = env.step(action.ravel())
        key = rng.derive_all(rng.subkeys(state.keys, FADING), np.array([slot]))
        r = rates(p, d, gains, -np.log(rng.uniforms(key, len(d), len(state.network.gain[0]))[0]))
        terms, kept = own_costs(p, slot, action, kept, s, d, r, last_requests(env))
        kept *= 1 - seen(env)["replaced"]
        found = [info[name] for name in ("delay_cost", "backhaul_cost", "cache_cost")]
        assert [*found, -reward] == pytest.approx([*terms.sum(axis=1), terms.sum()], rel=1e-4)
        assert state.service.cell_costs[0] == pytest.approx(terms.T, rel=1e-4, abs=1e-6)
