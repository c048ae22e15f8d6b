import json

import numpy as np
import pytest

from cache_envs.errors import InputError
from tests.cache_envs.models.small_cell.running import hold, last_requests, started, world
from training.cli import main

STREET = "x,y\n1000,500\n1400,600\n2000,560"
EQUATOR = "lat,lon\n0,10\n0,10.002\n0.001,10.004"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="sites.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def test_cells_stand_at_the_sites_and_users_fill_their_box(saved):
    config = started(sites=saved(STREET)).config
    assert (config.num_cells, config.num_users, config.area_m) == (3, 12, 1000)
    network = world(started(sites=saved(STREET), num_users=2000)).network
    assert network.sites[0].tolist() == [[0, 0], [400, 100], [1000, 60]]
    assert network.users[0].min(axis=0) == pytest.approx([0, 0], abs=5)
    assert network.users[0].max(axis=0) == pytest.approx([1000, 100], abs=5)


def test_users_from_a_file_share_the_sites_projection(saved):
    users = saved("lon,lat\n10.004,0.001\n9.999,0", "users.csv")
    network = world(started(sites=saved(EQUATOR), user_sites=users)).network
    offsets = network.users[0] - network.sites[0, [2, 0]]
    assert offsets == pytest.approx(np.array([[0, 0], [-111.195, 0]]), abs=0.01)


def test_a_filled_in_config_makes_the_same_environment(saved):
    env = started(sites=saved(EQUATOR))
    again = started(**env.config.model_dump(mode="json"))
    assert np.array_equal(world(env).network.users, world(again).network.users)


@pytest.mark.parametrize("setting", [{"num_cells": 8}, {"area_m": 200}, {"cell_layout": "grid"}])
def test_a_setting_that_contradicts_the_file_is_refused(saved, setting):
    with pytest.raises(InputError, match=f"leave {next(iter(setting))} out"):
        started(sites=saved(STREET), **setting)


def test_a_far_site_is_warned_of_and_an_area_leaves_it_out(saved):
    path = saved(STREET + "\n90000,500")
    with pytest.warns(UserWarning, match="line 5.*site_area="):
        assert started(sites=path).config.num_cells == 4
    with pytest.warns(UserWarning, match="outside site_area"):
        assert started(sites=path, site_area="0,0,3000,3000").config.num_cells == 3


def test_a_located_request_goes_to_its_nearest_site(saved):
    rows = "time,content,lat,lon\n1,a,0,10.0019\n2,z,,\n3,b,0,10.0001\n4,a,0,10.0012"
    replay = {"trace": saved(rows, "log.csv"), "split": "all", "requests_per_slot": 3}
    with pytest.warns(UserWarning, match="1 of the trace's 4 requests"):
        env = started(sites=saved(EQUATOR), **replay)
    hold(env, 0)
    nearest = world(env).network.in_reach[0, :, 0]
    assert env.config.num_cells == 3
    assert sorted(nearest[user] for user, _ in last_requests(env)) == [0, 1, 1]


def test_a_trace_with_cells_needs_a_site_for_each(saved):
    with pytest.raises(InputError, match=r"2 cells and .* has 3 sites"):
        started(sites=saved(STREET), trace=saved("content,cell\na,1\nb,2", "log.csv"))


def test_compare_serves_every_request_of_a_trace_on_the_sites(saved, capsys):
    log = saved("content\n" + "a\nb\nc\na\n" * 25, "log.csv")
    files = ["--sites", str(saved(STREET)), "--trace", str(log), "--set", "split=all"]
    with pytest.raises(SystemExit) as stop:
        main(["compare", *files, "--policies", "lfu", "--jobs", "1", "--json"])
    results = json.loads(capsys.readouterr().out)
    assert stop.value.code == 0
    assert (results["config"]["num_cells"], results["policies"]["lfu"]["requests"]) == (3, 100)
