from datetime import UTC, datetime

import pytest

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
        ("2024/3/25 14:05", 0),
        ("25/03/2024 14:05", 0),
        ("25.03.2024 14:05:00", 0),
        ("3/25/2024 2:05:00 PM", 0),
        ("3/25/2024 12:05 AM", -14 * 3600),
    ],
)
def test_each_spelling_gives_its_epoch_second(read, text, seconds_later):
    assert read(f"time;content\n{text};a\n").time.tolist() == [MOMENT + seconds_later]


def test_small_numbers_are_seconds_unless_the_header_says_otherwise(read):
    assert read("time,content\n1500,a\n").time.tolist() == [1500]
    assert read("Time (ms),content\n1500,a\n").time.tolist() == [1.5]
    assert read("time_s,content\n45352.5,a\n").time.tolist() == [45352.5]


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
        ("45352.375", "45353.5", "count of days"),
        ("1,234", "5", "decimal comma or a thousands separator"),
        ("1.71138E+12", "1.71139E+12", "spreadsheet has rounded"),
        ("1,71138E+12", "1,71139E+12", "spreadsheet has rounded"),
        ("2024-03-25T14:05", "2024-03-25T14:05+02:00", "no time zone"),
    ],
)
def test_an_ambiguous_time_is_refused_with_its_line(read, first, second, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read(f"time;content\n{first};a\n{second};b\n")
