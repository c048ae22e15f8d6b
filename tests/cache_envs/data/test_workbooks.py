"""Workbooks, and the formats that are refused by name."""

import io
import pickle
import sqlite3
import zipfile
from datetime import date, datetime, time

import polars as pl
import pytest
import xlsxwriter

from cache_envs.errors import InputError
from tests.cache_envs.places.readers import read_sites

START = 1_709_251_200
LOG = [["time", "video"], [START, "a"], [START + 5, 7], [START + 9, "a"]]


def workbook(**sheets):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "d/m/yy h:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return file.getvalue()


def changed(data, change):
    old, file = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return file.getvalue()


def test_a_sheet_reads_like_its_csv_and_lines_are_its_rows(read):
    trace = read(workbook(log=[["Requests of March"], [], *LOG, [START + 10]]))
    assert trace == read(f"time,video\n{START},a\n{START + 5},7\n{START + 9},a\n")
    assert trace.skipped["no content id"].line == 7


def test_a_sheets_dates_and_times_of_day_are_times(read):
    whole = [["when", "key"], [datetime(2024, 3, 1, 0, 0, 2), "a"], [datetime(2024, 3, 2), "a"]]
    assert read(workbook(log=whole)).span == (START + 2, START + 86_400)
    apart = [["date", "time", "key"], *([date(2024, 3, 1), time(h, 1), "a"] for h in (1, 2))]
    assert read(workbook(log=apart)).span == (START + 3660, START + 7260)


def test_sheets_with_one_header_are_one_log_and_a_warning_names_them(read):
    with pytest.warns(UserWarning, match=r"'notes'.*read from \['one', 'two'\]"):
        assert len(read(workbook(notes=[["Made up"]], one=LOG, empty=[], two=LOG[:2]))) == 4


def test_sites_may_be_a_workbook(tmp_path):
    (path := tmp_path / "s.xlsx").write_bytes(workbook(s=[["lon", "lat"], [11.5, 48.25], [11, 48]]))
    assert read_sites(path).coordinates.tolist() == [[48.25, 11.5], [48, 11]]


@pytest.mark.parametrize(
    "bomb",
    [
        lambda: changed(workbook(s=LOG), lambda xml: xml.replace(b'r="C4"', b'r="XFD1048576"')),
        lambda: changed(
            workbook(s=LOG), lambda xml: xml.replace(b"</sst>", b" " * 10**8 + b"</sst>")
        ),
        lambda: workbook(s=[["key"], *[["x" * 32_000]] * 5000]),
    ],
    ids=["a far cell", "padding", "one text in every cell"],
)
def test_a_workbook_is_held_to_the_limit_on_expansion(read, bomb):
    with pytest.raises(InputError, match=r"200 times|GiB"):
        read(bomb())


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-200], lambda data: changed(data, lambda xml: xml[:150])]
)
def test_a_damaged_workbook_is_refused(read, damage):
    with pytest.raises(InputError, match="damaged"):
        read(damage(workbook(s=LOG)))


def database():
    (connection := sqlite3.connect(":memory:")).execute("create table log (key)")
    return connection.serialize()


def written(method):
    getattr(pl.DataFrame({"key": [1]}), method)(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (database(), "SQLite"),
        (written("write_ipc"), "Feather"),
        (written("write_avro"), "Avro"),
        *((pickle.dumps({"key": [1, 2]}, protocol), "pickle") for protocol in (2, 4, 5)),
        (b"\xd0\xcf\x11\xe0" + bytes(60), r"\.xls"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
        (b"<!DOCTYPE html>\n<html>\n<p>\n", "HTML"),
        (b'<?xml version="1.0"?>\n<log>\n<a/>\n</log>\n', "XML"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "LFS"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_another_format_is_refused_by_its_name(read, data, name):
    with pytest.raises(InputError, match=name):
        read(data)
