"""Slots computed from docs/model.md alone. The environment gives only its random draws."""

import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from cache_envs.compiled import rng
from cache_envs.models.small_cell.slot import FADING
from cache_envs.registry import MAIN_ENV, make_config
from tests.cache_envs.models.small_cell.running import last_requests, world

PAGE = (Path(__file__).parents[4] / "docs" / "model.md").read_text("utf-8")


def stated():
    """Each setting in the page's tables, with the default that the page gives."""
    rows = re.findall(r"^\| \$.*\| (`.*`) \| ([-\d.e, ]+) \|$", PAGE, re.MULTILINE)
    return {
        name.strip("`"): float(value)
        for names, values in rows
        for name, value in zip(names.split(", "), values.split(", "), strict=True)
    }


def test_the_pages_defaults_are_the_environments():
    values = stated() | {k: float(v) for k, v in re.findall(r"`(\w+)` \(([\d.]+)\)", PAGE)}
    assert len(values) > 30
    assert values == {name: getattr(make_config(MAIN_ENV), name) for name in values}


def rates(p, d, fades):
    """(users, cells), with 0 where a cell does not serve."""
    r, active = np.zeros(d.shape), set(d.argmin(axis=1))
    power, noise = (10 ** (p[name] / 10) for name in ("transmit_power_dbm", "noise_dbm"))
    for u, away in enumerate(d):
        heard = away.argsort()[: max((away <= p["reception_radius_m"]).sum(), 1)]
        heard = heard[: int(p["max_heard"])]
        got = (
            power * np.minimum(1, away[heard] ** -p["path_loss_exponent"]) * fades[u, : len(heard)]
        )
        for c, signal in list(zip(heard, got, strict=True))[: int(p["max_links"])]:
            others = sum(g for k, g in zip(heard, got, strict=True) if k in active and k != c)
            sinr = p["num_antennas"] * signal / (noise + p["num_antennas"] ** 0.5 * others)
            efficiency = np.clip(np.log2(1 + sinr), p["min_efficiency"], p["max_efficiency"])
            r[u, c] = p["bandwidth_hz"] * efficiency
    return r


def projected(asked, capacity):
    return (asked - brentq(lambda cut: (asked - cut).clip(0).sum() - capacity, 0, 1)).clip(0)


def own_costs(p, action, kept, d, fades, requests):
    """Each cell's three terms, and what it has at hand for the next slot."""
    cells, users, slot, b = len(action), len(d), p["slot_seconds"], p["content_bits"]
    beta, r, home = b / p["backhaul_rate_bps"], rates(p, d, fades), d.argmin(axis=1)
    w = np.array([projected((a + 1) / 2, p["cache_size"]) for a in action])
    growth = (w - kept).clip(0)
    fetched = np.minimum(growth.sum(axis=1), slot / beta)
    x = w - growth * (1 - fetched / growth.sum(axis=1))[:, None]

    t, missed, free = np.zeros((cells, cells)), np.zeros(cells), np.zeros(x.shape)
    for u, j in requests:
        rest = 1.0
        for c in sorted(np.flatnonzero(r[u]), key=lambda c: (-r[u, c], d[u, c])):
            rest -= (piece := min(x[c, j], rest))
            t[home[u], c] += b * piece / r[u, c]
        t[home[u], home[u]] += b * rest / r[u, home[u]]
        missed[home[u]] += rest
        free[home[u], j] = max(free[home[u], j], rest)
    delay = t @ (1 + t.sum(axis=0) / slot) + beta * missed * (1 + beta * (missed + fetched) / slot)

    load = users * p["requests_per_user"]
    crowd = 1 + load / cells * (1 + (0.28 + cells / users) * (1 - 1 / cells))
    usual = sum(each * (1 + each * crowd / slot) for each in (b / 5 / p["bandwidth_hz"], beta))
    terms = (
        p["delay_weight"] * delay / (load * usual),
        p["backhaul_weight"] * (missed + fetched) / load,
        p["cache_weight"] * x.sum(axis=1) / (cells * p["cache_size"]),
    )
    return np.array(terms), x + free


@pytest.mark.parametrize("changed", [{}, {"backhaul_rate_bps": 2e6}])
def test_slots_from_the_equations(changed):
    env, draw, kept = gym.make(MAIN_ENV, **changed), np.random.default_rng(0), 0.0
    env.reset(seed=5)
    state = world(env)
    d = cdist(state.network.users[0], state.network.sites[0])
    for slot in range(3):
        action = draw.uniform(-1, 1, (8, 50)).astype(np.float32)
        _, reward, _, _, info = env.step(action.ravel())
        key = rng.derive_all(rng.subkeys(state.keys, FADING), np.array([slot]))
        fades = -np.log(rng.uniforms(key, 32, 8)[0])
        terms, kept = own_costs(stated() | changed, action, kept, d, fades, last_requests(env))
        found = [info[name] for name in ("delay_cost", "backhaul_cost", "cache_cost")]
        assert [*found, -reward] == pytest.approx([*terms.sum(axis=1), terms.sum()], rel=1e-4)
        assert state.service.cell_costs[0] == pytest.approx(terms.T, rel=1e-4, abs=1e-9)
