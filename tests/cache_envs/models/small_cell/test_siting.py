"""A trace's requests on real sites."""

import re

import numpy as np
import pytest

import training
from cache_envs import InputError
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.network.positions import read_files

CELLS = list("CABAACAB" * 10)
LOG = {"time": np.arange(80), "cell": CELLS, "content": np.arange(80) % 3}
X = {"A": 0, "B": 20, "C": 600}


@pytest.fixture
def sites(tmp_path):
    def write(rows, header="cell_id,x_m,y_m"):
        (path := tmp_path / "sites.csv").write_text("\n".join([header, *rows]) + "\n")
        return path

    return write


def rows_of(names, x=X):
    return [f"{name},{x[name]},0" for name in names]


def eastings(**settings):
    """Of each request's site, from the westernmost site."""
    _, places, trace = read_files(SmallCellConfig(trace=LOG, **settings))
    return (places.sites[trace.cell, 0] - places.sites[:, 0].min()).tolist()


@pytest.mark.parametrize("more", [{}, {"cache_size": [1, 2, 3]}])
@pytest.mark.parametrize("order", ["ABC", "CAB", "BCA"])
def test_cells_stand_at_the_sites_with_their_ids(sites, order, more):
    assert eastings(sites=sites(rows_of(order)), **more) == [X[cell] for cell in CELLS]


def test_the_order_of_the_sites_changes_no_result_but_a_list_of_capacities_follows_it(sites):
    one, other = (
        training.evaluate(["lru"], trace=LOG, sites=sites(rows_of(order)))["policies"]
        for order in ("ABC", "BCA")
    )
    assert one == other
    config = SmallCellConfig(trace=LOG, sites=sites(rows_of("BCA")), cache_size=[1, 2, 3])
    assert read_files(config)[2].cell[:3].tolist() == [1, 2, 0]


def test_sites_may_be_idle_or_shared_or_outside_the_area(sites):
    x = X | {"B": 0, "D": 300}
    with pytest.warns(UserWarning, match="repeated position"):
        assert eastings(sites=sites(rows_of("DABC", x))) == [x[cell] for cell in CELLS]
    with pytest.warns(UserWarning, match="left out 20 of the trace's 80|outside site_area"):
        kept = eastings(sites=sites(rows_of("ABC")), site_area=(-1, -1, 50, 1))
    assert kept == [X[cell] for cell in CELLS if cell != "C"]


def test_ids_that_do_not_match_are_named(sites):
    with pytest.raises(InputError, match="cells 'C' are not under 'cell_id'"):
        eastings(sites=sites(rows_of("AB")))
    with pytest.warns(UserWarning, match="ids are not matched"):
        assert eastings(sites=sites(["0,0", "20,0", "600,0"], "x_m,y_m"))[:3] == [0, 20, 600]


@pytest.mark.parametrize("stray", [[], ["10,10"]], ids=["far requests", "and a far site"])
def test_the_offered_area_leaves_out_as_many_requests_as_it_says(sites, stray):
    path = sites(["48.100,11.500", "48.110,11.505", "48.120,11.510", *stray], "lat,lon")
    log = {"content": np.arange(60) % 7, "lon": [11.495, 11.505] * 30}
    log["lat"] = [49.5] * 3 + [48.11] * 57
    with pytest.warns(UserWarning, match="site_area") as caught:
        read_files(SmallCellConfig(trace=log, sites=path))
    (area,) = {re.search(r" 3 requests, set site_area=(\S+)", str(w.message))[1] for w in caught}
    with pytest.warns(UserWarning, match="left out"):
        config, _, trace = read_files(SmallCellConfig(trace=log, sites=path, site_area=area))
    assert (len(trace), config.num_cells) == (57, 3)
