"""The radio network against stochastic geometry and the laws of its channel."""

import numpy as np
import pytest
from scipy import stats

from cache_envs.radio import count_subcarriers
from tests.cache_envs.models.small_cell.running import hold, seen, started, started_batch, world


@pytest.mark.parametrize("users_per_cell", [0.5, 1, 4])
def test_the_share_of_active_cells_is_that_of_a_poisson_voronoi_network(users_per_cell):
    size = {"num_cells": 2000, "num_users": int(2000 * users_per_cell), "num_contents": 1}
    envs = started_batch(6, area_m=4000, history=1, **size)
    expected = 1 - (1 + users_per_cell / 3.5) ** -3.5
    assert world(envs).network.active.mean() == pytest.approx(expected, abs=0.01)


def test_received_power_is_exponential_and_drawn_anew_each_slot():
    """Within 1 m there is no path loss, so the SNR is the fading times 1000."""
    radio = {"num_antennas": 1, "noise_dbm": -7, "min_efficiency": 1e-3, "max_efficiency": 64}
    env = started(num_cells=1, num_users=3000, area_m=1, cell_layout="grid", **radio)
    draws = []
    for _ in range(2):
        hold(env, 0.0)
        draws.append((2 ** (1 / world(env).network.airtime[0, 0]) - 1) / 1000)
    assert stats.kstest(np.concatenate(draws), "expon").pvalue > 0.001
    assert np.corrcoef(draws)[0, 1] == pytest.approx(0, abs=0.06)


def test_each_subcarrier_goes_to_the_cell_with_its_highest_rsrp():
    rsrp = np.array([[5, 1, 9, 4], [2, 3, 1, 3], [0, 0, 0, 0]])
    assert count_subcarriers(rsrp).tolist() == [3, 1, 0]


@pytest.mark.parametrize(("subcarriers", "reserved"), [(8, 1), (1200, 75)])
def test_rsrp_shares_out_the_band_and_an_idle_cell_gets_only_its_reserve(subcarriers, reserved):
    envs = started_batch(20, spectrum="rsrp", num_users=6, num_subcarriers=subcarriers)
    won, active = world(envs).network.band * subcarriers, world(envs).network.active
    assert won.sum(axis=1) == pytest.approx(subcarriers)
    assert won[active == 0] == pytest.approx(reserved)
    assert won.min() == pytest.approx(reserved)


def test_rsrp_gives_more_of_the_band_to_cells_that_hear_their_users_better():
    network = world(started(spectrum="rsrp", num_users=200, area_m=1000)).network
    homes, level = network.in_reach[0, :, 0], np.log(network.gain[0, 0])
    mean_level = np.bincount(homes, level) / np.bincount(homes)
    assert stats.spearmanr(mean_level, network.band[0]).statistic > 0.9


@pytest.mark.parametrize("speed", [0, 1])
def test_links_change_only_if_users_move(speed):
    env = started(speed_mps=speed)
    before = seen(env)["link_rates"]
    hold(env, 0.0)
    assert np.array_equal(seen(env)["link_rates"], before) == (speed == 0)


def test_every_episode_and_every_seed_has_its_own_layout():
    envs = started_batch(8)
    first = world(envs).network.sites.copy()
    envs.reset()
    assert len(np.unique([first, world(envs).network.sites])) == 2 * first.size
