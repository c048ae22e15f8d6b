"""Columns and values that look like something else. The files in logs/ are made up."""

import json
import shlex
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from cache_envs.data import TraceOptions, read_trace
from cache_envs.errors import InputError
from cache_envs.settings import parse_assignments

LOGS = Path(__file__).with_name("logs")
START, DAY = 1_709_251_202, 86_400
WEB = {"requests": 60, "contents": 12, "span": (START, 1_709_254_766)}
ASKED = np.random.default_rng(0).zipf(1.3, 120) % 17
DISTINCT = len(set(ASKED))


def table(header, line):
    return header + "".join(f"\n{line(i, c)}" for i, c in enumerate(ASKED)) + "\n"


def json_lines(record):
    return table("", lambda i, c: json.dumps({"time": START + i} | record(i, c)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("proxy-backend-url.jsonl", WEB | {"users": 5, "content": "RequestPath"}),
        ("proxy-counter-restart.jsonl", WEB),
        ("many-hosts.log", WEB | {"content": "vhost,url"}),
        ("many-hosts.jsonl", WEB),
        ("agent-no-header.csv", WEB | {"delimiter": ","}),
        ("load-balancer.log", WEB | {"delimiter": "space", "users": 5}),
        ("object-store.log", WEB | {"delimiter": "space", "users": 5}),
        ("check-ins.csv", WEB | {"users": 5}),
        ("row-id-as-time.csv", WEB | {"time": "created_at"}),
        ("day-dot-month.csv", {"requests": 18, "seconds": 5 * DAY}),
        ("slots-by-name.csv", {"requests": 120, "contents": 8, "time": "slot"}),
        ("edge-server-id.csv", {"requests": 60, "contents": 12, "cells": 3, "time": "step"}),
        ("matrix-slots-by-contents.csv", {"requests": 552, "contents": 5}),
        ("ids-by-interval.npy", {"requests": 240, "contents": 12}),
        ("block-volume-last.csv", {"requests": 45, "contents": 21}),
        ("markers.txt", {"requests": 6, "contents": 3}),
    ],
)
def test_a_log_gives_the_counts_that_it_was_made_with(name, expected):
    trace = read_trace(LOGS / name)
    found = {"requests": len(trace), "contents": trace.num_contents, "users": trace.num_users}
    found |= {"cells": trace.num_cells, "span": trace.span, "delimiter": trace.delimiter}
    found |= trace.columns | {"seconds": trace.span and trace.span[1] - trace.span[0]}
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize("name", ["url", "backend_url", "upstream_uri", "targetUrl"])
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
        ("", '170925120{i} "GET /a HTTP/1.{i}" "{}"', "3,2"),
        ("time,site,url", "{i},{},/a", "site,url"),
        ("time,hostname,path", "{i},{},a.html", "hostname,path"),
    ],
)
def test_a_doubtful_host_is_named(read, header, line, flag):
    text = table(header, lambda i, c: line.format(f"s{c}.example", i=i % 10))
    with pytest.warns(UserWarning, match=f"content_column={flag}"):
        read(text)
    assert read(text, content_column=flag).num_contents == DISTINCT


def test_steps_that_start_again_in_each_episode_keep_the_files_order(read):
    with pytest.warns(UserWarning, match="time_column=step"):
        assert (
            read(table("episode,step,content", lambda i, c: f"{i // 30},{i % 30},{c}")).time is None
        )


def test_a_host_that_may_be_the_client_gets_a_warning_whose_flag_works(read):
    text = table("host,time,url", lambda i, c: f"pc{i % 40}.example,{i},/v{c}")
    with pytest.warns(UserWarning, match="'host' has several hosts.*content_column=host,url"):
        assert read(text).num_contents == DISTINCT
    pairs = {(i % 40, c) for i, c in enumerate(ASKED)}
    assert read(text, content_column="host,url").num_contents == len(pairs)


