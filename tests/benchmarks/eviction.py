"""Eviction rules beside libcachesim, and the request environment beside the main one."""

from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium as gym
import libcachesim
import numpy as np

from baselines.eviction import ENV_ID, rules
from cache_envs.registry import MAIN_ENV
from tests.benchmarks.tasks import steps
from tests.benchmarks.timing import interleaved
from training.learning.made_up_log import MadeUpLog

CAPACITY, REQUESTS = 128, 1_000_000
PEERS = {"Lru": "LRU", "Fifo": "FIFO", "Arc": "ARC", "Sieve": "Sieve", "S3Fifo": "S3FIFO"}


def write_log(path, requests, multiplier=1):
    """In libcachesim's own binary format, which it reads fastest."""
    ids = MadeUpLog(requests=requests).draw(0)["content"]
    records = np.zeros(len(ids), "<u4,<u8,<u4,<i8")
    records["f0"], records["f1"], records["f2"], records["f3"] = np.arange(len(ids)), ids + 1, 1, -1
    records["f1"] *= np.uint64(multiplier)
    records.tofile(path)
    return path


def loaded(path):
    settings = {"split": "all", "requests_per_slot": 1000, "size_column": "none"}
    env = gym.make(ENV_ID, trace=path, cache_size=CAPACITY, **settings)
    env.reset(seed=0)
    return env.unwrapped.episodes.model


def ours(name, model):
    return getattr(rules, name)(model.config).metrics(model.record())


def theirs(name, path):
    reader = libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    return getattr(libcachesim, name)(CAPACITY, hashpower=16).process_trace(reader)


def rows():
    with TemporaryDirectory() as folder:
        path = write_log(Path(folder) / "long.oracleGeneral.bin", REQUESTS)
        hashed = write_log(Path(folder) / "hashed.oracleGeneral.bin", REQUESTS, 0xD1342543DE82EF95)
        long = loaded(path)
        short = loaded(write_log(Path(folder) / "short.oracleGeneral.bin", REQUESTS // 10))
        for name, peer in PEERS.items():
            runs = {
                "ours": lambda name=name: ours(name, long),
                "read": lambda name=name: ours(name, loaded(path)),
                "short": lambda name=name: ours(name, short),
                "peer": lambda peer=peer: theirs(peer, path),
                "hashed": lambda name=name: ours(name, loaded(hashed)),
                "peer on hashed": lambda peer=peer: theirs(peer, hashed),
            }
            s = interleaved(runs, repeats=9)
            yield (
                f"{peer}: rate over libcachesim's; with reading; with hashed ids too; "
                "time a request at 10 × the length",
                f"{s['peer'] / s['ours']:.2f} ×; {s['peer'] / s['read']:.2f} ×; "
                f"{s['peer on hashed'] / s['hashed']:.2f} ×; {s['ours'] / s['short'] / 10:.2f} ×",
                "1 ×",
            )
    runs = {
        "requests": steps(ENV_ID),
        "main": steps(MAIN_ENV),
        "20": steps(MAIN_ENV, cache_size=20),
    }
    s = interleaved(runs, repeats=15)
    ratios = f"{s['main'] / s['requests']:.1f} ×; {s['20'] / s['requests']:.1f} ×"
    yield "A batch's steps over the main environment's; at its capacity 20", ratios, "5 ×"
