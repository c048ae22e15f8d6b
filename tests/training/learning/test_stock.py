"""Recipes on a shortlist, networks of one's own, and the scripts in examples/."""

import re
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import training
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV, make_config
from training.learning.recipe import choose_recipe, training_configs
from zoo import networks

EXAMPLES = Path(__file__).parents[3] / "examples"
RECIPE = """
network = "my-net"
steps = 16
num_envs = 2
validation_episodes = 1
algo_settings = { n_steps = 8 }
env_settings = { actions = "swap" }
"""
MODULE = """
import zoo

class Policy(zoo.RowPolicy):
    pass

zoo.register("my-net", "my_network:Policy")
"""


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("dqn", {}, ("dqn", "mlp", "swap")),
        ("maskable-ppo", {}, ("maskable-ppo", "mlp", "swap")),
        (None, {}, ("ppo", "mlp", "swap")),
        ("ppo", {"actions": "fractions"}, ("ppo", "mlp", "fractions")),
        ("npg", {}, ("ppo", "graph", "fractions")),
        (None, {"actions": "swap"}, ("ppo", "mlp", "swap")),
        ("sac", {"actions": "top-k"}, ("sac", "mlp", "top-k")),
        ("td3", {"actions": "top-k"}, ("td3", "mlp", "top-k")),
    ],
)
def test_an_algorithms_name_finds_a_recipe_for_the_form(name, given, expected):
    config = make_config(MAIN_ENV, given)
    recipe = choose_recipe(MAIN_ENV, name, None, None, config=config)
    actions = training_configs(MAIN_ENV, config, recipe, 0)[0].actions
    assert (recipe.algo, recipe.network, actions) == expected


@pytest.mark.parametrize("algo", ["dqn", "maskable-ppo", "sac-top-k", "ppo-rows", "ppo-messages"])
def test_a_trained_agent_runs_at_another_size_and_in_its_own_view(algo, tmp_path):
    manifest = training.train(tmp_path, algo=algo, steps=8, horizon=2, num_cells=2, num_users=6)
    env = gym.make(MAIN_ENV, actions=manifest["actions"], num_contents=20)
    assert env.action_space.contains(zoo.load(tmp_path, env).predict(env.reset(seed=0)[0])[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algo": "dqn", "actions": "fractions"}, "or set actions=swap"),
        ({"algo": "sac", "actions": "swap"}, "or set actions=top-k"),
        ({"algo": "es", "actions": "swap"}, "does not read a shortlist"),
        ({"algo": "ppo-rows", "actions": "top-k"}, 'set actions="swap"'),
    ],
)
def test_a_recipe_that_cannot_take_the_form_says_what_can(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        training.train(tmp_path, steps=8, **arguments)


def test_a_stock_network_on_many_fractions_is_told_what_to_use(tmp_path, recwarn):
    training.train(tmp_path / "tiny", "SmallCellTiny-v0", "a2c", 1, horizon=2)
    assert not [each for each in recwarn if "dqn-swap" in str(each.message)]
    with pytest.warns(UserWarning, match="use --algo ppo, dqn-swap"):
        training.train(tmp_path / "main", algo="a2c", steps=1, horizon=2)


def test_an_agent_is_refused_in_turns_of_another_form():
    for name, actions in ("npg", "swap"), ("dqn-swap", "top-k"):
        with pytest.raises(InputError, match=f"not by {actions}"):
            zoo.load(name, gym.make(MAIN_ENV, actions=actions))


def test_a_recipe_names_ones_own_network_and_its_manifest_imports_nothing(
    cli, tmp_path, monkeypatch, request
):
    request.addfinalizer(networks.REGISTERED.clear)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_network.py").write_text(MODULE)
    Path("mine.toml").write_text(RECIPE)
    short = ("--set", "horizon=2", "--import", "my_network")
    assert (
        cli("train", "--recipe", "mine.toml", "--out", "run", "--seeds", "0,1", *short).status == 0
    )
    assert cli("compare", "--policies", "run", "--episodes", 1, *short).status == 0

    networks.REGISTERED.clear()
    del sys.modules["my_network"]
    refused = cli("compare", "--policies", "run")
    assert (refused.status, "--import" in refused.err) == (2, True)
    assert "my_network" not in sys.modules


@pytest.mark.parametrize(
    ("name", "location", "message"),
    [
        ("rows", "zoo:RowPolicy", "shipped network"),
        ("mine", "Policy", "a class's place"),
        ("mine", "nowhere:Policy", "cannot import"),
        ("mine", "torch.nn:Linear", "derive it from one"),
        ("mine", "zoo:RowDQNPolicy", "does not work with 'ppo'; use dqn"),
    ],
)
def test_a_mistaken_registration_gets_its_cure(name, location, message, monkeypatch):
    monkeypatch.setattr(networks, "REGISTERED", {})
    with pytest.raises(InputError, match=message):
        networks.policy_class(zoo.register(name, location) or name, "ppo")


@pytest.mark.parametrize(
    ("script", "steps"),
    [("stock_dqn", 12_000), ("own_network", 30_000), ("own_algorithm", 100_000)],
)
def test_a_short_run_of_an_example_learns_and_ends_with_its_table(
    script, steps, monkeypatch, capsys
):
    """A random swap costs about 0.52."""
    path = EXAMPLES / f"{script}.py"
    monkeypatch.setattr(sys, "argv", [str(path), str(steps)])
    runpy.run_path(str(path), run_name="__main__")
    costs = dict(re.findall(r"^(\w+) +(0\.\d+)", capsys.readouterr().out, re.MULTILINE))
    assert len(costs) == 3
    assert "nash" in costs
    assert max(map(float, costs.values())) < 0.45
    assert len(path.read_text("utf-8").splitlines()) < 100
