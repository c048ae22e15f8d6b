"""A slot's cost: by hand, against the plain statement in `reference`, and its scale."""

import numpy as np
import pytest

from cache_envs.compiled import rng
from cache_envs.models.small_cell.slot import FADING
from tests.cache_envs.models.small_cell.reference import Reference, links
from tests.cache_envs.models.small_cell.running import (
    hold,
    last_requests,
    seen,
    started,
    started_batch,
    world,
)


def test_a_slot_worked_by_hand(tmp_path):
    """One cell, two requests per slot. A content takes 0.25 s on the air and 2 s on the backhaul.

    With empty caches a request meets a load of 3, so the price of delay is set by
    0.25 (1 + 0.75/20) + 2 (1 + 6/20) = 2.859375 s a request.
    """
    path = tmp_path / "log.txt"
    path.write_text("a\na\na\nb\nb\nb\n")
    radio = {"min_efficiency": 4, "max_efficiency": 4, "bandwidth_hz": 20e6}
    sizes = {"content_bits": 20e6, "backhaul_rate_bps": 10e6, "slot_seconds": 20, "cache_size": 2}
    weights = {"delay_weight": 0.5, "backhaul_weight": 0.5, "cache_weight": 0.05}
    env = started(trace=path, split="all", requests_per_slot=2, **radio, **sizes, **weights)

    # Two misses: 0.5 (1 + 0.5/20) s on the air and 4 (1 + 4/20) s on the backhaul.
    info = hold(env, 0.0)
    assert info["delay_seconds"] == pytest.approx(5.3125 / 2)
    assert info["delay_cost"] == pytest.approx(0.5 * 5.3125 / 5.71875)
    assert (info["backhaul_cost"], info["cache_cost"], info["misses"]) == (0.5, 0, 2)

    # Half of `a` is kept for free, and 1.5 are missed: 0.5125 + 3 (1 + 3/20) s.
    info = hold(env, 0.5)
    assert info["delay_cost"] == pytest.approx(0.5 * 3.9625 / 5.71875)
    assert (info["backhaul_cost"], info["cache_cost"]) == pytest.approx((0.375, 0.0125))
    assert (info["fetched_bits"], info["backhaul_bits"], info["hit_ratio"]) == (0, 30e6, 0.25)

    # All that was missed is kept, and both requests hit.
    info = hold(env, 1.0)
    assert info["delay_cost"] == pytest.approx(0.5 * 0.5125 / 5.71875)
    assert (info["backhaul_cost"], info["cache_cost"], info["hit_ratio"]) == (0, 0.05, 1)


def random_settings(draw):
    cells = int(draw.integers(1, 8))
    choices = {
        "num_users": [1, 5, 14],
        "num_contents": [1, 4, 11],
        "coded": [True, False],
        "size_spread": [0, 0.8],
        "area_m": [3, 200, 900],
        "reception_radius_m": [0, 100, 1000],
        "max_links": [1, 2, 4],
        "max_heard": [4, 8],
        "speed_mps": [0, 2],
        "spectrum": ["reuse", "reuse", "rsrp"],
        "fading": [True, True, False],
        "path_loss_exponent": [2.5, 4],
        "num_antennas": [1, 64],
        "min_efficiency": [0.1, 1],
        "max_efficiency": [8, 30],
        "backhaul_rate_bps": [1.3e6, 10e6],
        "requests_per_user": [0.3, 3],
        "demand": ["restaurant", "zipf"],
        "fast_slots": [1, 5],
        "backhaul_weight": [0.5, 2],
    }
    settings = {name: values[draw.integers(len(values))] for name, values in choices.items()}
    return settings | {"num_cells": cells, "cache_size": draw.uniform(0.5, 5, cells)}


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_agrees_with_a_plain_statement_of_the_slot(seed):
    draw = np.random.default_rng(seed)
    env = started(seed, **random_settings(draw))
    config, state = env.config, world(env)
    sites, users, band = state.network.sites[0], state.network.users[0], state.network.band[0]
    reference = Reference(config, state.prices, seen(env)["sizes"])
    steady = np.ones((config.num_users, config.max_heard))
    for slot in range(6):
        key = rng.subkeys(rng.subkeys(state.keys, FADING), slot)
        fading = -np.log(rng.uniforms(key, *steady.shape)[0]) if config.fading else steady
        cells, rates = links(config, sites, users, band, fading)
        action = draw.uniform(-1.3, 1.3, env.action_space.shape).astype(np.float32)
        observation, *_, info = env.step(action)

        expected = reference.step(action.astype(float), sites, cells, rates, last_requests(env))
        for name, value in expected.items():
            unit = config.content_bits if name.endswith("bits") else 1
            assert info[name] == pytest.approx(value, rel=1e-4, abs=1e-5 * unit), name
        parts = env.layout.read(observation)
        for name in ("placement", "crossed", "requests", "fast", "slow"):
            np.testing.assert_allclose(
                parts[name], getattr(reference, name), 1e-5, 1e-5, err_msg=name
            )
        cells, rates = links(config, sites, users, band, steady)
        np.testing.assert_allclose(parts["link_cells"], cells, atol=1e-5)
        np.testing.assert_allclose(parts["link_rates"], rates, rtol=1e-5)
        np.testing.assert_allclose(parts["capacities"], config.cache_size, rtol=1e-5)
        assert parts["clock"] == pytest.approx(slot + 1)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"num_cells": 1, "num_users": 4},
        {"num_cells": 32, "num_users": 128, "area_m": 400},
        {"requests_per_user": 8},
        {"backhaul_rate_bps": 100e6},
        {"spectrum": "rsrp"},
        {"size_spread": 0.5},
    ],
    ids=str,
)
def test_a_slot_costs_about_one_with_empty_caches(settings):
    envs = started_batch(64, **settings)
    infos = [hold(envs, 0.0) for _ in range(10)]
    mean = {name: np.mean([info[name] for info in infos]) for name in infos[0]}
    assert mean["backhaul_cost"] == pytest.approx(0.5, rel=0.06)
    assert mean["delay_cost"] + mean["backhaul_cost"] == pytest.approx(1, rel=0.2)
    assert (mean["cache_cost"], mean["hit_ratio"]) == (0, 0)


@pytest.mark.parametrize("seed", range(6))
def test_each_pairs_saving_is_that_of_serving_the_slot_again(seed):
    draw, widths = np.random.default_rng(seed), (1.0, 0.1)
    env = started(seed, **random_settings(draw) | {"fading": False})
    config, state, model = env.config, world(env), env.unwrapped.episodes.model
    sites, users, band = state.network.sites[0], state.network.users[0], state.network.band[0]
    reference, model.widths = Reference(config, state.prices, seen(env)["sizes"]), widths
    served = links(config, sites, users, band, np.ones((config.num_users, config.max_heard)))
    env.step(action := draw.uniform(-1.3, 1.3, env.action_space.shape).astype(np.float32))
    fetched = reference.place(action.reshape(reference.placement.shape).astype(float))
    reference.place, held = lambda _: fetched, reference.placement.copy()

    def cost(pair, fraction):
        reference.placement[:] = held
        reference.placement[pair] = fraction
        info = reference.step(action, sites, *served, last_requests(env))
        return info["delay_cost"] + info["backhaul_cost"]

    for found, width in zip(model.savings[:, 0], widths, strict=True):
        for pair, own in np.ndenumerate(held):
            low, high = max(own - width, 0), min(own + width, 1)
            expected = (cost(pair, low) - cost(pair, high)) / (high - low)
            assert found[pair] == pytest.approx(expected, rel=1e-3, abs=1e-5)
