"""One log in many files, and the line that says what was read."""

import gzip
import io
import shutil
import zipfile

import numpy as np
import polars as pl
import pytest

from cache_envs.data import Skipped, describe_reading, log, read_trace
from cache_envs.data.files import limits
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation import inputs


def fill(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        data = data.encode()
        (folder / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return folder


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.fixture
def rotated(tmp_path):
    files = {
        "log": "",
        "log.1": "time,content\n5,a\n6,\n",
        "log.2": "time,content\n",
        "old/log.3.gz": "content,time\nb,1\na,2\n",
        "README.md": "Made up.",
        ".hidden/log": "x",
    }
    return fill(tmp_path / "logs", files)


@pytest.mark.parametrize("pattern", ["", "*", "**/log*", "../l?gs"])
def test_a_folder_or_a_pattern_is_one_log_in_time_order(rotated, pattern):
    trace = read_trace(rotated / pattern)
    assert (trace.time.tolist(), trace.content.tolist(), trace.cell) == ([1, 2, 5], [0, 1, 1], None)
    assert trace.skipped["no content id"].file.endswith("log.1")


@pytest.mark.parametrize("names", [("log.10.gz", "log.2", "log"), ("day-2", "day-9", "day-10")])
def test_files_without_times_go_from_the_oldest_name_to_the_newest(tmp_path, names):
    fill(tmp_path, dict(zip(names, ["a\n", "b\nb\n", "c\nc\nc\n"], strict=True)))
    assert read_trace(tmp_path).content.tolist() == [0, 1, 1, 2, 2, 2]


def test_a_file_of_writes_alone_is_counted_with_the_rest(tmp_path):
    fill(tmp_path, {"a": "key,op\nx,set\n", "b": "key,op\nx,get\nx,set\n"})
    assert read_trace(tmp_path).skipped == {"write": Skipped(2, str(tmp_path / "a"), 2)}


def test_a_name_that_looks_like_a_pattern_is_still_a_file(tmp_path):
    assert len(read_trace(fill(tmp_path, {"log[1]": "a\n", "log1": "a\na\n"}) / "log[1]")) == 1


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"log": "a\n", "log.gz": "a\n"}, "may hold the same requests"),
        ({"ratings": "ts,movie,stars\n1,a,5\n", "tags": "ts,movie,tag\n1,a,x\n"}, "not one log"),
        ({"log": "ts,movie\n1,a\n", "notes": "Made\nup\n"}, "not one log"),
        ({"README": "a\n"}, "no data in it"),
    ],
)
def test_files_that_may_not_be_one_log_are_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read_trace(fill(tmp_path, files))


def test_cells_that_follow_one_another_get_a_warning(read):
    early, late, both = (f"time,content\n{a},a\n{b},a\n" for a, b in ((1, 4), (5, 9), (2, 8)))
    with pytest.warns(UserWarning, match=r"follow one another in time.*give their folder"):
        assert read(late, early).num_cells == 2
    assert read(early, both).notes == ()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"[Content_Types].xml": "", "xl/sheet.xml": ""}), "no .xlsx workbook"),
        (zipped({"a": "x\n" * 99})[:-30], "damaged or cut short"),
        (zipped({"a": "x\ny\n"}).replace(b"\xab", b"\xac", 1), "damaged or cut short"),
        (zipped({"a.zip": zipped({"a": "x\n"})}), "unpack it"),
        (zipped({"time.npy": saved([1]), "id.npy": saved([1])}), "several arrays"),
        (saved(np.array([{}], object)), "pickled objects"),
        (saved(np.arange(9))[:-8], "cut short"),
        (saved(np.arange(9))[:30], "damaged"),
        (saved(np.zeros((2, 2, 2))), "have the shapes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_archive_or_array_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def parquet(ids):
    file = io.BytesIO()
    pl.DataFrame({"content": ids}).write_parquet(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: zipped({"a": "a\n" * 300_000, "b": "a\n" * 300_000}),
        lambda: zipped({name: gzip.compress(b"a" * 600_000) for name in ("a.gz", "b.gz")}),
        lambda: parquet([f"{i}{'a' * 600_000}" for i in range(2)]),
        lambda: parquet(["a" * 2000] * 1000),
        lambda: parquet(np.zeros(200_000, int)),
    ],
    ids=["members together", "two layers", "pages", "dictionary", "runs"],
)
def test_zip_and_parquet_fall_under_the_limit_on_expansion(read, monkeypatch, make):
    monkeypatch.setattr(limits, "FREE_BYTES", 2**20)
    with pytest.raises(InputError, match="more than 200 times its size"):
        read(make())


def test_rows_are_limited_over_a_folder_and_in_an_array_file(tmp_path, read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    with pytest.raises(InputError, match="more than 4 rows"):
        read_trace(fill(tmp_path / "logs", {"a": "x\n" * 3, "b": "x\n" * 3}))
    with pytest.raises(InputError, match="more than 4 rows"):
        read(saved(np.arange(5)))


@pytest.mark.parametrize("pattern", ["", "**/log*"])
def test_a_job_gets_a_copy_of_a_folder_that_is_the_same_log(rotated, tmp_path, pattern):
    path, single = str(rotated / pattern), str(rotated / "log.1")
    digests = inputs.hash_files([path, single])
    contents, expected = inputs.pack(digests), [read_trace(path), read_trace(single)]
    (rotated / "log.0").write_text("time,content\n9,c\n")
    for check in (inputs.check_unchanged, inputs.pack):
        with pytest.raises(InputError, match="changed during the run"):
            check(digests)
    shutil.rmtree(rotated)
    copies = inputs.unpack(contents, tmp_path / "worker")
    assert [read_trace(copies[each]) for each in (path, single)] == expected
    assert list(inputs.hash_files(copies.values()).values()) == list(digests.values())


def test_one_line_tells_what_was_read_without_reading_again(tmp_path, monkeypatch):
    path = fill(tmp_path, {"log": "ts,key,op\n0,a,get\n5,a,set\n60,a,get\n"}) / "log"
    config = make_config(MAIN_ENV, None, {"trace": path})
    read_trace(config.trace, config)
    with monkeypatch.context() as patch:
        patch.delattr(log, "read_logs")
        assert describe_reading(config.replace(split="eval")) == (
            "Read 2 requests for 1 content as csv (time: ts, content: key, operation: op); "
            "0 to 60 s (60 s); left out 1 row (write)"
        )
    assert "3 requests" in describe_reading(config.replace(keep_writes=True))
    path.write_text("a\n")
    assert "no times; left out nothing" in describe_reading(config)
    assert "4 requests" in describe_reading(config.replace(trace=np.ones(4, int)))
    assert describe_reading(make_config(MAIN_ENV)) == ""


@pytest.mark.parametrize(
    ("row", "warning"), [("0.0{i:02},a", "within 0.019 s"), ("{i},v{i}", "requested once")]
)
def test_a_log_that_looks_wrong_gets_a_warning(read, row, warning):
    with pytest.warns(UserWarning, match=warning):
        read("time,content\n" + "\n".join(row.format(i=i) for i in range(20)))
