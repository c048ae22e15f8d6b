import gzip
import lzma

import numpy as np
import pytest

from cache_envs.data import read_trace
from cache_envs.data.files import limits
from cache_envs.data.files.unpacking import zstd
from cache_envs.errors import InputError

PACKERS = [gzip.compress, lzma.compress, zstd.compress]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_decompression_bomb_is_refused(read, pack):
    with pytest.raises(InputError, match="more than 200 times its size"):
        read(pack(b"a\n" * 2**20) * 100)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_download_that_broke_off_is_refused(read, pack):
    data = pack("".join(f"{number}\n" for number in range(5000)).encode())
    with pytest.raises(InputError, match="cut short"):
        read(data[:-20])


def test_a_line_may_be_as_long_as_the_limit_and_no_longer(read):
    assert len(read("a\n" + "b" * 2**20 + "\n")) == 2
    with pytest.raises(InputError, match="line 2 is longer than 1,048,576"):
        read("a\n" + "b" * (2**20 + 1) + "\n")


def test_rows_are_limited_in_files_and_arrays_and_over_files(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 4)
    assert len(read("a\n" * 4)) == 4
    for files in (["a\n" * 5], ["a\r" * 5], ["a\n" * 3] * 2):
        with pytest.raises(InputError, match="more than 4 rows"):
            read(*files)
    with pytest.raises(InputError, match="more than 4 rows"):
        read_trace(np.arange(5))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_unpacked_size_is_limited(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="GiB; keep a shorter period"):
        read(pack(b"a\n" * 51))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PAR1\x15" + bytes(40), "Parquet data is damaged"),
        (bytes(16) + b"\xff" * 8 + b"cut", "3 bytes into oracleGeneral record 2"),
    ],
)
def test_a_damaged_binary_file_is_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)
