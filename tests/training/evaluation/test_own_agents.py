"""Models from a user's own script: saved, compared in a new process, and checked by plain loops."""

import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import NormalizeObservation
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import cache_envs
import training
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV
from tests.training.evaluation.own_agents import Doubled, stacked, stacked_as_a_batch
from training.evaluation.seeds import Purpose, episode_seeds

pytestmark = pytest.mark.filterwarnings("ignore:loading .* runs any code")
SMALL = {"num_cells": 2, "num_users": 4, "num_contents": 6, "cache_size": 2, "horizon": 8}
SEEDS = episode_seeds(Purpose.EVALUATION, 0, 3)
SCRIPT = f"""
import json, sys, training
sys.path.insert(0, {str(Path(__file__).parent)!r})
from own_agents import *
named = ["plain.zip", "sac.zip", "recurrent.zip", "shared.zip", "seeds"]
policies = {{name.removesuffix(".zip"): name for name in named}} | {{
    "normalised": "normalised.zip+statistics.pkl",
    "each": "cell_{{}}.zip",
    "stacked": training.wrapped("stacked.zip", stacked),
    "batch": training.wrapped("batch.zip", stacked_as_a_batch),
    "parallel": training.wrapped("shared.zip", Doubled, players=True),
}}
print(json.dumps(training.evaluate(policies, episodes=3, out="report", **{SMALL!r})["policies"]))
"""


def make():
    return gym.make(MAIN_ENV, **SMALL)


def trained(env, algorithm=PPO, policy="MlpPolicy", seed=0):
    """Its weights are then shaken, so that its actions depend strongly on what it sees."""
    quick = (
        {"learning_starts": 4, "buffer_size": 20}
        if algorithm in (SAC, DQN)
        else {"n_steps": 8, "n_epochs": 1}
    )
    model = algorithm(
        policy, env, batch_size=8, seed=seed, policy_kwargs={"net_arch": [8]}, **quick
    )
    for weight in model.learn(8).policy.parameters():
        weight.data += 0.3 * torch.randn_like(weight)
    return model


def loop(env, act):
    """The mean cost of a slot. `act` takes the observation and whether it is the first."""
    total = 0.0
    for seed in SEEDS:
        seen, first, over = env.reset(seed=seed)[0], True, False
        while not over:
            seen, reward, ended, cut, _ = env.step(act(seen, first))
            first = False
            by_cell = isinstance(reward, dict)
            total -= sum(reward.values()) if by_cell else reward
            over = all(cut.values()) if by_cell else ended or cut
    return total / len(SEEDS) / SMALL["horizon"]


def acting(model, prepare=lambda seen: seen):
    memory = SimpleNamespace(state=None)

    def act(seen, first):
        action, memory.state = model.predict(prepare(seen), memory.state, np.array([first]), True)
        return action

    return act


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    normalize = VecNormalize(DummyVecEnv([make]))
    models = {
        "plain": trained(make()),
        "sac": trained(make(), SAC),
        "recurrent": trained(make(), RecurrentPPO, "MlpLstmPolicy"),
        "normalised": trained(normalize),
        "shared": trained(cache_envs.sb3_players_env(**SMALL)),
        "stacked": trained(stacked(make())),
        "batch": trained(stacked_as_a_batch(make())),
        **{f"cell_{i}": trained(cache_envs.sb3_players_env(**SMALL), seed=i + 1) for i in (0, 1)},
    }
    for name, model in models.items():
        model.save(folder / f"{name}.zip")
    normalize.save(folder / "statistics.pkl")
    (folder / "recipe.toml").write_text(
        "steps = 16\nnum_envs = 1\nvalidation_episodes = 2\n[algo_settings]\nn_steps = 16\n"
    )
    for seed in range(3):
        training.train(
            folder / f"seeds/seed-{seed}", seed=seed, recipe=folder / "recipe.toml", **SMALL
        )
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "loading plain.zip runs any code in it" in done.stderr
    return SimpleNamespace(
        folder=folder, models=models, normalize=normalize, found=json.loads(done.stdout)
    )


def by_cell(*models):
    return lambda seen, _: {
        cell: model.predict(own, deterministic=True)[0]
        for (cell, own), model in zip(seen.items(), models, strict=True)
    }


