"""A user's script, with a policy, a model and a demand process of its own."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

PLUG_IN = '''
import os, signal
from pathlib import Path
import numpy as np
from baselines import Policy
from cache_envs import InputError
from cache_envs.demand.zipf import ZipfDemand
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.settings import Settings

class Knobs(Settings):
    log: str = ""
    deaths: int = 0
    refuse: bool = False

class Fragile(Policy):
    """Caches nothing. It notes each process that it acts in, and kills the first few."""
    knobs_type = Knobs
    started = False

    def act(self, observations):
        if len(observations) > 1 and not self.started:
            self.started, log = True, Path(self.knobs.log)
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if len(log.read_text().split()) <= self.knobs.deaths:
                os.kill(os.getpid(), signal.SIGKILL)
            if self.knobs.refuse:
                raise InputError(f"cannot use {self.config.trace[0]}; give another")
        return -np.ones((len(observations), self.config.num_cells * self.config.num_contents))

class Demand(ZipfDemand): pass
class Model(SmallCellModel): pass
'''
SCRIPT = """
import sys
sys.path.insert(0, "own")
import baselines, cache_envs, cache_envs.demand, plug_in
from training.cli import main

class Steady(plug_in.Fragile): pass

cache_envs.register("Own-v0", "plug_in:Model")
cache_envs.demand.register("own", "plug_in:Demand")
for env in ("Own-v0", cache_envs.MAIN_ENV):
    baselines.register("fragile", "plug_in:Fragile", env_id=env)
    baselines.register("steady", "__main__:Steady", env_id=env)
main()
"""


@pytest.fixture
def user(tmp_path):
    """Runs the script in a folder of its own, which holds the trace `log.csv`."""
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "plug_in.py").write_text(PLUG_IN)
    (tmp_path / "script.py").write_text(SCRIPT)
    rows = (f"{1_700_000_000 + 6 * i},v{i * i % 23}" for i in range(1000))
    (tmp_path / "log.csv").write_text("time,content\n" + "\n".join(rows))

    def run(*arguments, env=None, **fragile):
        if arguments[0] == "compare":
            tables = {"fragile": fragile, "steady": {}}
            lines = [
                f"[{name}]\n"
                + "".join(
                    f"{key} = {json.dumps(value)}\n"
                    for key, value in (knobs | {"log": str(tmp_path / name)}).items()
                )
                for name, knobs in tables.items()
            ]
            (tmp_path / "tuned.toml").write_text("".join(lines))
            arguments += ("--tuned", "tuned.toml")
        done = subprocess.run(
            [sys.executable, "script.py", *map(str, arguments), "--json"],
            cwd=tmp_path,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            timeout=300,
        )
        results = None if done.returncode else json.loads(done.stdout)
        return SimpleNamespace(status=done.returncode, err=done.stderr, json=results)

    run.starts = lambda name: len((tmp_path / name).read_text().split())
    return run
