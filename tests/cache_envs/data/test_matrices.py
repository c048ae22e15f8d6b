"""Tables with many requests in a row."""

import io
import re

import numpy as np
import polars as pl
import pytest

from cache_envs.data import TraceOptions, read_trace
from cache_envs.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*spread")
RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.poisson(30 / np.arange(1, 11), (20, 10))
IDS = RANDOM.zipf(1.3, (20, 30)) % 50
DAYS = [f"2024-03-{day:02}" for day in range(1, 21)]


def text(header, rows, labels=None, mark=","):
    rows = rows.tolist() if labels is None else [[a, *b] for a, b in zip(labels, rows, strict=True)]
    return "".join(mark.join(map(str, row)) + "\n" for row in [header] * bool(header) + rows)


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def savetxt(array):
    np.savetxt(file := io.BytesIO(), array)
    return file.getvalue()


def by_slot(trace, seconds=1):
    """The counts by slot and content, with the columns in a fixed order."""
    slot = (trace.time // seconds - trace.time[0] // seconds).astype(int)
    counts = np.zeros((slot.max() + 1, trace.num_contents), int)
    np.add.at(counts, (slot, trace.content), 1)
    return sorted(counts.T.tolist())


@pytest.mark.parametrize(
    ("file", "seconds"),
    [
        (text(["slot", *(f"f{j}" for j in range(10))], COUNTS, range(20)), 1),
        (text([f"video {j}" for j in range(10)], COUNTS, mark=";"), 1),
        (
            text([*(f"f{j}" for j in range(10)), "Total", "t"], np.c_[COUNTS, COUNTS.sum(1), 0:20]),
            1,
        ),
        (text(["", *range(10)], COUNTS, range(20)), 1),
        (text(list(range(10)), COUNTS), 1),
        (text(["date", *range(907, 997, 9)], COUNTS, DAYS, "\t"), 86_400),
        (text(["Page", *DAYS], COUNTS.T, "abcdefghij"), 86_400),
        (text(["video", *(f"day{n}" for n in range(20))], COUNTS.T, "abcdefghij"), 1),
    ],
    ids=[
        "series",
        "no clock",
        "a total",
        "pandas",
        "numbers",
        "ids",
        "by dates",
        "by numbered days",
    ],
)
def test_a_matrix_under_names_gives_its_counts(read, file, seconds):
    counts = sorted(COUNTS.T.tolist())
    assert by_slot(read(file, trace_format="matrix", header=True), seconds) == counts
    if re.match("video,|Page", file):  # Their names say what they are.
        assert by_slot(read(file), seconds) == counts


@pytest.mark.parametrize("write", [saved, lambda array: text(None, array, mark=" "), savetxt])
def test_counts_and_ids_without_names_are_a_question(read, write):
    with pytest.raises(InputError, match=r"\(matrix\).*\(intervals\)"):
        read(write(COUNTS))
    assert by_slot(read(write(COUNTS), trace_format="matrix")) == sorted(COUNTS.T.tolist())
    expected = read_trace({"time": np.arange(600) // 30, "content": IDS.ravel()})
    assert read(write(IDS), trace_format="intervals") == expected


@pytest.mark.parametrize("corner", [[], [""]])
def test_the_numbers_that_pandas_writes_above_a_matrix_are_no_counts(read, corner):
    file = text([*corner, *range(10)], COUNTS, range(20) if corner else None)
    assert len(read(file, trace_format="matrix")) == COUNTS.sum()


@pytest.mark.parametrize("mark", [" ", ","])
def test_intervals_may_differ_in_length(read, mark):
    lengths = np.random.default_rng(1).integers(1, 30, len(IDS))
    rows = [row[:length] for row, length in zip(IDS, lengths, strict=True)]
    file = "".join(mark.join(map(str, row)) + "\n" for row in rows)
    trace = read(file, trace_format="intervals")
    expected = {"time": np.repeat(np.arange(len(IDS)), lengths), "content": np.concatenate(rows)}
    assert trace == read_trace(expected)


def test_any_names_do_once_the_format_is_given(read):
    assert len(read("time,Up,Jaws\n0,3,\n1,2,4\n", trace_format="matrix")) == 9
    assert len(read("1 2\n3 1 2 2\n1 1\n", trace_format="intervals")) == 8


def test_a_matrix_may_be_a_frame_and_have_cells_and_thousands_of_columns(read):
    frame = pl.DataFrame(
        {"t": [0, 0, 1], "cell": list("aba"), "item1": 1, "item2": [2, 3, 5], "item3": 0}
    )
    assert np.bincount(read_trace(frame, TraceOptions(trace_format="matrix")).cell).tolist() in (
        [9, 4],
        [4, 9],
    )
    wide = text(["t", *(f"file_{j}" for j in range(2000))], np.ones((3, 2000), int), range(3))
    assert read(wide, trace_format="matrix").popularity().tolist() == [3] * 2000


def test_a_wide_log_is_no_matrix(read):
    rows = np.c_[1_700_000_000 + np.arange(20), IDS[:, 0], np.full(20, 900), IDS[:, 1:8]]
    assert len(read(saved(rows), content_column=2, time_column=1)) == 20
