"""Training on other devices and file systems, and under Ctrl-C."""

import errno
import os
import shlex
import signal
import subprocess
import sys
import time

import pytest
import torch

from cache_envs import InputError
from cache_envs.registry import MAIN_ENV, make_config
from docs.tools.experiments import untrained_weights
from training.learning import algorithms
from training.learning.checkpoints import CHECKPOINT
from training.learning.recipe import Recipe
from training.learning.run import train
from zoo.manifest import read_manifest

SMALL = {"num_cells": 2, "num_users": 4, "num_contents": 6, "cache_size": 2, "horizon": 5}
CONFIG = make_config(MAIN_ENV, SMALL)
A2C = Recipe(algo="a2c", steps=10, num_envs=2, validations=1, validation_episodes=2)


def test_training_goes_on_where_the_file_system_has_no_locks(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with pytest.warns(UserWarning, match="No locks available"):
        assert train(MAIN_ENV, CONFIG, A2C, 0, tmp_path).steps == 10


def test_a_run_may_change_its_device_and_its_report_needs_none(tmp_path):
    train(MAIN_ENV, CONFIG, A2C, 0, tmp_path)
    manifest = train(
        MAIN_ENV, CONFIG, A2C.replace(device="auto", steps=20), 0, tmp_path, resume=True
    )
    assert (manifest.steps, manifest.recipe["device"]) == (20, "auto")
    untrained = untrained_weights(manifest)
    manifest.recipe["device"] = "cuda:99"
    assert untrained_weights(manifest) == untrained


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"device": "cuda:99"}, "'cuda:99' cannot be used here"),
        ({"device": "gpu"}, "'gpu' cannot be used here"),
        ({"device": "meta"}, "'meta' cannot be used here"),
    ],
)
def test_a_device_that_cannot_serve_is_refused(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(MAIN_ENV, CONFIG, A2C.replace(**changes), 0, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_auto_takes_a_gpu_if_there_is_one(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert algorithms._device(A2C.replace(device="auto", network="graph")).type == "cuda"


def test_evolution_strategies_refuse_an_endless_episode(tmp_path):
    recipe = A2C.replace(algo="es", network="graph", twins=2, env_settings={"horizon": 10**9})
    with pytest.raises(InputError, match="lower horizon"):
        train(MAIN_ENV, make_config(MAIN_ENV), recipe, 0, tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
@pytest.mark.parametrize("seeds", [[], ["--seeds", "0,1", "--jobs", "2"]], ids=["one", "seeds"])
def test_ctrl_c_gives_the_command_that_resumes(seeds, cli, tmp_path):
    (recipe := tmp_path / "a b.toml").write_text('algo = "a2c"\nvalidation_episodes = 2')
    out, sizes = tmp_path / "run", [f"--set={name}={value}" for name, value in SMALL.items()]
    arguments = ["--recipe", str(recipe), "--out", str(out), *sizes, *seeds]
    # A job in the background starts with Ctrl-C ignored.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    python = [sys.executable, "-c", f"{listen}; from training.cli import main; main()"]
    command = [*python, "train", *arguments, "--steps", "1000000000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        while process.poll() is None and len([*out.rglob(CHECKPOINT)]) < (2 if seeds else 1):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in said
    again = shlex.split(said.splitlines()[-1])
    assert again == ["cache-envs", "train", "--resume", *arguments, "--steps", "1000000000"]
    assert cli(*again[1:], "--steps", 80, "--jobs", 1).status == 0
    assert len(read_manifest(out / "seed-1" if seeds else out).resumed_by) == 1