@pytest.mark.parametrize(
    "counter",
    [
        lambda i: i % 7 + 1,
        lambda i: 500 * (i % 3) + i // 3,
        lambda i: i + (1, -1, 0, 0, 0, 0, 0, 0)[i % 8] + 9,
        lambda i: i + i // 10,
    ],
    ids=["restarts", "three servers", "out of order", "gaps"],
)
def test_a_counter_of_requests_is_no_count(read, counter):
    with pytest.warns(UserWarning, match="numbers the rows"):
        trace = read(table("time,url,request_count", lambda i, c: f"{i},/v{c},{counter(i)}"))
    assert len(trace) == len(ASKED)


@pytest.mark.parametrize("role", ["content", "user"])
def test_nor_is_a_counter_for_each_content_or_client(read, role):
    users = np.random.default_rng(1).integers(9, size=len(ASKED))
    ids = ASKED if role == "content" else users
    so_far = [np.count_nonzero(ids[:i] == each) % 7 for i, each in enumerate(ids)]
    with pytest.warns(UserWarning, match=f"counts up by one for each {role}"):
        trace = read(table("time,url,user,hits", lambda i, c: f"{i},/v{c},{users[i]},{so_far[i]}"))
    assert len(trace) == len(ASKED)


@pytest.mark.parametrize("mean", [1, 3, 8, 20, 100])
def test_true_counts_are_not_taken_for_a_counter(read, mean):
    counts = np.random.default_rng(mean).poisson(mean, len(ASKED)) + 1
    with pytest.warns(UserWarning, match="taken as the number of requests in 'requests'"):
        trace = read(table("time,url,requests", lambda i, c: f"{i},/v{c},{counts[i]}"))
    assert len(trace) == sum(counts)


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
    ("dates", "options", "days"),
    [
        ("30.12 31.12 02.01", {}, [0, 1, 3]),
        ("02.01. 31.12. 30.12.", {}, [0, 1, 3]),
        ("09.28 09.30 10.02", {}, [0, 2, 4]),
        ("28/2 29/2 1/3", {}, [0, 1, 2]),
        ("03/04 04/04", {"day_first": True}, [0, 1]),
        ("2024.09 2024.10 2024.12", {}, [0, 30, 91]),
        ("Feb-27 Mar-01", {"time_format": "%b-%d"}, [0, 2]),
    ],
)
def test_a_date_may_lack_its_year_or_its_day(read, dates, options, days):
    trace = read("date,video\n" + "".join(f"{date},a\n" for date in dates.split()), **options)
    assert ((trace.time - trace.time[0]) / DAY).tolist() == days


@pytest.mark.parametrize(
    ("name", "values", "cure"),
    [
        ("time", "29.09 30.09 01.10", "time_format=%d.%m"),
        ("date", "29.09 30.09 1.1", "time_format"),
        ("date", "03/04 04/04", "day_first"),
    ],
)
def test_a_number_that_may_be_a_date_is_asked_about(read, name, values, cure):
    with pytest.raises(InputError, match=cure):
        read(f"{name};video\n" + "".join(f"{value};a\n" for value in values.split()))


@pytest.mark.parametrize("pattern", ["%a %b %d %H:%M:%S +0000 %Y", "%a %b %e %H:%M:%S %Y"])
def test_a_year_may_follow_the_time_of_day(read, pattern):
    text = table(
        "when,item", lambda i, c: f"{datetime.fromtimestamp(START + i, UTC):{pattern}},{c}"
    )
    assert read(text).span == (START, START + 119)


@pytest.mark.parametrize(
    "line",
    [
        "{t},/v{c},Agent (a; b; c),200",
        '{t},/v{c},"Agent (a; b, like c)",200',
        "/v{c},{t},a;b",
        '[2024-03-01T00:00:02.000Z] "GET /v{c} HTTP/1.1" 200 "x (a; b)"',
        'h2 2024-03-01T00:00:02Z "GET /v{c} HTTP/2.0" 0 2024-03-01T00:00:01Z "waf,forward"',
        '{t} /v{c} "a|b;c,d"',
        '{t} 192.0.2.1 "GET /v{c} HTTP/2" "https://r.example/a" "x (a; b)"',
        "{t}.250 93 192.0.2.1 TCP_MISS/200 900 GET http://a.example/v{c} - DIRECT/192.0.2.9",
    ],
)
def test_the_delimiter_is_the_one_that_gives_a_table(read, line):
    trace = read(table("", lambda i, c: line.format(t=START + i, c=c)))
    assert (len(trace), trace.num_contents, int(trace.span[0])) == (120, DISTINCT, START)


