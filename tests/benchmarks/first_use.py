"""CPU time from an empty compile cache, beside that of an earlier release in the same run."""

import io
import os
import resource
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.scale import START

PEER = "b56992f"
CHECKOUT = Path(__file__).parents[2]
COMPARE = """
import training
training.evaluate(["nash", "es"], env="SmallCellDaily-v0", episodes=2)
"""


def cpu_seconds(code, source):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(source)}
        command = [sys.executable, "-c", code]
        subprocess.run(command, cwd=source, env=variables, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def rows():
    archive = subprocess.check_output(["git", "archive", PEER], cwd=CHECKOUT)
    with TemporaryDirectory() as peer, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(peer, filter="data")
        for work, code in (("The first step", START), ("`nash` and `es` on Daily", COMPARE)):
            ours, theirs = cpu_seconds(code, CHECKOUT), cpu_seconds(code, peer)
            measured = f"{ours:.0f} s, {ours / theirs:.2f} × {PEER}"
            yield f"{work}, from an empty compile cache", measured, "at most 0.5 ×"
