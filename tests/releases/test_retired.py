"""What release 0.2.0 stored with networks and names that have since changed."""

import shutil

import gymnasium as gym
import pytest
import safetensors.torch
import torch

import training
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from cache_envs.retired import RETIRED
from tests.releases.record import RELEASES
from training.learning.checkpoints import read_checkpoint
from training.learning.recipe import choose_recipe

FILES = RELEASES / "0.2.0/files"
TINY = {"num_cells": 2, "num_users": 4, "num_contents": 6, "cache_size": 2, "horizon": 8}
SETS = [f"--set={name}={value}" for name, value in TINY.items()]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "cost"), [("coordinator", 0.4666605), ("graph", 0.5377223)])
def test_a_saved_model_gives_the_cost_that_its_release_gave(name, cost):
    found = training.evaluate({name: FILES / f"agents/{name}.zip"}, episodes=4, **TINY)
    assert found["policies"][name]["cost"] == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "env"), [("generalist", MAIN_ENV), ("hit-density", "RequestCaching-v0")]
)
def test_a_generalists_checkpoint_resumes_with_its_optimisers(name, env, tmp_path):
    folder = shutil.copytree(FILES / "runs" / name, tmp_path / "run")
    before = read_checkpoint(folder)[1]
    steps = int(before["num_timesteps"]) + 1
    assert training.train(folder, env, steps=steps, resume=True, **TINY)["network"] == name
    after = read_checkpoint(folder)[1]
    moments = [key for key in before if key.startswith(("policy.optimizer/", "muon/"))]
    assert [after[key].shape for key in moments] == [before[key].shape for key in moments]
    assert after["policy.optimizer/0/step"] > before["policy.optimizer/0/step"] > 0


@pytest.mark.parametrize("release", ["59d3063", "b56992f", "0.2.0"])
def test_a_checkpoint_of_the_warm_start_plays_and_train_names_the_step(release, cli, tmp_path):
    folder = shutil.copytree(RELEASES / release / "files/runs/warm-start", tmp_path / "run")
    stored = safetensors.torch.load_file(folder / "checkpoint.safetensors")
    weights = zoo.load(folder, gym.make(MAIN_ENV, **TINY)).policy.state_dict()
    assert all(torch.equal(stored[f"policy/{key}"], each) for key, each in weights.items())
    found = cli("compare", "--policies", f"old={folder},none", "--episodes", 2, *SETS, "--json")
    old, empty = (found.json["policies"][name] for name in ("old", "none"))
    assert (old["learned_from"], old["cost"] < empty["cost"]) == ("simulator", True)
    refused = cli("train", "--resume", "--out", folder, *SETS)
    assert (refused.status, "train `generalist`" in refused.err) == (2, True)
    assert [path.name for path in folder.iterdir()] == ["checkpoint.safetensors"]
    raw = (path := folder / "checkpoint.safetensors").read_bytes()
    path.write_bytes(raw[:-1] + bytes([raw[-1] ^ 1]))
    with pytest.raises(InputError):
        zoo.load(folder, gym.make(MAIN_ENV, **TINY))


def test_a_name_means_what_it_did_when_the_run_began(cli, tmp_path):
    folder = shutil.copytree(FILES / "runs/learning", tmp_path / "run")
    resume = "train", "--resume", "--out", folder, *SETS
    assert "the recipe's algo was 'ppo'" in cli(*resume, "--algo", "es").err
    manifest = cli(*resume, "--algo", "ppo", "--json").json
    assert (manifest["network"], manifest["steps"]) == ("graph", 4096)
    assert "npg with the graph network" in (folder / "report/report.html").read_text()


def test_a_checkpoint_without_its_length_says_which_it_takes():
    with pytest.warns(UserWarning, match="does not record its run's length"):
        recipe = choose_recipe(MAIN_ENV, None, None, None, FILES / "runs/generalist")
    assert recipe.steps == choose_recipe(MAIN_ENV, "generalist", None, None).steps


def test_a_task_says_that_it_has_the_main_tasks_agent(cli):
    line = "compare", "--policies", "es", "--episodes", "2", "--set=horizon=4"
    assert "es: trained for SmallCellCaching-v0" in cli(*line, "SmallCellTiny-v0").out
    assert "trained for" not in cli(*line).out


@pytest.mark.parametrize(
    "name", ["pathwise-seed-1", "ppo-seed-2", "ppo-local", "ppo-mlp", "sac-pairs"]
)
def test_a_retired_name_gets_one_line_that_says_what_to_use(name, cli, tmp_path):
    cure = RETIRED[name.removesuffix("-seed-1")]
    for line in ("compare", "--policies", name), ("train", "--algo", name, "--out", tmp_path):
        refused = cli(*line)
        assert (refused.status, refused.err.count("\n")) == (2, 1)
        assert f"{cure} (see docs/upgrading.md)" in refused.err
    with pytest.raises(InputError, match="retired"):
        zoo.load(name, gym.make(MAIN_ENV))


def test_the_manual_has_every_retired_name():
    upgrading = (RELEASES.parents[1] / "docs/upgrading.md").read_text("utf-8")
    assert [name for name in RETIRED if f"{name}`" not in upgrading] == []