@pytest.mark.parametrize(
    "line",
    [
        "{u}\t2010-10-19T23:{i:02}:27Z\t30.2359\t-97.7951\t{c}",
        "{u}\tv{c}\t4b\tArt Shop\t40.7198\t-74.0025\t-240\tTue Apr 03 18:{i:02}:09 +0000 2012",
    ],
)
def test_published_check_ins_are_traces_with_positions(read, line):
    trace = read(table("", lambda i, c: line.format(u=i % 4, i=i // 2, c=c)))
    assert (trace.num_contents, trace.num_users, trace.position.shape) == (DISTINCT, 4, (120, 2))


def test_a_block_traces_sectors_are_512_bytes():
    assert set(read_trace(LOGS / "block-volume-last.csv").size) == {8 * 512}


@pytest.mark.parametrize("twin", ["big film", "Big\u00a0Film"])
def test_ids_that_are_nearly_alike_stay_apart_with_a_warning(read, twin):
    with pytest.warns(UserWarning, match="2 content ids differ .* 'Big Film'"):
        assert read(f"time,video\n1,Big Film\n2,{twin}\n3,x\n").num_contents == 3


def offered(read, text):
    with pytest.raises(InputError, match="The first rows are") as error:
        read(text)
    _, offers, flags = str(error.value).partition("flags are: ")
    return parse_assignments(shlex.split(flags)[1::2]) if offers else None


@pytest.mark.parametrize(
    ("header", "line", "clock"),
    [
        ("id,user_id,foo_id,created_at", "{i},{u},{c},2024-03-01 00:{m:02}:00", 4),
        ("", "{i},{t},{c},{size}", 2),
        ("n,thing", "{i},{c}", None),
    ],
)
def test_offered_flags_read_the_log_and_take_no_row_number_for_a_time(read, header, line, clock):
    text = table(
        header,
        lambda i, c: line.format(i=i, u=i % 5, c=c, m=i // 2, t=START + 7 * i, size=900 + 10 * c),
    )
    flags = offered(read, text)
    assert flags.get("time_column") == clock
    assert sorted(read(text, **flags).popularity()) == sorted(np.unique_counts(ASKED).counts)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("time,foo_id,bar_id", "{t},{c},{u}"),
        ("time,token,took", "{t},x{t},0.{c}"),
        ("time,Up,Jaws,Alien", "{i},{c},{u},{u}"),
    ],
    ids=["two kinds of id", "nothing repeats", "perhaps a matrix"],
)
def test_nothing_is_offered_without_one_plausible_reading(read, header, line):
    assert (
        offered(read, table(header, lambda i, c: line.format(i=i, t=i * i, c=c, u=5 * i % 13)))
        is None
    )


def test_a_cure_that_drops_rows_says_how_many(read):
    with pytest.warns(UserWarning, match="leave their 2 rows out"):
        read("key,op\n" + "a,get\n" * 30 + "a,frob\n" * 2)


def test_ids_of_64_bits_are_the_same_in_a_binary_file_and_in_text(tmp_path):
    ids = [2**64 - 1, 5, 2**63]
    np.array([(1, each, 1, -1) for each in ids], "<u4,<u8,<u4,<i8").tofile(tmp_path / "a")
    (tmp_path / "b").write_text("time,key\n1,x\n" + "".join(f"1,{each}\n" for each in ids))
    trace = read_trace([tmp_path / "a", tmp_path / "b"], TraceOptions())
    assert trace.content.tolist() == [0, 1, 2, 3, 0, 1, 2]
