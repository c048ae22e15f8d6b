"""Reading a large CSV trace, beside a plain polars script for the same job, and many tracks."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from tests.benchmarks.timing import with_peak_memory

ROWS, FILES, FIXES = 10_000_000, 10_000, 1500
TURNS = 5
SCRIPT = """
import time, polars as pl
from cache_envs.data import read_trace

def tracks(path):
    from cache_envs.places.tracks import PlaceOptions, read_tracks
    return read_tracks(PlaceOptions(tracks=path)).time

def plain(path):
    log = pl.read_csv(path)
    if log["timestamp"].dtype == pl.String:
        log = log.with_columns(
            pl.col("timestamp").str.to_datetime("%Y-%m-%dT%H:%M:%S"),
            pl.col("content_id", "user_id").cast(pl.Categorical).to_physical(),
        )
    else:
        log = log.with_columns(pl.col("content_id", "user_id").rank("dense"))
    return log.sort("timestamp", maintain_order=True)

began, worked = time.perf_counter(), time.process_time()
count = len({read}({path!r}))
print(count, time.perf_counter() - began, time.process_time() - worked)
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


def write_taxis(folder):
    """A file for each taxi, in T-Drive's layout."""
    random = np.random.default_rng(0)
    folder.mkdir()
    for taxi in range(FILES):
        seconds = 1_201_959_044 + random.integers(1, 600, FIXES).cumsum()
        x, y = random.normal(0, 0.002, (2, FIXES)).cumsum(axis=1) + np.c_[[116.4, 39.9]]
        rows = pl.DataFrame({"id": taxi, "time": pl.from_epoch(pl.Series(seconds)), "x": x, "y": y})
        form = {"datetime_format": "%F %T", "float_precision": 5, "include_header": False}
        rows.write_csv(folder / f"{taxi}.txt", **form)


def measure(read, path, rows=ROWS):
    """Seconds on the clock, seconds of CPU time, and GiB at the peak."""
    (count, seconds, cpu), _, gib = with_peak_memory(SCRIPT.format(read=read, path=str(path)))
    assert int(count) == rows
    return float(seconds), float(cpu), gib


def in_words(seconds, cpu, gib):
    return f"{seconds:.1f} s, {cpu:.1f} s of CPU, {gib:.2f} GiB"


def rows():
    log = requests()
    with TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for kind, frame in ("epoch times, numeric ids", log), ("ISO dates, text ids", as_text(log)):
            frame.write_csv(path)
            turns = [(measure("read_trace", path), measure("plain", path)) for _ in range(TURNS)]
            ours, peer = (sorted(each)[TURNS // 2] for each in zip(*turns, strict=True))
            ratios = f"{ours[0] / peer[0]:.2f} ×, or {ours[1] / peer[1]:.2f} × in CPU time"
            yield f"Read 10 million CSV rows: {kind}", in_words(*ours), "under 1.5 GiB"
            yield "Polars parses, converts, numbers and sorts them", in_words(*peer), "peer"
            yield "Ours over polars", ratios, "within 1.5 ×"
        write_taxis(taxis := Path(folder) / "taxis")
        measured = measure("tracks", taxis, FILES * FIXES)
        yield "Read 15 million positions in 10,000 files", in_words(*measured), "under 60 s, 4 GiB"
