"""Numbering ids, and counts that stay rows."""

import pickle
import tracemalloc

import numpy as np
import pytest

from cache_envs.data import order, read_trace

pytestmark = pytest.mark.filterwarnings("ignore:.*spread")
VIEWS = "date,video,user,views\n2024-01-02,b,x,{0}\n2024-01-01,a,y,{1}\n2024-01-02,a,x,{2}\n"


@pytest.mark.parametrize("step", [1, -3, 2**32, 2**50 + 1])
@pytest.mark.parametrize("distinct", [1, 50, 3000])
def test_codes_are_those_of_a_dict(step, distinct):
    keys, codes = np.random.default_rng(0).integers(distinct, size=3000) * step, {}
    expected = [codes.setdefault(key, len(codes)) for key in keys.tolist()]
    assert read_trace(keys).content.tolist() == expected


@pytest.mark.parametrize("text", [VIEWS, "video,user,views\nb,x,{0}\na,y,{1}\na,x,{2}\n"])
def test_rows_that_wait_become_the_same_requests(read, monkeypatch, text):
    at_once = read(text.format(30, 50, 20))
    monkeypatch.setattr(order, "FEW_REQUESTS", 10)
    later = pickle.loads(pickle.dumps(read(text.format(30, 50, 20))))
    assert (len(later), later.num_contents, later.num_users) == (100, 2, 2)
    assert sorted(later.popularity()) == [30, 70]
    assert "_requests" not in vars(later)
    assert (later, later.notes) == (at_once, at_once.notes)


def test_large_counts_take_no_memory_and_their_start_has_their_rate(read):
    read(VIEWS.format(1, 2, 3))
    tracemalloc.start()
    trace = read(VIEWS.format(6 * 10**7, 8_640_000, 3 * 10**7))
    start = order.head(trace, 10_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(trace), trace.span[1] - trace.span[0]) == (98_640_000, 2 * 86_400)
    assert (len(start), start.span[1] - start.span[0]) == pytest.approx((10_000, 100), rel=0.01)
    assert peak < 20e6


def test_the_start_of_a_trace_keeps_the_cells_that_come_later(read):
    assert order.head(read("time,cell,key\n1,a,x\n2,a,x\n3,b,x\n"), 2).num_cells == 2
