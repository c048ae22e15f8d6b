import shutil

import gymnasium as gym
import pytest
from stable_baselines3 import A2C

import training
from cache_envs import MAIN_ENV, InputError

SMALL = {"num_cells": 2, "num_users": 4, "num_contents": 20, "cache_size": 15, "horizon": 6}


def train(folder, env=MAIN_ENV, **settings):
    (recipe := folder.with_suffix(".toml")).write_text(
        'algo = "a2c"\nsteps = 0\nvalidation_episodes = 1\nenv_settings = {actions = "swap"}'
    )
    training.train(folder, env, recipe=recipe, **settings)
    return str(folder)


@pytest.fixture(scope="module", params=["run", "model", "zip"])
def mine(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained") / "mine"
    if request.param == "run":
        return train(folder, **SMALL)
    model = A2C("MlpPolicy", gym.make(MAIN_ENV, actions="swap", **SMALL), seed=0)
    model.save(folder)
    return model if request.param == "model" else f"{folder}.zip"


def test_with_no_settings_all_play_on_the_models_own(mine):
    policies = {"mine": mine, "lru": "lru"}
    found, named = (training.evaluate(policies, episodes=2, **each) for each in ({}, SMALL))
    assert found["policies"] == named["policies"]
    assert "cache_size=15" in found["warnings"][-1]
    assert not any("was trained" in each for each in named["warnings"])


def test_with_other_settings_the_result_names_what_differs(mine):
    results = training.evaluate({"mine": mine}, episodes=1, **SMALL | {"cache_size": 5})
    assert results["policies"]["mine"]["trained_with"] == {"cache_size": 15}
    assert "it had cache_size=15" in training.table(results)
    results = training.evaluate({"mine": mine}, episodes=1, horizon=6)
    assert results["policies"]["mine"]["trained_with"].keys() == SMALL.keys() - {"horizon"}


def test_a_sweep_starts_from_the_models_own_settings(mine):
    runs = training.evaluate({"mine": mine}, episodes=1, sweep={"cache_size": [3, 15]})["runs"]
    assert [run["config"]["num_cells"] for run in runs] == [2, 2]
    assert [run["policies"]["mine"].get("trained_with") for run in runs] == [
        {"cache_size": 15},
        None,
    ]


def test_the_command_takes_the_environment_too(cli, tmp_path):
    run = train(tmp_path / "run", "SmallCellTiny-v1", horizon=5)
    results = cli("compare", "--policies", f"{run},optimal", "--episodes", 1, "--json").json
    assert (results["env"], results["config"]["horizon"]) == ("SmallCellTiny-v1", 5)
    moved = cli("compare", MAIN_ENV, "--policies", run, "--episodes", 1, "--json").json
    assert (moved["env"], "num_cells" in moved["policies"][run]["trained_with"]) == (MAIN_ENV, True)


def test_models_that_disagree_meet_on_the_defaults_and_each_is_named(tmp_path):
    runs = {f"size {n}": train(tmp_path / f"r{n}", cache_size=n, horizon=4) for n in (2, 3)}
    results = training.evaluate(runs, episodes=1)
    assert results["config"]["cache_size"] == 5
    assert [each["trained_with"]["cache_size"] for each in results["policies"].values()] == [2, 3]


def test_a_run_on_a_log_is_scored_on_its_later_part_or_asks_for_the_log(tmp_path):
    rows = "".join(f"{1.7e9 + 6 * i},v{i * i % 23}\n" for i in range(300))
    (log := tmp_path / "log.csv").write_text("time,content\n" + rows)
    run = train(tmp_path / "run", trace=log, cache_share=0.2)
    found, named = (
        training.evaluate([run], **each) for each in ({}, {"trace": log, "cache_share": 0.2})
    )
    assert (found["policies"], found["config"]) == (named["policies"], named["config"])
    assert named["warnings"] == []
    shutil.move(log, tmp_path / "elsewhere.csv")
    with pytest.raises(InputError, match=r"trained with trace=.*log\.csv, which is not here"):
        training.evaluate([run])
