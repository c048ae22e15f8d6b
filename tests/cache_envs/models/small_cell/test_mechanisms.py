"""Each mechanism of the tasks against its closed form or its source's figures."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from cache_envs import InputError, radio
from cache_envs.demand import shot_noise
from cache_envs.geometry import around
from cache_envs.models.small_cell.clock import HOURLY_LOAD
from cache_envs.registry import MAIN_ENV, make_config

HOURLY = {"daily": True, "slot_seconds": 3600, "demand": "zipf"}


def run(slots, env_id=MAIN_ENV, action=-1.0, seed=0, **settings):
    """Each slot's observation before it, and its figures, under one action."""
    env = gym.make(env_id, horizon=slots, **settings)
    seen, infos = [env.layout.read(env.reset(seed=seed)[0])], []
    for _ in range(slots):
        observation, *_, info = env.step(np.full(env.action_space.shape, action, np.float32))
        seen.append(env.layout.read(observation))
        infos.append(info)
    stacked = {name: np.array([each[name] for each in seen]) for name in seen[0]}
    return stacked, {name: np.array([each[name] for each in infos]) for name in infos[0]}


def test_the_hourly_load_is_that_of_the_iqiyi_logs(shared_data):
    files = (shared_data / "iqiyi" / f"{name}.csv" for name in "ABC")
    times = np.concatenate([np.loadtxt(file, delimiter=",", skiprows=1)[:, 0] for file in files])
    hours = np.bincount((times // 3600 + 8).astype(int) % 24)
    assert np.array(HOURLY_LOAD) == pytest.approx(hours / hours.mean(), abs=0.006)


def test_load_runs_from_0_14_at_four_to_1_92_at_ten_in_the_evening():
    requests = run(24 * 10, requests_per_user=40, **HOURLY)[1]["requests"]
    by_hour = np.roll(requests.reshape(-1, 24).mean(axis=0), 3) / (32 * 40)
    assert by_hour[[4, 22]] == pytest.approx([0.14, 1.92], rel=0.07)


def test_a_bit_costs_and_takes_ten_times_as_much_in_the_busy_hours_only():
    light = {"content_bits": 1e3, "backhaul_rate_bps": 1e5, "bandwidth_hz": 1e12}
    info = run(24, peak_backhaul=0.1, requests_per_user=10, **light, **HOURLY)[1]
    busy = np.isin(np.arange(3, 27), range(19, 23))
    price = info["backhaul_cost"] / info["requests"]
    assert price / price[0] == pytest.approx(np.where(busy, 10, 1))
    assert info["delay_seconds"] == pytest.approx(np.where(busy, 0.1, 0.01), rel=0.02)
    assert info["backhaul_cost"].mean() == pytest.approx(0.5, rel=0.05)


def test_the_evening_has_the_same_law_on_another_ranking():
    law = run(24, daily_taste=1, observe_popularity="exact", **HOURLY)[0]["popularity"][:, 0]
    assert law[:16] == pytest.approx(law[[24] * 16])
    assert np.sort(law[16]) == pytest.approx(np.sort(law[0]), abs=1e-6)
    assert np.abs(law[16] - law[0]).sum() > 0.5


@pytest.mark.parametrize("task", ["SmallCellDaily-v0", "SmallCellCommute-v0"])
def test_earlier_days_are_warm_and_foretell_the_requests(task):
    seen, _ = run(48 * 6, task, requests_per_user=20, observe_popularity="exact")
    made = seen["requests"][1:].reshape(6, 6, 8, 8, 50).mean(axis=(0, 2)).swapaxes(0, 1)
    for part in (seen["earlier_days"][0], seen["earlier_days"][-1], seen["expected_day"][0]):
        assert np.abs(part - made).sum() < 0.2 * made.sum()
    assert seen["earlier_days"][8, :, 0] == pytest.approx(seen["earlier_days"][0, :, 1])


def test_commuters_travel_around_two_rush_hours_and_keep_their_tastes():
    env = gym.make("SmallCellCommute-v0", num_users=2000, observe_popularity="exact")
    model = env.unwrapped.episodes.model
    at_home = env.layout.read(env.reset(seed=0)[0])
    homes, shares = model.world.network.users[0].copy(), []
    trip = model.movement.state.workplaces[0] - homes
    for slot in range(1, 48):
        seen = env.layout.read(env.step(-np.ones(400, np.float32))[0])
        shares.append(((model.world.network.users[0] - homes) * trip).sum(1) / (trip**2).sum(1))
        if slot == 20:
            at_work = seen
    hours = 3.25 + np.arange(1, 48) / 2
    expected = stats.norm.cdf(hours, 8, 0.75) - stats.norm.cdf(hours, 18, 0.75)
    assert (np.array(shares) > 0.5).mean(axis=1) == pytest.approx(expected, abs=0.04)

    def all_users(seen):
        return seen["popularity"][np.rint(seen["link_cells"][:, 0]).astype(int)].mean(axis=0)

    assert (at_work["link_cells"][:, 0] != at_home["link_cells"][:, 0]).mean() > 0.5
    assert all_users(at_work) == pytest.approx(all_users(at_home), abs=1e-5)


def test_contents_arrive_as_a_poisson_process_and_take_nothing_over_from_their_row():
    seen, _ = run(2000, "SmallCellViral-v0", action=1.0)
    born = seen["replaced"][1:] > 0
    assert [born.sum(axis=1).mean(), born.sum(axis=1).var()] == pytest.approx([1 / 3] * 2, rel=0.12)
    assert seen["ages"][1:][born].max() <= 1
    for part in ("placement", "crossed", "slow"):
        assert not seen[part][1:].swapaxes(1, 2)[born].any()
    assert np.log(seen["sizes"][1:][born]).std() == pytest.approx(0.5, rel=0.12)


def test_each_kind_has_its_life_span_and_a_pareto_volume():
    """Traverso et al. define the life span as 1 / ∫λ², for a shape λ that integrates to 1."""
    shots = shot_noise.new_shots(make_config("SmallCellViral-v0", {"num_contents": 3000}), 1)
    shots.age[0], shots.volume[0] = np.arange(3000) + 0.5, 1
    for kind, days in enumerate((0.5, 1.75, 7.5)):
        shots.kind[0] = kind
        shot_noise.shot_popularity(shots, 0)
        assert 1 / (shots.intensity[0] ** 2).sum() == pytest.approx(24 * days, rel=0.02)
    volumes = []
    for key in range(1500):
        born = np.zeros(1, np.float32)
        shot_noise.step_shots(shots._replace(births=100.0), 0, key, np.ones(1, np.float32), born)
        volumes.append(shots.volume[0, 0] / (41.66, 37.5, 33.33)[shots.kind[0, 0]])
    assert stats.kstest(volumes, stats.pareto(2.5, scale=0.6).cdf).pvalue > 0.01


def test_the_chain_moves_round_its_ring_and_requests_follow_the_observed_state():
    seen, _ = run(4000, "SmallCellTiny-v0")
    states = seen["state"].argmax(axis=1)
    assert np.bincount(np.diff(states) % 3, minlength=3) / 4000 == pytest.approx(
        [0.85, 0.15, 0], abs=0.02
    )
    law = np.arange(1, 11) ** -1.5 / (np.arange(1, 11) ** -1.5).sum()
    for state, first in enumerate((0, 3, 6)):
        made = seen["requests"][1:, 0][states[:-1] == state].mean(axis=0)
        assert made == pytest.approx(4 * np.roll(law, first), abs=0.12)


@pytest.mark.parametrize(
    ("metres", "in_sight", "loss"),
    [(100, True, 85.31), (100, False, 104.64), (400, True, 103.24), (1, True, 66.76)],
)
def test_urban_path_loss_worked_by_hand(metres, in_sight, loss):
    assert radio.umi_loss_db(metres, 3.5, in_sight) == pytest.approx(loss, abs=0.02)


def test_urban_links_mix_line_of_sight_and_shadowing_as_the_standard_says():
    assert [radio.sight_chance(d) for d in (10, 18, 100)] == pytest.approx([1, 1, 0.231], abs=1e-3)
    losses = [-10 * np.log10(radio.umi_gain(key, 100.0, 3.5)) for key in range(3000)]

    def mixture(loss):
        return 0.231 * stats.norm.cdf(loss, 85.31, 4) + 0.769 * stats.norm.cdf(loss, 104.64, 7.82)

    assert stats.kstest(losses, mixture).pvalue > 0.01


def test_clustered_points_are_normal_around_their_centres():
    centres = np.array([[[2000.0, 2000.0], [8000.0, 8000.0]]])
    points = around(np.array([0]), centres, 4000, 50.0, 1e4)[0]
    second = points[:, 0] > 5000
    assert second.mean() == pytest.approx(0.5, abs=0.03)
    assert (points - centres[0, second.astype(int)]).std(axis=0) == pytest.approx(50, rel=0.05)


@pytest.mark.parametrize("task", ["Daily", "Commute", "Viral", "Urban", "Tiny"])
def test_the_seed_alone_fixes_the_requests_and_the_links(task):
    idle, full = (run(60, f"SmallCell{task}-v0", action)[0] for action in (-1.0, 1.0))
    for part in ("requests", "link_rates", "sizes"):
        assert (idle[part] == full[part]).all()


def test_categories_are_observed_on_request():
    seen, _ = run(2, demand="social", observe_categories=True, num_categories=5)
    assert np.bincount(np.rint(seen["categories"][-1]).astype(int)).tolist() == [10] * 5


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"daily": True, "slot_seconds": 7000}, "multiple of six"),
        ({"commuting": True}, "daily=true"),
        ({"daily": True, "trace": [1, 2, 3]}, "its own days"),
        ({"observe_categories": True}, "demand=social"),
    ],
)
def test_mechanisms_that_do_not_fit_together_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        gym.make(MAIN_ENV, **settings)