def test_each_kind_of_model_costs_what_a_plain_loop_finds(saved):
    models, parallel, frames = saved.models, cache_envs.parallel_env(**SMALL), []

    def two_frames(seen, first):
        frames[:] = [0 * seen if first else frames[1], seen]
        return models["batch"].predict(np.concatenate(frames), deterministic=True)[0]

    expected = {
        **{name: loop(make(), acting(models[name])) for name in ("plain", "sac", "recurrent")},
        "normalised": loop(make(), acting(models["normalised"], saved.normalize.normalize_obs)),
        "shared": loop(parallel, by_cell(models["shared"], models["shared"])),
        "each": loop(parallel, by_cell(models["cell_0"], models["cell_1"])),
        "stacked": loop(stacked(make()), acting(models["stacked"])),
        "batch": loop(make(), two_frames),
        "parallel": loop(Doubled(parallel), by_cell(models["shared"], models["shared"])),
    }
    assert {name: saved.found[name]["cost"] for name in expected} == pytest.approx(
        expected, rel=1e-4
    )
    assert len({round(cost, 4) for cost in expected.values()}) == len(expected)


def test_a_folder_of_seeds_is_one_policy_with_a_wider_interval_and_a_band(saved):
    agents = [zoo.load(saved.folder / f"seeds/seed-{seed}", make()) for seed in range(3)]
    costs, found = [loop(make(), acting(agent)) for agent in agents], saved.found["seeds"]
    assert found["seed_costs"] == pytest.approx(costs, rel=1e-4)
    error = np.sqrt((np.var(costs, ddof=1) + np.var(found["episode_costs"], ddof=1)) / 3)
    assert found["ci"][1] - np.mean(costs) == pytest.approx(4.303 * error, rel=1e-3)
    *_, low, high = (
        (saved.folder / "report/figures/learning.csv").read_text().split()[-1].split(",")
    )
    assert float(low) < float(high)


def test_a_model_in_memory_brings_its_normalisation(saved):
    found = training.evaluate({"mine": saved.models["normalised"]}, episodes=3, **SMALL)
    assert found["policies"]["mine"]["cost"] == pytest.approx(saved.found["normalised"]["cost"])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("normalised.zip", "VecNormalize"),
        ("stacked.zip", "stack of 3 frames; pass training.wrapped"),
        ("plain.zip+recipe.toml", "cannot load"),
        ("missing.zip", "no file"),
    ],
)
def test_a_model_that_does_not_fit_gets_one_message(saved, cli, monkeypatch, name, words):
    monkeypatch.chdir(saved.folder)
    result = cli(
        "compare", "--policies", f"mine={name}", *(f"--set={k}={v}" for k, v in SMALL.items())
    )
    (error,) = [line for line in result.err.splitlines() if not line.startswith("warning")]
    assert (result.status, words in error) == (2, True)


@pytest.mark.parametrize("algorithm", [MaskablePPO, DQN])
def test_a_saved_model_with_choices_is_scored(tmp_path, algorithm):
    env = gym.make("RequestCaching-v0", horizon=1)
    (model := trained(env, algorithm)).save(tmp_path / "model.zip")
    seen, total, over = env.reset(seed=SEEDS[0])[0], 0.0, False
    while not over:
        masks = {"action_masks": env.action_masks()} if algorithm is MaskablePPO else {}
        seen, reward, _, over, _ = env.step(model.predict(seen, deterministic=True, **masks)[0])
        total -= reward
    found = training.evaluate({"m": tmp_path / "model.zip"}, env.env_id, 1, horizon=1)
    assert found["policies"]["m"]["cost"] == pytest.approx(total)


@pytest.mark.parametrize("network", ["CoordinatorPolicy", "GraphPolicy"])
def test_a_network_that_reads_the_capacity_is_never_left_with_the_old_one(tmp_path, network):
    PPO(getattr(zoo, network), make(), seed=0).save(path := tmp_path / "model.zip")
    larger = gym.make(MAIN_ENV, **SMALL | {"cache_size": 4})
    with pytest.raises(ValueError, match="custom_objects"):
        PPO.load(path, larger)
    right = PPO.load(path, larger, custom_objects={"observation_space": larger.observation_space})
    found = training.evaluate({"m": path}, episodes=3, **SMALL | {"cache_size": 4})
    assert found["policies"]["m"]["cost"] == pytest.approx(loop(larger, acting(right)), rel=1e-4)
    assert PPO.load(path, make()).env is not None


def test_a_wrap_that_does_not_fit_is_refused(saved):
    wrong = training.wrapped(saved.models["plain"], stacked)
    with pytest.raises(InputError, match="wrap gives"):
        training.evaluate({"mine": wrong}, episodes=1, **SMALL)


def test_a_pattern_of_saved_models_is_one_policy_too(tmp_path):
    models = [trained(make(), seed=seed) for seed in range(2)]
    for seed, model in enumerate(models):
        model.save(tmp_path / f"mine/seed-{seed}.zip")
    found = training.evaluate(
        {"mine": tmp_path / "mine/seed-*.zip"}, episodes=3, out=tmp_path / "r", **SMALL
    )
    costs = [loop(make(), acting(model)) for model in models]
    assert found["policies"]["mine"]["cost"] == pytest.approx(np.mean(costs))


