from datetime import UTC, datetime

import pytest

from cache_envs.data.files import decoding
from cache_envs.errors import InputError

MOMENT = datetime(2024, 3, 25, 14, 5, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("text", "seconds_later"),
    [
        ("1711375500", 0),
        ("1711375500.25", 0.25),
        ("1711375500,25", 0.25),
        ("1.7113755e+09", 0),
        ("1,711,375,500", 0),
        ("1.711.375.500,5", 0.5),
        ("1 711 375 500", 0),
        ("1711375500250", 0.25),
        ("1711375500250000", 0.25),
        ("2024-03-25T14:05:00Z", 0),
        ("2024-03-25 14:05:07.5", 7.5),
        ("2024-03-25T19:35:00+05:30", 0),
        ("2024-03-25T06:05-0800", 0),
        ("2024-03-25 14:05:00 UTC", 0),
        ("2024-03-25", -(14 * 3600 + 300)),
        ("20240325T140500Z", 0),
        ("20240325140500", 0),
        ("20240325140500250", 0.25),
        ("133558491002500000", 0.25),
        ("2024/3/25 14:05", 0),
        ("25/03/2024 14:05", 0),
        ("25.03.2024 14:05:00", 0),
        ("3/25/2024 2:05:00 PM", 0),
        ("3/25/2024\u00a02:05:00\u202fPM", 0),
        ("3/25/2024 12:05 AM", -14 * 3600),
    ],
)
def test_each_spelling_gives_its_epoch_second(read, text, seconds_later):
    assert read(f"time;content\n{text};a\n").time.tolist() == [MOMENT + seconds_later]


def test_small_numbers_are_seconds_unless_the_header_says_otherwise(read):
    assert read("time,content\n1500,a\n").time.tolist() == [1500]
    assert read("Time (ms),content\n1500,a\n").time.tolist() == [1.5]
    assert read("time_s,content\n45352.5,a\n").time.tolist() == [45352.5]


def test_a_point_that_may_group_digits_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: '1\.000' may have a decimal mark"):
        read("time;content\n960;a\n1.000;b\n")
    assert read("time;content\n2.500;a\n1.000;b\n").time.tolist() == [1, 2.5]


def test_a_date_column_completes_a_time_of_day(read):
    assert read("date,time,content\n2024-03-25,14:05:00,a\n").time.tolist() == [MOMENT]


def test_one_late_day_settles_the_order_for_the_column(read):
    trace = read("time,content\n01/03/2024 14:05,a\n25/03/2024 14:05,a\n")
    assert trace.time.tolist() == [MOMENT - 24 * 86400, MOMENT]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("01/02/2024", "03/02/2024", "day or the month first"),
        ("13/02/2024", "02/13/2024", "day or the month first"),
        ("45352.375", "45353.5", "unit the column does not show"),
        ("1,234", "5", "decimal mark or a thousands separator"),
        ("1.71138E+12", "1.71139E+12", "spreadsheet has rounded"),
        ("1,71138E+12", "1,71139E+12", "spreadsheet has rounded"),
        ("2024-03-25T14:05", "2024-03-25T14:05+02:00", "time zone"),
    ],
)
def test_an_ambiguous_time_is_refused_with_its_line(read, first, second, message):
    with pytest.raises(InputError, match=f"line [23]: .*{message}"):
        read(f"time;content\n{first};a\n{second};b\n")


@pytest.mark.parametrize(
    ("header", "fields"),
    [
        ("date", "45376.58680556"),
        ("Date Time", "45376,58681"),
        ("Day;Clock", "2024-03-25;14:05:00"),
        ("log_date;log_time", "25/03/2024;2:05 PM"),
        ("date;time", "2024-03-25 00:00:00;14:05"),
        ("date;time", "45376;14:05:00"),
        ("request_time;time_iso8601", "0.25;2024-03-25T14:05:00+00:00"),
        ("expires_at;served_at", "1811375500;1711375500"),
    ],
)
def test_the_clock_is_found_by_name_in_one_column_or_two(read, header, fields):
    assert read(f"{header};content\n{fields};a\n").time.tolist() == [MOMENT]


