"""Columns and values that look like something else."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from cache_envs.data import TraceOptions, read_trace
from cache_envs.data.columns import table as tables
from cache_envs.data.columns.layouts import LAYOUTS
from cache_envs.errors import InputError

START, DAY = 1_709_251_202, 86_400
ASKED = np.random.default_rng(0).zipf(1.3, 120) % 17
DISTINCT = len(set(ASKED))


def table(header, line):
    return header + "".join(f"\n{line(i, c)}" for i, c in enumerate(ASKED)) + "\n"


def json_lines(record):
    return table("", lambda i, c: json.dumps({"time": START + i} | record(i, c)))


@pytest.mark.parametrize("name", ["backend_url", "upstream_uri", "targetUrl"])
@pytest.mark.parametrize("path", ["", "/v{}"])
def test_a_back_ends_address_is_not_the_content(read, name, path):
    text = json_lines(
        lambda i, c: {name: f"http://10.0.0.{i % 2}:80" + path.format(c), "request_path": f"/v{c}"}
    )
    assert read(text).num_contents == DISTINCT


@pytest.mark.parametrize(
    "record",
    [
        lambda host: {"http_host": host, "uri": "/"},
        lambda host: {"host": host, "remote_addr": "192.0.2.1", "request": "GET / HTTP/1.1"},
        lambda host: {"request": {"host": host, "uri": "/", "remote_ip": "192.0.2.1"}},
        lambda host: {"server_name": host, "path": "a.html"},
        lambda host: {"authority": host, "upstream_host": "10.0.0.1:80", "path": "/"},
    ],
)
def test_a_path_is_one_content_for_each_host_in_any_case_and_on_either_usual_port(read, record):
    spelt = ("s{}.example", "S{}.Example", "s{}.example:443", "s{}.example:80")
    assert read(json_lines(lambda i, c: record(spelt[i % 4].format(c)))).num_contents == DISTINCT


@pytest.mark.parametrize("start", ["s{}.example 192.0.2.1 - -", "192.0.2.1 s{}.example -"])
def test_a_virtual_host_counts_in_either_place_and_after_the_first_rows(read, start):
    line = start + ' [01/Mar/2024:00:00:{:02} +0000] "GET / HTTP/1.1" 200 9\n'
    text = line.format(0, 0) * 300 + line.format(1, 5)
    assert (read(text).num_contents, read(text).num_users) == (2, 1)
    assert read(text, content_column="url").num_contents == 1


@pytest.mark.parametrize(
    ("header", "line", "flag"),
    [
        (
            "",
            'h - - [01/Mar/2024:00:00:0{i} +0000] "GET /a HTTP/1.1" 200 9 "-" "x" "{}"',
            "hostname,url",
        ),
        ("time,site,url", "{i},{},/a", "site,url"),
        ("time,hostname,path", "{i},{},a.html", "hostname,path"),
    ],
)
def test_a_doubtful_host_is_named(read, header, line, flag):
    text = table(header, lambda i, c: line.format(f"s{c}.example", i=i % 10))
    with pytest.warns(UserWarning, match="has several hosts; set content_column"):
        read(text)
    assert read(text, content_column=flag).num_contents == DISTINCT


def test_steps_that_start_again_in_each_episode_are_a_question(read):
    with pytest.raises(InputError, match="may start again in each run; set time_column"):
        read(table("episode,step,content", lambda i, c: f"{i // 30},{i % 30},{c}"))


def test_a_host_that_may_be_the_client_gets_a_warning_whose_flag_works(read):
    text = table("host,time,url", lambda i, c: f"pc{i % 40}.example,{i},/v{c}")
    with pytest.warns(UserWarning, match="'host' has several hosts"):
        assert read(text).num_contents == DISTINCT
    pairs = {(i % 40, c) for i, c in enumerate(ASKED)}
    assert read(text, content_column="host,url").num_contents == len(pairs)


@pytest.mark.parametrize("name", ["slot", "Step", "epoch", "time_slot", "slot_id", "timestep"])
def test_a_step_is_a_clock_in_any_order(read, name):
    trace = read(table(f"{name},content", lambda i, c: f"{(7 * i) % 10},{c}"))
    assert trace.time.tolist() == np.repeat(np.arange(10), 12).tolist()


def test_counts_by_slot_are_spread_within_their_slot(read):
    with pytest.warns(UserWarning, match="period of 1 s"):
        trace = read("slot,file,requests\n0,a,50\n0,b,30\n1,a,7\n")
    assert np.bincount(trace.time.astype(int)).tolist() == [80, 7]
    assert np.count_nonzero(np.diff(trace.content[:80])) > 10


@pytest.mark.parametrize(
    ("dates", "pattern", "days"),
    [
        ("30.12 31.12 02.01", "%d.%m", [0, 1, 3]),
        ("02.01. 31.12. 30.12.", "%d.%m.", [0, 1, 3]),
        ("28/2 29/2 1/3", "%d/%m", [0, 1, 2]),
        ("2024.09 2024.10 2024.12", "%Y.%m", [0, 30, 91]),
        ("Feb-27 Mar-01", "%b-%d", [0, 2]),
        ("2024032500 2024032612", "%Y%m%d%H", [0, 1.5]),
    ],
)
def test_a_part_of_a_date_is_read_by_its_pattern_alone(read, dates, pattern, days):
    for name in "date", "time":
        text = f"{name},video\n" + "".join(f"{date},a\n" for date in dates.split())
        with pytest.raises(InputError, match="time_format"):
            read(text)
    trace = read(text, time_format=pattern)
    assert ((trace.time - trace.time[0]) / DAY).tolist() == days


@pytest.mark.parametrize("pattern", ["%a %b %d %H:%M:%S +0000 %Y", "%a %b %e %H:%M:%S %Y"])
def test_a_year_may_follow_the_time_of_day(read, pattern):
    text = table(
        "when,item", lambda i, c: f"{datetime.fromtimestamp(START + i, UTC):{pattern}},{c}"
    )
    assert read(text).span == (START, START + 119)


@pytest.mark.parametrize(
    "line",
    [
        "{u}\t2010-10-19T23:{i:02}:27Z\t30.2359\t-97.7951\t2{c:04}",
        "{u}\tv{c}\t4b\tArt Shop\t40.7198\t-74.0025\t-240\tTue Apr 03 18:{i:02}:09 +0000 2012",
    ],
)
def test_published_check_ins_are_traces_with_positions(read, line):
    trace = read(table("", lambda i, c: line.format(u=i % 4, i=i // 2, c=c)))
    assert (trace.num_contents, trace.num_users, trace.position.shape) == (DISTINCT, 4, (120, 2))


@pytest.mark.parametrize("twin", ["big film", "Big\u00a0Film"])
def test_ids_that_are_nearly_alike_stay_apart_with_a_warning(read, twin):
    with pytest.warns(UserWarning, match="2 content ids differ .* 'Big Film'"):
        assert read(f"time,video\n1,Big Film\n2,{twin}\n3,x\n").num_contents == 3


def test_a_cure_that_drops_rows_says_how_many(read):
    with pytest.warns(UserWarning, match="leave their 2 rows out"):
        read("key,op\n" + "a,get\n" * 30 + "a,frob\n" * 2)


def test_ids_of_64_bits_are_the_same_in_a_binary_file_and_in_text(tmp_path):
    ids = [2**64 - 1, 5, 2**63]
    np.array([(1, each, 1, -1) for each in ids], "<u4,<u8,<u4,<i8").tofile(tmp_path / "a")
    (tmp_path / "b").write_text("time,key\n1,x\n" + "".join(f"1,{each}\n" for each in ids))
    trace = read_trace([tmp_path / "a", tmp_path / "b"], TraceOptions())
    assert trace.content.tolist() == [0, 1, 2, 3, 0, 1, 2]


def test_any_role_may_be_several_columns(read):
    text = "a,b,key,k,v\n1,23,x,10,5\n12,3,x,1,2\n1,23,y,1,1\n"
    assert read(text, user_column="a,b").user.tolist() == [0, 1, 0]
    assert read(text, cell_column=["a", 2]).cell.tolist() == [0, 1, 0]
    assert read(text, size_column="k+v").size.tolist() == [15, 3, 2]


@pytest.mark.parametrize(
    "line",
    [
        "{u} {c} 3.5",
        "{t}\t{u}\t{c}",
        "B0{c},A{u},5.0,{t}",
        "{u},{c},-2,{t}",
        "{t}",
        "0.{c}5",
        "{u} {c}",
    ],
    ids=["ratings", "three numbers", "reviews", "signed edges", "arrivals", "shares", "edges"],
)
def test_rows_in_no_layout_are_a_question(read, line):
    with pytest.raises(InputError, match="The first rows are"):
        read(table("", lambda i, c: line.format(t=START + i // 2, u=i % 5, c=c)))


def test_rows_that_fit_two_layouts_are_a_question(read, monkeypatch):
    twin = replace(next(each for each in LAYOUTS if each.name == "movielens"), name="twin")
    monkeypatch.setattr(tables, "LAYOUTS", (*LAYOUTS, twin))
    with pytest.raises(InputError, match="fit the layouts movielens and twin"):
        read(table("", lambda i, c: f"{i % 5},{c},4,{START + i}"))


@pytest.mark.parametrize(
    "record",
    [
        lambda t, c: {
            "msec": t,
            "time_local": "-",
            "uri": "/",
            "request_uri": f"/?{c}",
            "request_time": 1,
        },
        lambda t, c: {
            "EdgeStartTimestamp": t,
            "EdgeEndTimestamp": t + 1,
            "ClientRequestPath": "/",
            "ClientRequestURI": f"/?{c}",
        },
        lambda t, c: {
            "ts": t,
            "request": {"remote_ip": "::1", "client_ip": "::1", "uri": f"/{c}"},
            "id": f"R{c}w",
        },
    ],
    ids=["nginx", "Cloudflare", "Caddy"],
)
def test_a_server_that_writes_a_role_twice_needs_no_setting(read, record):
    trace = read(table("", lambda i, c: json.dumps(record(START + i, c))))
    assert (trace.num_contents, trace.span) == (DISTINCT, (START, START + 119))


def test_a_count_of_sectors_is_not_taken_for_requests(read):
    with pytest.raises(InputError, match="set count_column"):
        read(table("op,lba,count", lambda i, c: f"R,{c},8"))


def test_an_empty_user_gives_way_to_the_client(read):
    assert read("user_id,client_ip,url\n-,192.0.2.1,/a\n-,192.0.2.2,/a\n").num_users == 2


def test_a_url_beside_another_things_id_is_a_question(read):
    with pytest.raises(InputError, match="'image_url' and 'product_id' could both be"):
        read("image_url,product_id\n/a.png,1\n/a.png,2\n")
