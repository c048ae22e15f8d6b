"""Rows that are many requests, and rows that are none."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import kstest

from cache_envs.data import TraceOptions
from cache_envs.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*is spread over")
DAY = 86_400
DAILY = "date,video,views\n1970-01-02,a,900\n1970-01-02,b,100\n1970-01-03,a,500\n1970-01-05,b,7\n"
STORE = "time,key,op\n1,a,get\n2,b,set\n3,b,get\n4,a,delete\n5,c,set\n"
WEB = "time,url,method,status\n1,/a.mp4,GET,200\n2,/b,POST,200\n3,/a.mp4,GET,206\n4,/c,PUT,404\n"


def test_a_days_total_is_spread_evenly_over_that_day_and_the_user_is_told(read):
    with pytest.warns(UserWarning, match="spread over its period of 86,400 s"):
        trace = read(DAILY)
    a = np.bincount(trace.content).argmax()
    days = [
        np.bincount(trace.time[rows].astype(int) // DAY).tolist()
        for rows in (trace.content == a, trace.content != a)
    ]
    assert days == [[0, 900, 500], [0, 100, 0, 0, 7]]
    assert kstest(trace.time % DAY / DAY, "uniform").pvalue > 0.01


def test_the_spread_follows_its_seed_and_its_setting(read):
    assert read(DAILY) == read(DAILY) != read(DAILY, spread_seed=1)
    assert set(read(DAILY, spread_seconds=0).time) == {DAY, 2 * DAY, 4 * DAY}
    assert 50 < (read(DAILY, spread_seconds=60).time % DAY).max() < 60
    assert len(read(DAILY, count_column="none")) == 4


def test_later_totals_do_not_move_earlier_requests(read):
    longer = read(DAILY.replace("views\n", "views\n1970-01-06,c,40\n"))
    assert longer.time[:1507].tolist() == read(DAILY).time.tolist()


def test_a_month_is_as_long_as_the_calendar_says(read):
    trace = read("date,video,plays\n1970-01-01,a,3000\n1970-02-01,a,2000\n")
    assert np.histogram(trace.time / DAY, [0, 31, 59])[0].tolist() == [3000, 2000]
    assert trace.time[-1] > 58 * DAY


def test_totals_without_times_are_shuffled_and_repeats_stay_in_place(read):
    assert 150 < np.count_nonzero(np.diff(read("video,views\na,200\nb,200\n").content)) < 250
    assert read("key,op_count\na,2\nb,1\na,3\n").content.tolist() == [0, 0, 1, 0, 0, 0]
    assert read("time,key,repeats\n9,b,1\n2,a,2\n").time.tolist() == [2, 2, 9]


def test_a_count_that_cannot_be_used_is_reported(read):
    trace = read('video,views\na,"1,200"\nb,\nc,-2\nd,0\ne,1.5\nf,3\ng,4\nh,5\n')
    assert len(trace) == 1212
    assert {r: (s.count, s.line) for r, s in trace.skipped.items()} == {
        "unreadable count": (3, 3),
        "count of 0": (1, 5),
    }


@pytest.mark.parametrize("count", ["1e30", str(2**64), "200000000", "190000000"])
def test_a_huge_count_meets_the_limit_before_it_takes_memory(read, count):
    read("video,views\na,2\n")
    tracemalloc.start()
    with pytest.raises(InputError, match=r"counts add up to.*count_column=none"):
        len(read(f"video,views\na,{count}\nb,5\n").content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_a_running_total_is_asked_about_and_each_answer_works(read):
    totals = {"a": [100, 110, 130], "b": [5, 6, 10]}
    text = "date,video,views\n" + "".join(
        f"2024-01-0{day + 1},{name},{total}\n"
        for name in totals
        for day, total in enumerate(totals[name])
    )
    with pytest.raises(InputError, match="set running_total=true"):
        read(text)
    increases = read(text, running_total=True)
    assert sorted(np.bincount(increases.content)) == [5, 30]
    assert increases.skipped["first running total"].count == 2
    assert len(read(text, running_total=False)) == 361


@pytest.mark.parametrize(
    ("name", "values"),
    [("views", [70, 900] * 3), ("hits", [0, 1, 1, 0, 1, 1]), ("count", [1, 2, 3, 4, 5, 6])],
)
def test_a_count_beside_single_requests_is_a_question(read, name, values):
    text = f"time,video,{name}\n" + "".join(f"{i},{i % 2},{n}\n" for i, n in enumerate(values))
    with pytest.raises(InputError, match=f"'{name}' may count .* set count_column"):
        read(text)
    assert len(read(text, count_column=name, running_total=False)) == sum(values)
    assert len(read(text, count_column="none")) == 6


def test_a_column_that_only_may_be_a_count_gets_a_warning(read):
    with pytest.warns(UserWarning, match="'quantity' may hold the count"):
        assert len(read("video,quantity\na,3\nb,2\n")) == 2


def test_reads_and_writes_under_an_unknown_name_are_a_question(read):
    with pytest.raises(InputError, match="set operation_column"):
        read(STORE.replace("op", "what"))


def test_writes_and_deletes_are_counted_apart_unless_they_are_kept(read):
    trace = read(STORE)
    assert trace.time.tolist() == [1, 3]
    assert {r: (s.count, s.line) for r, s in trace.skipped.items()} == {
        "write": (2, 3),
        "delete": (1, 5),
    }
    assert len(read(STORE, keep_writes=True)) == len(read(STORE, operation_column="none")) == 5


def test_writes_are_known_when_no_read_is_among_the_first_rows(read):
    assert len(read("key,type\n" + "a,Write\n" * 300 + "a,Read\n")) == 1


def test_operations_that_are_not_known_count_with_a_warning(read):
    with pytest.warns(UserWarning, match="'frob' are not known"):
        assert len(read(STORE + "6,a,frob\n")) == 3
    with pytest.warns(UserWarning, match="row_filter=operation!=VALUE"):
        assert len(read("time,key,op\n1,a,28\n2,a,2a\n")) == 2


def test_a_web_log_counts_every_method_and_status(read):
    trace = read(WEB)
    assert (len(trace), trace.notes) == (4, ())
    assert trace.breakdown == {
        "method": {"GET": 2, "POST": 1, "PUT": 1},
        "status": {"200": 2, "206": 1, "404": 1},
    }


@pytest.mark.parametrize(
    ("row_filter", "times"),
    [
        ("status=200,206", [1, 2, 3]),
        ("Status = 2*; method != POST", [1, 3]),
        (["4=200", "url=*.mp4"], [1]),
        ("content!=/a.mp4", [2, 4]),
    ],
)
def test_a_filter_keeps_the_rows_that_meet_every_condition(read, row_filter, times):
    trace = read(WEB, row_filter=row_filter)
    assert trace.time.tolist() == times
    assert trace.skipped["row_filter"].count == 4 - len(times)


@pytest.mark.parametrize(
    ("template", "row_filter"),
    [
        ('{{"id": 1, "a": {{"b": "{}"}}, "url": "x"}}', "a.b=GET"),
        ('{{"request": "{} /a HTTP/2.0"}}', "method=GET"),
        ('h - - [10/Oct/2000:13:55:36 -0700] "GET /a HTTP/1.0" 200 1 "-" "{}"', "agent=GET"),
    ],
)
def test_a_filter_reaches_the_columns_of_other_formats(read, template, row_filter):
    text = "\n".join(map(template.format, ["GET", "HEAD", "GET"]))
    assert len(read(text, row_filter=row_filter)) == 2


def test_a_filter_that_cannot_work_is_explained(read):
    with pytest.raises(InputError, match="write column=value"):
        TraceOptions(row_filter="status")
    with pytest.raises(InputError, match="'code' matches 0 of the columns"):
        read(WEB, row_filter="code=200")
    with pytest.raises(InputError, match=r"no row can be used.*check row_filter"):
        read(WEB, row_filter="method=get")


def test_rows_that_are_left_out_do_not_disturb_the_periods(read):
    trace = read(DAILY + "Total,,1507\nsoon,b,3\n")
    assert trace.time.tolist() == read(DAILY).time.tolist()
    assert sum(rows.count for rows in trace.skipped.values()) == 2


def test_a_point_in_a_count_groups_digits_unless_all_are_floats(read):
    assert len(read("key,op_count\na,1.000\nb,20\n")) == 1020
    assert len(read("key,op_count\na,1.000\nb,20.000\n")) == 21


def test_a_spreadsheets_total_is_no_content_but_a_film_of_that_name_is(read):
    trace = read("video,views\na,5\nb,3\nTotal,8\n")
    assert (len(trace), trace.skipped["total of the rest"].line) == (8, 4)
    assert len(read("video,views\na,5\nb,3\nTotal,7\n")) == 15