def test_hours_and_seconds_of_the_day_are_added_to_their_dates(read):
    midnight = MOMENT - 14 * 3600 - 300
    hours = read("date,hour,content\n2024-03-25,23,a\n2024-03-26,1,a\n")
    seconds = read(
        "date,time_s,content\n2024-03-25,82899,a\n2024-03-26,3699,a\n", time_column="1,2"
    )
    assert (hours.time - midnight).tolist() == [82_800, 90_000]
    assert (seconds.time - midnight).tolist() == [82_899, 90_099]


@pytest.mark.parametrize(
    ("header", "fields", "answer"),
    [
        ("date;time", "20240325;140500", {"time_column": "1,2", "time_format": "%Y%m%d %H%M%S"}),
        ("date;time", "45376;0.586805556", {"time_column": "1,2", "time_format": "spreadsheet"}),
        ("date;time", "2024-03-25 14:05:00;0.25", {"time_column": "date"}),
        ("time;op_time", "0.25;1711375500", {"time_column": "op_time"}),
        ("Zeit;x", "2024-03-25 14:05;1", {"time_column": "Zeit"}),
        ("y;m;d;hour", "2024;3;25;14:05", {"time_column": "1+2+3+4", "time_format": "%Y %m %d %R"}),
    ],
)
def test_a_doubtful_clock_is_a_question(read, header, fields, answer):
    with pytest.raises(InputError, match="set time_"):
        read(text := f"{header};content\n{fields};a\n")
    assert read(text, **answer).time.tolist() == [MOMENT]


def test_a_duration_is_not_taken_for_a_clock(read):
    with pytest.raises(InputError, match="'request_time' may be a duration"):
        read("request_time,url\n0.03,a\n0.01,a\n")


@pytest.mark.parametrize(
    "text", ["premiere_date,url\n2001-01-01,a", "request_id,url\n1700000000,a"]
)
def test_a_contents_own_date_and_an_id_are_no_clocks(read, text):
    assert read(text).time is None


@pytest.mark.parametrize("last", [2 * 10**9, 4 * 10**9, 2 * 10**11, 2 * 10**12])
def test_ticks_from_zero_are_asked_about_and_keep_their_order(read, last):
    text = "time,content\n" + "".join(f"{last * i // 50},v{i % 7}\n" for i in range(1, 51))
    with pytest.raises(InputError, match="unit the column does not show"):
        read(text)
    expected = [last * i // 50 / 1e6 for i in range(1, 51)]
    assert read(text, time_format="microseconds").time.tolist() == pytest.approx(expected)


def test_a_given_unit_reads_a_spreadsheets_days_under_any_heading(read):
    assert read("time,content\n45376.58680556,a\n", time_format="spreadsheet").time == [MOMENT]


def test_a_zoneless_block_is_noticed_among_blocks_with_offsets(read, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 64)
    with pytest.raises(InputError, match=r"line 11: .*time zone"):
        read("time,content\n" + "2024-03-25T14:05:00,a\n" * 9 + "2024-03-25T14:05:00+02:00,a\n" * 9)


@pytest.mark.parametrize("time", ["45376.58680556", "133558491000000000", "20240325140500"])
@pytest.mark.parametrize("stray", ["NaN", "0"])
def test_a_stray_number_does_not_change_the_unit_of_a_column(read, time, stray):
    trace = read(f"date,content\n{stray},a\n" + f"{time},a\n" * 20)
    assert (set(trace.time), trace.skipped["unreadable time"].line) == ({MOMENT}, 2)


@pytest.mark.parametrize(
    ("header", "fields", "seconds"),
    [
        ("day;hour", "2;3", 2 * 86_400 + 3 * 3600),
        ("day;time", "2;00:01:00", 2 * 86_400 + 60),
        ("time_min;x", "2;1", 120),
        ("Time (µs);x", "2000000;1", 2),
        ("timestamp;date;hour", "1711375500;2024-03-25;14", MOMENT),
        ("time;x", "3/25/24 14:05;1", MOMENT),
        ("time;x", "25-Mar-24 14:05;1", MOMENT),
    ],
)
def test_a_name_or_a_spelling_gives_the_unit(read, header, fields, seconds):
    assert read(f"{header};content\n{fields};a\n").time.tolist() == [seconds]


@pytest.mark.parametrize(
    "text",
    ["year,month,day\n2024,3,25", "date,hour,minute\n2024-03-25,14,5", "time\n24/03/25 14:05"],
)
def test_a_time_that_would_lose_a_part_is_refused(read, text):
    with pytest.raises(InputError, match="set time_"):
        read(text.replace("\n", ",content\n") + ",a\n")
