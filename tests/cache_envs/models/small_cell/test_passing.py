"""Users who come and go."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import kstest

import training
from cache_envs import InputError
from tests.cache_envs.models.small_cell.running import (
    hold,
    last_requests,
    log_of,
    seen,
    started,
    world,
)

CARS = Path(__file__).parents[2] / "places" / "cars.xml"
"""Written by SUMO 1.29: cars at 10 m/s on 400 m, east at 0, 20 and 40 s, and west at 30 s."""
ROAD = {"cell_layout": "road", "area_m": 1000, "speed_mps": 10, "slot_seconds": 5}


def places(env):
    return world(env).network.users[0].copy()


def test_a_vehicle_enters_at_one_end_keeps_its_lane_and_leaves_at_the_other():
    env, arrivals = started(**ROAD, num_cells=5), 0
    assert world(env).network.sites[0].tolist() == [[x, 500] for x in range(100, 1000, 200)]
    for _ in range(60):
        before = places(env)
        hold(env, 0)
        after, new = places(env), seen(env)["arrived"] > 0
        east = np.where(after[:, 1] < 500, 1, -1)
        stays = np.isfinite(after[:, 0]) & ~new
        assert (after - before)[stays] == pytest.approx(np.outer(east[stays], [50, 0]))
        assert (east * (after[:, 0] - 500) <= -450)[new].all()
        assert (np.abs(before[~stays, 0] - 500) >= 450)[np.isfinite(before[~stays, 0])].all()
        assert (seen(env)["link_cells"][:, 0] >= 0).tolist() == np.isfinite(after[:, 0]).tolist()
        assert np.isfinite(before[[user for user, _ in last_requests(env)]]).all()
        arrivals += new.sum()
    # Little's law: 25.6 vehicles on the road, each for 20 slots.
    assert arrivals == pytest.approx(60 * 25.6 / 20, rel=0.15)


def test_the_road_task_has_the_standards_density_and_a_cost_near_one():
    envs = gym.make_vec("SmallCellRoad-v0", 32)
    envs.reset(seed=0)
    x = world(envs).network.users[..., 0]
    assert np.isfinite(x).sum() / 32 == pytest.approx(6 * 2000 / (2.5 * 140 / 3.6), rel=0.02)
    assert kstest(x[np.isfinite(x)] / 2000, "uniform").pvalue > 0.01
    assert np.mean([hold(envs, 0)["backhaul_cost"] for _ in range(20)]) == pytest.approx(
        0.5, rel=0.03
    )


def test_sumos_cars_are_where_it_drove_them_and_absent_otherwise():
    env = started(tracks=CARS, slot_seconds=5, num_cells=4, cell_layout="grid")
    assert (env.config.num_users, env.config.horizon, env.config.area_m) == (4, 15, 400)
    assert env.config.presence == pytest.approx(7 / 15, abs=1e-6)
    assert world(env).network.sites[0].tolist() == [[x, 25] for x in (50, 150, 250, 350)]
    for time in range(0, 75, 5):
        driven = 10.0 * (time - np.array([0, 20, 30, 40]))
        expected = np.where(
            (driven >= 0) & (driven <= 300), [0, 0, 400, 0] + driven * [1, 1, -1, 1], np.nan
        )
        assert places(env)[:, 0] == pytest.approx(expected, nan_ok=True)
        hold(env, 0)


def test_an_id_gives_way_to_the_users_tracks():
    env = gym.make("SmallCellRoad-v0", tracks=CARS).unwrapped
    assert (env.config.num_users, env.config.num_cells, env.config.coded) == (4, 20, False)


def test_tracks_and_sites_share_one_plane(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("x,y\n-100,0\n300,0\n")
    env = started(tracks=CARS, sites=sites, slot_seconds=5)
    assert (places(env)[0] - world(env).network.sites[0, 0]) == pytest.approx([100, -1.6])


def test_a_user_is_absent_while_it_is_outside_the_area():
    with pytest.warns(UserWarning, match="outside site_area"):
        env = started(tracks=CARS, slot_seconds=5, site_area="90,-9,210,0")
    there = []
    for _ in range(env.config.horizon):
        there.append(bool(np.isfinite(places(env)[0, 0])))
        hold(env, 0)
    assert (env.config.num_users, np.flatnonzero(there).tolist()) == (3, [2, 3, 4])


def test_many_short_tracks_share_rows(tmp_path):
    rows = (f"v{n},{10 * n + t},{t},7\n" for n in range(1200) for t in (0, 25))
    (path := tmp_path / "tracks.csv").write_text("vehicle,time,x_m,y_m\n" + "".join(rows))
    env = started(tracks=path, slot_seconds=1, track_windows=True)
    assert env.config.num_users == 3
    arrivals = 0
    for _ in range(100):
        hold(env, 0)
        x = np.sort(places(env)[:, 0])
        assert np.diff(x[np.isfinite(x)]) == pytest.approx(10)
        arrivals += seen(env)["arrived"].sum()
    assert arrivals == 10


@pytest.mark.parametrize("env_id", ["SmallCellCaching-v0", "RequestCaching-v0"])
@pytest.mark.parametrize("movement", [ROAD | {"presence": 0.05}, {"tracks": CARS}])
def test_no_request_of_a_log_is_lost(env_id, movement):
    log = np.random.default_rng(0).zipf(1.3, 600)
    settings = movement | {"trace": log, "split": "all", "requests_per_slot": 20, "slot_seconds": 5}
    found = training.evaluate(["lru"], env_id, episodes=1, **settings)["policies"]["lru"]
    assert found["requests"] == 600
    assert 0 < found["cost"] < 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cell_layout": "road"}, "set speed_mps"),
        ({"presence": 0.5}, "leave presence out"),
        ({"tracks": CARS, "speed_mps": 1}, "leave speed_mps and commuting out"),
        ({"tracks": CARS, "num_users": 9}, "gives num_users=4, not 9"),
        ({"tracks": CARS, "cell_layout": "road"}, "or give sites"),
        ({"track_windows": True}, "give one as tracks"),
        (log_of([(0, "a"), (1, "b")]) | ROAD, "set cell_column=none"),
    ],
)
def test_nonsense_is_refused_with_its_cure(settings, message):
    with pytest.raises(InputError, match=message):
        started(**settings)
