import csv
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cache_envs.data import Skipped, read_trace
from cache_envs.errors import InputError


def by_first_appearance(ids):
    codes = {}
    return [codes.setdefault(name, len(codes)) for name in ids]


def test_importing_the_readers_does_not_load_polars():
    code = "import sys, cache_envs.data; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_requests_are_sorted_by_time_and_numbered_by_first_appearance(read):
    trace = read("time,content,user,cell\n9,a,u,x\n2,c,v,y\n2,b,u,y\n5,c,w,x\n")
    assert trace.time.tolist() == [2, 2, 5, 9]
    assert trace.content.tolist() == [0, 1, 0, 2]
    assert trace.user.tolist() == [0, 1, 2, 1]
    assert trace.cell.tolist() == [0, 0, 1, 1]
    assert trace.time.dtype == np.float64
    assert trace.content.dtype == trace.user.dtype == trace.cell.dtype == np.int32


def test_cells_may_be_numbers(read):
    trace = read("content,cell\na,7\nb,\nc,3\n")
    assert (trace.cell.tolist(), trace.skipped["no cell"].line) == ([0, 1], 3)


def test_ids_are_text(read):
    trace = read("007\n7\n7.0\nNA\nnull\n007\n")
    assert trace.content.tolist() == [0, 1, 2, 3, 4, 0]
    assert (trace.time, trace.cell, trace.user) == (None, None, None)
    assert (len(trace), trace.num_contents, trace.num_cells) == (6, 5, 1)


def test_only_the_same_spelling_of_a_number_is_the_same_id(read):
    ids = ["7", "+7", "-7", "0", "00", "-0", "7_0", "70", str(2**63 - 1), str(2**63), "x"]
    assert read("\n".join(ids * 2)).content.tolist() == [*range(len(ids))] * 2


def test_repeated_rows_are_requests(read):
    assert len(read("time,content\n1,a\n1,a\n1,a\n")) == 3


def test_files_share_ids_and_are_one_cell_each(read):
    trace = read("time,content,cell\n5,a,x\n7,b,\n", "video;ts\nb;1\nc;5\n")
    assert trace.time.tolist() == [1, 5, 5, 7]
    assert trace.content.tolist() == [0, 1, 2, 0]
    assert trace.cell.tolist() == [1, 0, 1, 0]


def test_files_without_time_are_interleaved_in_proportion(read):
    assert read("a\n" * 6, "b\n" * 2).cell.tolist() == [0, 0, 1, 0, 0, 0, 1, 0]


def test_files_with_and_without_time_do_not_mix(read):
    with pytest.raises(InputError, match=r"log1.csv has times and .*log0.csv has none"):
        read("a\n", "time,content\n1,a\n")


def test_users_are_known_only_if_every_file_names_them(read):
    assert read("user,content\nu,a\n", "user,content\nu,b\n").user.tolist() == [0, 0]
    assert read("user,content\nu,a\n", "content\nb\n").user is None


def test_requests_without_a_user_are_kept_as_one_user(read):
    assert read("content,user\na,\nb,u\nc,\n").user.tolist() == [0, 1, 0]


def test_a_column_that_is_never_filled_counts_as_absent(read):
    trace = read("content,user,cell\na,,\nb,,\n")
    assert (len(trace), trace.user, trace.cell) == (2, None, None)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2,,x", "no content id"),
        ("2", "no content id"),
        (",b,x", "no time"),
        ("soon,b,x", "unreadable time"),
        ("nan,b,x", "unreadable time"),
        ("2024-02-30,b,x", "unreadable time"),
        ("2024-02-03T10:61,b,x", "unreadable time"),
        ("2,b,", "no cell"),
        ("2,b,c,x", "too many fields"),
        ("#N/A,b,x", "spreadsheet error"),
        ("2,#REF!,x", "spreadsheet error"),
        ("#2,b,x", "commented out"),
        ('2,"b,x', "unclosed quote"),
        ("time,content,cell", "repeated header"),
    ],
)
def test_a_bad_row_is_counted_with_its_line(read, tmp_path, row, reason):
    trace = read(f"# export\ntime,content,cell\n\n1,a,x\n{row}\n3,c,x\n{row}\n")
    assert trace.time.tolist() == [1, 3]
    assert trace.skipped == {reason: Skipped(2, str(tmp_path / "log0.csv"), 5)}


def test_line_numbers_count_the_breaks_inside_quotes(read):
    trace = read('time,content,note\n1,a,"two\nlines"\nsoon,b,\n')
    assert trace.skipped["unreadable time"].line == 4


def test_skipped_rows_add_up_over_files(read, tmp_path):
    bad = "time,content\n1,a\n2,\n"
    trace = read("time,content\n1,a\n", bad, bad)
    assert trace.skipped == {"no content id": Skipped(2, str(tmp_path / "log1.csv"), 3)}


IDS = st.text(alphabet='ab07é,;" ', min_size=1, max_size=4).filter(
    lambda name: name == name.strip()
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    rows=st.lists(st.tuples(st.integers(0, 5), IDS, IDS), min_size=1, max_size=12),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_the_csv_module_writes_is_read_back(
    tmp_path_factory, rows, delimiter, quoting, encoding
):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([("time", "content", "user"), *rows])
    time, content, user = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    trace = read_trace([path])
    assert trace.time.tolist() == list(time)
    assert trace.content.tolist() == by_first_appearance(content)
    assert trace.user.tolist() == by_first_appearance(user)
    assert trace.skipped == {}


def test_iqiyi_areas_have_their_published_lengths(shared_data):
    trace = read_trace([shared_data / "iqiyi" / f"{area}.csv" for area in "ABC"])
    assert np.bincount(trace.cell).tolist() == [97_878, 69_772, 103_182]
    assert (np.diff(trace.time) >= 0).all()
    assert trace.skipped == {}


def test_cloudphysics_has_its_published_counts(shared_data):
    trace = read_trace([shared_data / "cloudphysics" / "cloudPhysicsIO.txt"])
    assert (len(trace), trace.num_contents) == (113_872, 48_974)


def test_movielens_agrees_with_a_plain_python_reading(shared_data):
    path = shared_data / "movielens" / "ratings.csv"
    with path.open(newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: int(row["timestamp"]))
    trace = read_trace([path])
    assert (len(trace), trace.num_contents, trace.num_users) == (100_836, 9_724, 610)
    assert trace.content.tolist() == by_first_appearance(row["movieId"] for row in rows)