def cost_of(policy):
    return training.evaluate({"m": policy}, episodes=3, **SMALL)["policies"]["m"]["cost"]


def normalised(env):
    return VecNormalize(DummyVecEnv([lambda: env]))


def test_trained_statistics_go_into_the_vec_normalize_that_wrap_makes(saved):
    model, file = saved.models["normalised"], saved.folder / "normalised.zip"
    expected = loop(make(), acting(model, saved.normalize.normalize_obs))
    statistics = saved.folder / "statistics.pkl"
    for policy in (
        training.wrapped(file, normalised, normalize=statistics),
        training.wrapped(file, normalised, normalize=saved.normalize),
        training.wrapped(model, normalised),
        training.wrapped(
            file, lambda env: VecNormalize.load(statistics, DummyVecEnv([lambda: env]))
        ),
    ):
        assert cost_of(policy) == pytest.approx(expected, rel=1e-4)
    with pytest.raises(InputError, match="normalize=FILE"):
        cost_of(training.wrapped(file, normalised))


def test_statistics_under_another_wrapper_are_frozen_too():
    model, frames = trained(VecFrameStack(statistics := normalised(make()), 2)), []

    def act(seen, first):
        frames[:] = [0 * seen if first else frames[1], statistics.normalize_obs(seen)]
        return model.predict(np.concatenate(frames), deterministic=True)[0]

    policy = training.wrapped(model, lambda env: VecFrameStack(normalised(env), 2))
    assert cost_of(policy) == pytest.approx(loop(make(), act), rel=1e-4)


def test_gymnasiums_normalisation_is_frozen_or_refused(tmp_path):
    model = trained(env := NormalizeObservation(make()))

    def wrap(inner):
        (outer := NormalizeObservation(inner)).obs_rms = env.obs_rms
        return outer

    found, env.update_running_mean = cost_of(training.wrapped(model, wrap)), False
    assert found == pytest.approx(loop(env, acting(model)), rel=1e-4)
    assert found == cost_of(training.wrapped(model, NormalizeObservation))
    model.save(file := tmp_path / "model.zip")
    with pytest.raises(InputError, match="knows nothing of training"):
        cost_of(training.wrapped(file, NormalizeObservation))


def test_a_folder_with_a_shipped_policys_name_is_never_passed_over_in_silence(
    saved, monkeypatch, tmp_path
):
    shutil.copytree(saved.folder / "seeds/seed-0", tmp_path / "es")
    monkeypatch.chdir(tmp_path)
    own = cost_of(saved.folder / "seeds/seed-0")
    assert cost_of(Path("es")) == own
    assert training.evaluate([Path("es")], episodes=3, **SMALL)["policies"]["es"]["cost"] == own
    with pytest.warns(UserWarning, match=r"write \./es"):
        assert cost_of("es") != own


def test_seeds_that_differ_in_more_than_the_seed_or_are_unfinished_are_warned_of(saved, tmp_path):
    shutil.copytree(saved.folder / "seeds", folder := tmp_path / "seeds")
    manifest = json.loads((path := folder / "seed-1/manifest.json").read_text())
    manifest["recipe"]["steps"] = 1000
    path.write_text(json.dumps(manifest))
    with pytest.warns(UserWarning, match="seed") as said:
        cost_of(folder)
    words = " ".join(str(each.message) for each in said)
    assert "after 16 of 1,000 steps" in words
    assert "different recipes" in words


def test_a_report_says_which_agents_had_one_seed_and_how_ppo_was_trained(saved, cli):
    sets = (f"--set={k}={v}" for k, v in SMALL.items())
    names = f"npg,lfu,zip={saved.folder / 'plain.zip'},three={saved.folder / 'seeds'}"
    printed = " ".join(cli("compare", "--policies", names, "--episodes", 2, *sets).out.split())
    assert "npg, zip: one training seed" in printed
    assert "npg: one natural-gradient step per rollout, with no clipping and no critic." in printed


def test_no_file_of_a_run_names_the_host(cli, monkeypatch, saved, tmp_path):
    monkeypatch.setattr(socket, "gethostname", lambda: "secret-host")
    sets = (f"--set={k}={v}" for k, v in SMALL.items())
    line = ("train", "--recipe", saved.folder / "recipe.toml", "--seeds", 0, "--jobs", 1)
    assert not cli(*line, "--out", tmp_path, *sets).status
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert any("tfevents" in path.name for path in files)
    assert not [path for path in files if b"secret-host" in bytes(path) + path.read_bytes()]
