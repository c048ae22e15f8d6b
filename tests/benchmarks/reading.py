"""Reading a large CSV trace, beside polars' bare parse of the same file."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from tests.benchmarks.timing import in_new_process

ROWS = 10_000_000
SCRIPT = """
import time, polars
from cache_envs.data import read_trace
began = time.perf_counter()
count = len({read}({path!r}))
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(count, time.perf_counter() - began, peak)
"""


def write_log(path):
    """Two weeks of unsorted requests by 100,000 users, from a catalogue of a million."""
    random = np.random.default_rng(0)
    columns = {
        "timestamp": 1_700_000_000 + random.integers(14 * 86400, size=ROWS),
        "content_id": (10 ** random.uniform(0, 6, ROWS)).astype(int),
        "user_id": random.integers(100_000, size=ROWS),
    }
    pl.DataFrame(columns).write_csv(path)


def measure(read, path):
    count, seconds, kibibytes = in_new_process(SCRIPT.format(read=read, path=str(path)))[0].split()
    assert int(count) == ROWS
    return f"{ROWS / float(seconds) / 1e6:.1f} million rows/s, {int(kibibytes) / 2**20:.2f} GiB"


def rows():
    with TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        write_log(path)
        return [
            (
                "Read 10 million CSV rows: check, sort and number the ids",
                measure("read_trace", path),
                "1 million rows/s, under 1.5 GiB",
            ),
            (
                "The same file, parsed only, by polars.read_csv",
                measure("polars.read_csv", path),
                "peer",
            ),
        ]
