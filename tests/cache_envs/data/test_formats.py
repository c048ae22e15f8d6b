import bz2
import gzip
import io
import json
import lzma
import struct
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cache_envs.data import TraceOptions, read_trace
from cache_envs.data.files import decoding
from cache_envs.data.files.unpacking import zstd
from cache_envs.errors import InputError

START = 1_700_000_000
KEYS = ("time", "content", "user", "size")
SEEDED = settings(
    derandomize=True,
    max_examples=12,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def lines(template, header=""):
    def write(rows):
        filled = (
            template.format(t=t, c=c, u=u, s=s, date=datetime.fromtimestamp(t, UTC)) + "\n"
            for t, c, u, s in rows
        )
        return (header + "".join(filled)).encode()

    return write


def parquet(rows):
    file = io.BytesIO()
    pl.DataFrame(rows, schema=KEYS, orient="row").write_parquet(file)
    return file.getvalue()


def oracle(rows):
    return b"".join(struct.pack("<IQIq", t, c, s, -1) for t, c, _, s in rows)


def json_lines(rows):
    return "\n".join(json.dumps(dict(zip(KEYS, row, strict=True))) for row in rows).encode()


LOG = '10.0.0.{u} - - [{date:%d/%b/%Y:%H:%M:%S %z}] "GET /v/{c} HTTP/1.1" 200 {s}'
# The format, its writer, and whether it holds users and sizes.
FORMATS = [
    ("csv", lines("{s},{u},{c},{date:%FT%TZ}", "Bytes,UserID,URL,Time\n"), True, True),
    ("movielens", lines("{u}\t{c}\t3\t{t}"), True, False),
    ("movielens", lines("{u}::{c}::4.5::{t}"), True, False),
    ("umass", lines("{t}.0 1.1.1.1 2.2.2.{u} GETVIDEO v{c}&x={s} 3.3.3.3 "), True, False),
    ("common-log", lines(LOG), True, True),
    ("common-log", lines(LOG + ' "-" "Agent (a; b, c)"'), True, True),
    ("jsonl", json_lines, True, True),
    ("parquet", parquet, True, True),
    ("oracle-general", oracle, False, True),
]
REQUESTS = st.lists(
    st.tuples(st.integers(START, START + 9), *[st.integers(1, 4)] * 2, st.integers(1, 10**6)),
    min_size=1,
    max_size=10,
)


def codes(ids):
    seen = {}
    return [seen.setdefault(name, len(seen)) for name in ids]


@pytest.mark.parametrize(("name", "write", "has_users", "has_sizes"), FORMATS)
@SEEDED
@given(
    rows=REQUESTS,
    pack=st.sampled_from([bytes, gzip.compress, lzma.compress, zstd.compress, bz2.compress]),
)
def test_each_format_is_recognised_and_read_back(
    read, name, write, has_users, has_sizes, rows, pack
):
    trace = read(pack(write(rows)))
    time, content, user, size = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    assert (trace.format, trace.skipped) == (name, {})
    assert trace.time.tolist() == list(time)
    assert trace.content.tolist() == codes(content)
    assert trace.user.tolist() == codes(user) if has_users else trace.user is None
    assert trace.size.tolist() == list(size) if has_sizes else trace.size is None


ROWS = {
    "7,a,x": "request",
    '8,b,"two\nlines"': "request",
    "9,a": "request",
    "9,,x": "no content id",
    "9,a,x,y": "too many fields",
    "soon,a,x": "unreadable time",
    "": None,
    "# a remark": None,
}


@settings(SEEDED, max_examples=60)
@given(rows=st.lists(st.sampled_from(list(ROWS)), max_size=25), block=st.integers(30, 90))
def test_every_row_is_accounted_for_wherever_blocks_end(read, monkeypatch, rows, block):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block)
    trace = read("time,content,note\r\n" + "1,a,x\r\n" * 30 + "".join(f"{row}\r\n" for row in rows))
    expected, line = {}, 32
    for row in rows:
        expected.setdefault(ROWS[row], []).append(line)
        line += 1 + row.count("\n")
    expected.pop(None, None)
    assert len(trace) == 30 + len(expected.pop("request", []))
    assert {reason: (each.count, each.line) for reason, each in trace.skipped.items()} == {
        reason: (len(found), found[0]) for reason, found in expected.items()
    }


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        ("a,2,x\nb,1,y\n", "set content_column", {"time_column": 2, "content_column": 1}),
        (
            "when,what\n2,a\n1,b\n",
            "set content_column",
            {"time_column": "When", "content_column": 2},
        ),
        ("time,video,movie\n2,a,a\n1,b,a\n", "set content_column", {"content_column": "video"}),
        ("time,content\nat 2s,a\nat 1s,b\n", "set time_format", {"time_format": "at %ss"}),
        ("2,a,5\n1,b,5\n", "set content_column", {"trace_format": "cdn"}),
    ],
)
def test_the_settings_resolve_what_was_refused(read, text, message, options):
    with pytest.raises(InputError, match=message):
        read(text)
    trace = read(text, **options)
    assert (trace.time.tolist(), trace.num_contents, trace.skipped) == ([1, 2], 2, {})


