import signal
import subprocess
import sys
import time

import pytest
import torch

from cache_envs import InputError, sb3_env
from cache_envs.registry import MAIN_ENV, make_config
from training.learning import checkpoints
from training.learning import run as sitting
from training.learning.algorithms import build_algorithm
from training.learning.checkpoints import CHECKPOINT, read_checkpoint, restore
from training.learning.recipe import Recipe
from training.learning.run import train

SMALL = {"num_cells": 2, "num_users": 4, "num_contents": 6, "cache_size": 2, "horizon": 5}
CONFIG = make_config(MAIN_ENV, SMALL)
A2C = Recipe(algo="a2c", steps=40, num_envs=2, validations=2, validation_episodes=2)
SAC = A2C.replace(
    algo="sac",
    network_settings={"net_arch": [8]},
    algo_settings={"learning_starts": 10, "batch_size": 4},
)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_killed_run_resumes(cli, tmp_path):
    (tmp_path / "recipe.toml").write_text(
        'algo = "a2c"\nnum_envs = 2\nvalidation_episodes = 2\ncheckpoint_seconds = 0'
    )
    out = tmp_path / "run"
    arguments = ["train", "--recipe", str(tmp_path / "recipe.toml"), "--out", str(out)]
    arguments += [f"--set={name}={value}" for name, value in SMALL.items()]
    command = [sys.executable, "-c", "from training.cli import main; main()", *arguments]

    def steps():
        return int(read_checkpoint(out)[1]["num_timesteps"]) if (out / CHECKPOINT).exists() else 0

    with subprocess.Popen(command) as process:
        try:
            while process.poll() is None and steps() < 50:
                time.sleep(0.05)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    reached = steps()
    assert "--resume" in cli(*arguments).err
    manifest = cli(*arguments, "--resume", "--steps", reached + 20, "--json").json
    assert (manifest["steps"], len(manifest["resumed_by"])) == (reached + 20, 1)
    # A2C updates once in 10 steps, and its optimiser has counted those of both sittings.
    assert read_checkpoint(out)[1]["policy.optimizer/0/step"] == reached / 10 + 2
    assert not list(out.rglob("*.part"))


def test_a_checkpoint_restores_networks_optimisers_and_entropy(tmp_path):
    first, second = (build_algorithm(SAC, sb3_env(**SMALL), seed) for seed in (0, 1))
    first.learn(20)
    progress = checkpoints.Progress(identity={}, commands=[])
    checkpoints.write_checkpoint(tmp_path, progress, checkpoints.capture(first))
    restore(second, read_checkpoint(tmp_path)[1])
    second.replay_buffer = first.replay_buffer
    second.set_logger(first.logger)
    for algorithm in (first, second):
        algorithm._current_progress_remaining = 0.5
        algorithm.set_random_seed(2)
        algorithm.train(3, 4)
    torch.testing.assert_close(
        first.policy.state_dict(), second.policy.state_dict(), atol=0, rtol=0
    )
    assert first.log_ent_coef == second.log_ent_coef != 0
    assert second.num_timesteps == 20


def test_a_resumed_run_meets_new_episodes_and_refills_its_buffer(tmp_path, monkeypatch):
    seeds, twins = [], sitting.Twins
    monkeypatch.setattr(sitting, "Twins", lambda *a: seeds.extend(a[2]) or twins(*a))
    train(MAIN_ENV, CONFIG, SAC, 0, tmp_path)
    before = read_checkpoint(tmp_path)[1]["_n_updates"]
    train(MAIN_ENV, CONFIG, SAC.replace(steps=60), 0, tmp_path, resume=True)
    assert len(set(seeds)) == 4
    assert read_checkpoint(tmp_path)[1]["_n_updates"] - before == len(range(50, 61, 2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "the seed was 0 and is now 1"),
        ({"config": CONFIG.replace(horizon=6)}, "horizon was 5 and is now 6"),
        ({"recipe": A2C.replace(twins=2)}, "twins was 1 and is now 2"),
        ({"resume": False}, "not empty"),
        ({}, None),
    ],
)
def test_a_finished_run_is_left_as_it_is(tmp_path, changes, message):
    arguments = {"config": CONFIG, "recipe": A2C, "seed": 0, "out": tmp_path, "resume": True}
    manifest, before = train(MAIN_ENV, **arguments), contents(tmp_path)
    if message:
        with pytest.raises(InputError, match=message):
            train(MAIN_ENV, **arguments | changes)
    else:
        assert train(MAIN_ENV, **arguments) == manifest
    assert contents(tmp_path) == before


def test_an_agent_lost_after_the_last_checkpoint_is_written_again(tmp_path):
    manifest = train(MAIN_ENV, CONFIG, A2C, 0, tmp_path)
    (tmp_path / "manifest.json").unlink()
    assert train(MAIN_ENV, CONFIG, A2C, 0, tmp_path, resume=True) == manifest


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda raw: raw[:100], "damaged"),
        (lambda raw: raw[:-1] + bytes([raw[-1] ^ 1]), "damaged"),
        (lambda raw: raw.replace(b'format\\":1', b'format\\":7'), "upgrade"),
    ],
)
def test_a_spoilt_checkpoint_is_refused(tmp_path, spoil, message):
    train(MAIN_ENV, CONFIG, A2C, 0, tmp_path)
    (tmp_path / CHECKPOINT).write_bytes(spoil((tmp_path / CHECKPOINT).read_bytes()))
    with pytest.raises(InputError, match=message):
        train(MAIN_ENV, CONFIG, A2C, 0, tmp_path, resume=True)
