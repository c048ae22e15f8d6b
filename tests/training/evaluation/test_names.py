import pickle
from pathlib import Path

import gymnasium as gym
import pytest
from stable_baselines3 import A2C

import training
from cache_envs import MAIN_ENV
from training.policies.names import split_label

SMALL = {"num_cells": 2, "num_users": 4, "horizon": 4}


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("label", "name"),
    [
        *((label, "lfu") for label in ("ppo/v2", "dqn+lstm", "lr=0.1", "a:b", "dqn", "[x]*")),
        ("ppo/v2", "runs/lr=0.1"),
        ("lr=0.1", "runs/lr=0.1/cell_{}.zip"),
        ("dqn+lstm", "runs/lr=0.1/cell_0.zip+stats.pkl"),
        (None, "runs/lr=0.1"),
        (None, "runs/lr=0.1/cell_*.zip"),
        (None, "runs/lr=0.1/cell_0.zip+stats.pkl"),
    ],
)
def test_a_label_and_a_path_may_hold_any_sign(label, name):
    for folder in ("dqn", "ppo", "runs/lr=0.1"):
        Path(folder).mkdir(parents=True)
    Path("runs/lr=0.1/cell_0.zip").touch()
    assert split_label(f"{label}={name}" if label else name) == (label or name, name)


def test_a_folder_is_never_unpickled_and_a_pattern_names_its_seeds(cli, monkeypatch):
    Path("runs").mkdir()
    for seed in range(2):
        A2C("MlpPolicy", gym.make(MAIN_ENV, actions="swap", **SMALL), seed=seed).save(
            f"runs/seed-{seed}"
        )
    with monkeypatch.context() as patch:
        patch.setattr("cloudpickle.loads", lambda _: pytest.fail("it was unpickled"))
        patch.setattr(pickle, "loads", lambda _: pytest.fail("it was unpickled"))
        for command in (("compare",), ("benchmark", "--quick", "--tasks", "tiny")):
            result = cli(*command, "--policies", "runs")
            assert (result.status, "seed-*.zip'" in result.err) == (2, True)
    names = ["runs/seed-*.zip", "runs/seed-0.zip", "runs/seed-1.zip"]
    both, *each = training.evaluate(names, episodes=2, **SMALL)["policies"].values()
    assert both["seed_costs"] == [one["cost"] for one in each]
    assert "no file matches" in cli("compare", "--policies", "runs/none-*.zip").err


def test_the_default_comparison_has_our_best_agent_and_says_how_it_learned(cli):
    sets = (word for name, value in SMALL.items() for word in ("--set", f"{name}={value}"))
    results = cli("compare", *sets, "--episodes", 1, "--no-tune", "--json").json
    best = results["policies"]["generalist"]
    assert (best["learned_from"], results["policies"]["es"]["learned_from"]) == (
        "savings",
        "reward",
    )
    assert "by cell and content, with its turns and projection built in" in best["method"]
