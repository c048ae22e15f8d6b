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


def requests():
    """Two weeks of unsorted requests by 100,000 users, from a catalogue of a million."""
    random = np.random.default_rng(0)
    columns = {
        "timestamp": 1_700_000_000 + random.integers(14 * 86400, size=ROWS),
        "content_id": (10 ** random.uniform(0, 6, ROWS)).astype(int),
        "user_id": random.integers(100_000, size=ROWS),
    }
    return pl.DataFrame(columns)


def as_text(log):
    return log.with_columns(
        timestamp=pl.from_epoch("timestamp").dt.to_string("%Y-%m-%dT%H:%M:%S"),
        content_id=pl.format("video-{}", "content_id"),
        user_id=pl.format("user-{}", "user_id"),
    )


def measure(read, path):
    count, seconds, kibibytes = in_new_process(SCRIPT.format(read=read, path=str(path)))[0].split()
    assert int(count) == ROWS
    return f"{ROWS / float(seconds) / 1e6:.1f} million rows/s, {int(kibibytes) / 2**20:.2f} GiB"


def rows():
    log, target = requests(), "1 million rows/s, under 1.5 GiB"
    with TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for kind, frame in ("epoch times, numeric ids", log), ("ISO dates, text ids", as_text(log)):
            frame.write_csv(path)
            yield f"Read 10 million CSV rows: {kind}", measure("read_trace", path), target
            yield "The same file, only parsed by polars", measure("polars.read_csv", path), "peer"