@pytest.mark.parametrize(("day_first", "month", "day"), [(True, 4, 3), (False, 3, 4)])
def test_day_first_settles_a_date(read, day_first, month, day):
    trace = read("time,content\n03/04/2020,a\n", day_first=day_first)
    assert trace.time.tolist() == [datetime(2020, month, day, tzinfo=UTC).timestamp()]


def test_delimiter_encoding_header_and_unit_can_be_set(read):
    text = "時~物\n1500~猫\n2500~犬\n".encode("shift_jis")
    options = {"delimiter": "~", "encoding": "shift_jis", "time_format": "milliseconds"}
    trace = read(text, time_column="時", content_column="物", **options)
    assert trace.time.tolist() == [1.5, 2.5]
    assert trace.columns == {"time": "時", "content": "物"}
    assert len(read("video\na\n", header=False)) == len(read("what\na\nb\n", header=True)) == 2


def test_a_column_that_is_not_there_is_named(read):
    with pytest.raises(InputError, match=r"user_column='who' matches 0 of .*'time', 'content'"):
        read("time,content\n1,a\n", user_column="who")


def test_sizes_and_positions_follow_their_requests(read):
    text = "lon;time;item;size;lat\n144,9;2;a;1.024;-37,8\n;1;b;;\n1;3;c;1;91\n"
    trace = read(text, latitude_column="lat")
    assert trace.size.tolist() == [0, 1024]
    np.testing.assert_array_equal(trace.position, [[np.nan, np.nan], [-37.8, 144.9]])
    assert trace.skipped["unreadable latitude"].line == 4


def test_json_ids_are_text_and_broken_lines_are_counted(read):
    trace = read('{"id": "007"}\n{"id": 7}\n{"id": \n{"id": null}\n{"id": "7"}\n')
    assert trace.content.tolist() == [0, 1, 1]
    assert {r: s.line for r, s in trace.skipped.items()} == {"not JSON": 3, "no content id": 4}


def test_a_json_line_is_not_lost_for_a_nan_in_a_spare_key(read):
    assert len(read('{"url": "a", "took": NaN}\n{"took":-Infinity,"url":"b"}\n')) == 2


def test_a_nested_key_is_a_column(read):
    text = '{"url": {"path": "/a", "try": 1}}\n{"url": {"path": "/a", "try": 2}}\n'
    assert read(text).num_contents == 1
    assert read(text, content_column="url.path,url.try").num_contents == 2


def test_a_line_of_another_kind_in_a_server_log_is_counted(read):
    line = lines(LOG)([(START, 1, 1, 5)])
    assert read(line + b"restarting\n" + line).skipped["not a log line"].line == 2


def test_the_umass_day_has_its_published_counts(shared_data):
    path = shared_data / "umass-youtube" / "youtube.parsed.061807.24.dat"
    videos = {line.split()[4].split("&")[0] for line in path.read_text().splitlines()}
    trace = read_trace(path)
    assert (len(trace), trace.num_users, trace.num_contents) == (5_771, 598, len(videos))


def test_cloudphysics_reads_the_same_in_both_formats(shared_data):
    folder = shared_data / "cloudphysics"
    binary = read_trace(folder / "cloudPhysicsIO.oracleGeneral.bin", TraceOptions())
    assert (len(binary), binary.num_contents) == (113_872, 48_974)
    assert (binary.content == read_trace(folder / "cloudPhysicsIO.txt").content).all()
