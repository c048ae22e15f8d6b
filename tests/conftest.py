import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest
from hypothesis import settings

pytest_plugins = ["tests.own_models"]

# Test workers fill the cores, and torch's idle threads would spin against them.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# The tests neither read nor fill the tuning cache of whoever runs them.
_cache = TemporaryDirectory(prefix="cache-envs-tests-")
os.environ["CACHE_ENVS_CACHE"] = _cache.name

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real traces, which are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real traces are not in ../shared/data")
    return folder


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""
    from training.cli import main  # After the variables above are set.

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        result = SimpleNamespace(status=ending.value.code, out=out, err=err)
        if "--json" in arguments and not result.status:
            result.json = json.loads(out)
        return result

    return run
