"""How the benchmarks time things."""

import os
import subprocess
import sys
import time
from statistics import median

from cache_envs.compiled.threads import VARIABLE

# Not ru_maxrss, which a new process inherits from the one that started it.
PRINT_PEAK = """
with open("/proc/self/status") as status:
    print(next(line.split()[1] for line in status if line.startswith("VmHWM")))
"""


def interleaved(runs, repeats=7):
    """The median seconds of each named function. They take turns, so that noise hits all alike."""
    times = {name: [] for name in runs}
    for repeat in range(repeats + 1):
        for name, run in runs.items():
            began = time.perf_counter()
            run()
            if repeat:
                times[name].append(time.perf_counter() - began)
    return {name: median(seconds) for name, seconds in times.items()}


def in_new_process(code):
    """What a script prints, and the seconds from starting Python to its end."""
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)
    return done.stdout, time.perf_counter() - began


def with_peak_memory(code):
    """The words that a script prints, its seconds, and its peak memory in GiB."""
    printed, seconds = in_new_process(code + PRINT_PEAK)
    *words, kibibytes = printed.split()
    return words, seconds, int(kibibytes) / 2**20


def with_threads(count, make):
    """An environment made under a thread limit, which stays in force until the next call."""
    os.environ[VARIABLE] = str(count)
    return make()
