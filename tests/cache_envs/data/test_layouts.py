"""The same made-up requests, written as each kind of system writes them."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pytest

from cache_envs.data import read_trace
from cache_envs.data.files import decoding
from cache_envs.errors import InputError

START, DAY = 1_700_006_400, 86_400


class Row(NamedTuple):
    t: int
    c: int
    reads: bool


def requests(seed):
    """Thirty rows at distinct times over several days. The first and about a third are writes."""
    random = np.random.default_rng(seed)
    times = START + np.cumsum(random.integers(1, 20_000, 30))
    reads = (random.random(30) < 0.7) & (np.arange(30) > 0)
    return list(map(Row, times.tolist(), random.integers(8, size=30).tolist(), reads.tolist()))


def lines(template, header="", words=None):
    """A writer. With `words` for a read and a write, the writes are written too."""

    def write(rows):
        filled = (
            template.format(
                t=t,
                c=c,
                op=words and words[not reads],
                date=datetime.fromtimestamp(t, UTC),
                disk=c % 2,
                offset=c // 2 * 4096,
                since=t - START,
                filetime=(t + 11_644_473_600) * 10**7,
                days=t / DAY + 25_569,
                took=(t % 97) / 1000,
            )
            for t, c, reads in rows
            if reads or words
        )
        return (header + "".join(f"{line}\n" for line in filled)).encode()

    return write


def changing_fields(rows):
    one = lines(
        "{date:%F %T} GET /{c} -", "#Fields: date time cs-method cs-uri-stem cs-uri-query\n"
    )
    two = lines("/{c}\t{date:%T\t%F}", "#Version: 1.0\n#Fields: cs-uri-stem time date\n")
    return one(rows[:8]) + one(rows[8:15]) + two(rows[15:22]) + one(rows[22:])


def object_store(rows):
    get, delete = "GET.OBJECT o{c} 9 0 8", "DELETE.OBJECT o{c}"
    return b"".join(
        lines("{since}000 REST." + (get if row.reads else delete), words="rw")([row])
        for row in rows
    )


def zipped(rows):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("set/README.txt", "Made up.\n")
        archive.writestr("set/a.csv.gz", gzip.compress(PLAIN(rows[15:])))
        archive.writestr("set/b.csv", PLAIN(rows[:15]))
    return file.getvalue()


def npy(rows):
    file = io.BytesIO()
    np.save(
        file, np.array([(t, c) for t, c, reads in rows if reads], [("ts", "u4"), ("key", "S2")])
    )
    return file.getvalue()


PLAIN = lines("{t},{c}", "time,content\n")
BLOCK = "{filetime},web,{disk},{op},{offset},512,90"
BALANCER = (
    '{date:%FT%TZ} lb 192.0.2.1:4 10.0.0.1:80 0.1 0.1 0.1 200 200 0 9 "GET http://a/{c} HTTP/1.1"'
)
# The format, its writer, and the epoch time at which its clock reads zero.
WRITERS = {
    "twitter": ("twitter", lines("{since},ns:{c},9,80,3,{op},0", words=("gets", "cas")), START),
    "alibaba": ("alibaba", lines("{disk},{op},{offset},512,{t}000000", words="RW"), 0),
    "msr": ("msr", lines(BLOCK, words=("Read", "Write")), 0),
    "spc": ("spc", lines("{disk},{offset},512,{op},{since}.0", words="rw"), START),
    "ibm": ("ibm", object_store, START),
    "blocks under a header": (
        "csv",
        lines(BLOCK, "Timestamp,Hostname,DiskNumber,Type,Offset,Size,Took\n", ("Read", "Write")),
        0,
    ),
    "key-value": (
        "csv",
        lines("{t},k{c},{op},1,0", "op_time,key,op,op_count,ttl\n", ("GET_LEASE", "SET_LEASE")),
        0,
    ),
    "object store": ("csv", lines("{t},{op},o{c}", "ts,method,object_key\n", ("GET", "PUT")), 0),
    "relative": (
        "csv",
        lines("{since}\t-{c}\t{took}", "relative_unix\thashed_path_query\ttime_firstbyte\n"),
        START,
    ),
    "digits": ("csv", lines("{date:%Y%m%d%H%M%S},v{c}", "time,key\n"), 0),
    "date and time": ("csv", lines("{date:%F %T} v{c}", "date time key\n"), 0),
    "squid": (
        "squid",
        lines("{t}.000  93 192.0.2.1 TCP_MISS/200 9 GET http://a/{c} - NONE/- -"),
        0,
    ),
    "elb": ("elb", lines(BALANCER), 0),
    "alb": ("alb", lines(f'h2 {BALANCER} "Agent (a; b)" - -'), 0),
    "envoy": (
        "envoy",
        lines(
            '[{date:%FT%T}.000Z] "GET /{c} HTTP/2" 200 - 0 9 2 1 "-" "A (b)" "id" "a.example" "-"'
        ),
        0,
    ),
    "spreadsheet": ("csv", lines("{days:.8f},v{c}", "Date,Video\n"), 0),
    "nginx": (
        "jsonl",
        lines(
            '{{"request_time":{took},"time_local":"{date:%d/%b/%Y:%T %z}",'
            '"request":"GET /{c} HTTP/{disk}.{t}"}}'
        ),
        0,
    ),
    "nested": (
        "jsonl",
        lines('{{"at":{{"ts":{t}}},"http":{{"request":{{"id":{t},"path":"/{c}"}}}}}}'),
        0,
    ),
    "other protocols": (
        "common-log",
        lines('h - - [{date:%d/%b/%Y:%T %z}] "PLAY /a {c} RTSP/1.0" 200 -'),
        0,
    ),
    "w3c": ("w3c", changing_fields, 0),
    "zip": ("csv", zipped, 0),
    "npy": ("npy", npy, 0),
}


def codes(ids):
    seen = {}
    return [seen.setdefault(name, len(seen)) for name in ids]


@pytest.mark.parametrize("layout", WRITERS)
def test_the_same_requests_in_each_layout_are_the_same_trace(read, monkeypatch, layout):
    name, write, zero = WRITERS[layout]
    for seed in range(3):
        if seed == 2:
            monkeypatch.setattr(decoding, "BLOCK_BYTES", 500)
        rows = requests(seed)
        trace = read(write(rows))
        times, contents, _ = zip(*(row for row in rows if row.reads), strict=True)
        assert (trace.format, trace.notes) == (name, ())
        assert (trace.time + zero).tolist() == list(times)
        assert trace.content.tolist() == codes(contents)
        left_out = sum(rows.count for rows in trace.skipped.values())
        assert left_out == (30 - len(times) if "operation" in trace.columns else 0)


def test_the_netflix_prizes_blocks_give_films_users_and_days(read):
    trace = read("1:\n7,3,2005-09-06\n8,5,2005-05-13\n\n2:\n7,4,2005-06-01\n9,3,n/a\n" + "\n" * 3)
    assert (trace.content.tolist(), trace.user.tolist()) == ([0, 1, 0], [0, 1, 1])
    assert np.diff(trace.time).tolist() == [19 * DAY, 97 * DAY]
    assert trace.skipped["unreadable time"].line == 7


def test_a_page_is_a_title_in_a_project_and_its_quotes_are_letters(read):
    with pytest.warns(UserWarning, match="spread"):
        trace = read('en.m C,D 1 0\nen "A 5 0\nen B" 3 0\nde B" 2 0\n')
    assert sorted(np.bincount(trace.content)) == [1, 2, 3, 5]


def test_a_w3c_query_is_part_of_the_id_and_lines_keep_their_numbers(read):
    text = "#Fields: cs-uri-stem cs-uri-query\n/1 -\n/1 x\n#Date: 2024\n"
    text += "#Fields: cs-uri-query cs-uri-stem\nx /1\n- -\n"
    trace = read(text)
    assert (trace.content.tolist(), trace.skipped["no content id"].line) == ([0, 1, 1], 7)
    assert read(text, content_column="cs-uri-stem").content.tolist()[:3] == [0, 0, 0]


@pytest.mark.parametrize("columns", ["a,b", "1+2", [1, "b"]])
def test_the_parts_of_an_id_do_not_run_together(read, columns):
    trace = read("a,b\n1,23\n12,3\n1,23\n1,\n", content_column=columns)
    assert (trace.content.tolist(), trace.skipped["no content id"].line) == ([0, 1, 0], 5)


def test_a_question_shows_numbered_rows_and_each_answer_leads_on(read):
    rows = requests(0)
    data, given = lines("{t},0.5,k{c},{op},77", words=("lookup", "store"))(rows), {}
    for setting, column in ("content_column", 3), ("operation_column", 4), ("time_column", 1):
        with pytest.raises(InputError, match=f"set {setting}") as caught:
            read(data, **given)
        question, numbers, first, *_ = str(caught.value).splitlines()
        assert (numbers.split(), f"{setting}=" in question) == (list("12345"), False)
        assert first.split() == data.decode().split()[0].split(",")
        given[setting] = column
    trace = read(data, **given)
    assert trace.time.tolist() == [row.t for row in rows if row.reads]
    assert trace.content.tolist() == codes(row.c for row in rows if row.reads)


def test_rows_under_headings_take_them_as_their_content(read):
    text = "b:\n7,2024-01-02\n8,2024-01-04\na:\n7,2024-01-03\n"
    assert read(text, trace_format="headings", time_column=3).content.tolist() == [0, 1, 0]


def test_three_bare_columns_are_a_cdn_trace_only_by_name(tmp_path):
    for name in "a.tr", "a.txt":
        (tmp_path / name).write_text("1 7 120\n2 8 64\n3 7 120\n")
    assert read_trace(tmp_path / "a.tr").size.tolist() == [120, 64, 120]
    with pytest.raises(InputError, match="no known layout"):
        read_trace(tmp_path / "a.txt")


def test_the_shared_logs_give_their_expected_values(shared_data):
    folder = shared_data.parent / "logs"
    if not folder.is_dir():
        pytest.skip("the sample logs are not in ../shared/logs")
    with pytest.warns(UserWarning, match="spread"):
        traces = {
            name: (read_trace(folder / name), each)
            for name, each in json.loads((folder / "expected.json").read_text()).items()
        }
    for name, (trace, expected) in traces.items():
        seconds = expected["seconds"] and trace.time[-1] - trace.time[0]
        found = {"requests": len(trace), "contents": trace.num_contents, "seconds": seconds}
        assert found == expected, name
