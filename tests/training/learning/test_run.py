import json
import weakref
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import safetensors.torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import cache_envs
import training
import zoo
from cache_envs import InputError
from cache_envs.registry import MAIN_ENV, make_config
from tests.cache_envs.driving import MODELS
from training.evaluation.rollout import roll_out
from training.learning import run as sitting
from training.learning.recipe import RECIPES, Recipe, find_recipe, read_recipe, training_configs
from training.learning.run import train
from training.learning.twins import Twins
from zoo.networks import policy_class

RESTAURANT = "RestaurantCaching-v0"
SMALL = {
    MAIN_ENV: {"num_cells": 3, "num_users": 6, "num_contents": 6, "cache_size": 2, "horizon": 5},
    RESTAURANT: {"num_users": 8, "num_contents": 200},
}
QUICK = {"steps": 48, "num_envs": 2, "validations": 1, "validation_episodes": 2}
ON_POLICY = {"n_steps": 4, "batch_size": 8, "n_epochs": 1}


def quick(algo="ppo", **changes):
    recipe = read_recipe(RECIPES / "default" / f"{algo}.toml")
    short = ON_POLICY | {"learning_starts": 16}
    settings = {name: short.get(name, value) for name, value in recipe.algo_settings.items()}
    return recipe.replace(**QUICK | {"algo_settings": settings} | changes)


def run(out, recipe, env_id=MAIN_ENV, **settings):
    return train(env_id, make_config(env_id, SMALL[env_id], settings), recipe, 0, out)


@pytest.fixture
def built(monkeypatch):
    """The algorithms that training builds. Each keeps its replay buffer, as `kept_buffer`."""
    algorithms, build = [], sitting.build_algorithm

    def note(*arguments):
        algorithms.append(build(*arguments))
        algorithms[-1].kept_buffer = getattr(algorithms[-1], "replay_buffer", None)
        return algorithms[-1]

    monkeypatch.setattr(sitting, "build_algorithm", note)
    return algorithms


@pytest.mark.parametrize(
    ("env_id", "algo"),
    [(MAIN_ENV, algo) for algo in ("ppo", "a2c", "sac", "td3")]
    + [(RESTAURANT, algo) for algo in ("dqn", "maskable-ppo", "ppo", "a2c")],
)
def test_a_loaded_agent_acts_as_the_trained_algorithm_did(tmp_path, built, env_id, algo):
    run(tmp_path, quick(algo), env_id)
    envs = cache_envs.sb3_env(env_id, 4, **SMALL[env_id])
    envs.seed(0)
    agent, seen = zoo.load(tmp_path, envs), envs.reset()
    assert built[0]._n_updates > 0
    for _ in range(4):
        masks = {}
        if algo == "maskable-ppo":
            masks["action_masks"] = np.stack(envs.env_method("action_masks"))
        actions = agent.predict(seen)[0]
        assert (actions == built[0].predict(seen, deterministic=True, **masks)[0]).all()
        seen = envs.step(actions)[0]
    if algo in ("sac", "td3", "dqn"):
        saved = safetensors.torch.load_file(next(tmp_path.glob("weights-*")))
        assert not [name for name in saved if "critic" in name or "target" in name]


@pytest.mark.parametrize("algo", ["dqn", "maskable-ppo"])
def test_a_masked_agent_takes_the_one_open_choice(tmp_path, built, algo):
    run(tmp_path, quick(algo), RESTAURANT)
    envs = gym.make_vec(RESTAURANT, 7, **SMALL[RESTAURANT])
    seen = envs.reset(seed=0)[0]
    envs.layout.views(seen)["open"][...] = np.eye(7)
    assert zoo.load(tmp_path, envs).predict(seen)[0].tolist() == list(range(7))
    if algo == "dqn":
        buffer = built[0].kept_buffer
        masks = envs.layout.views(buffer.observations[: buffer.pos])["open"]
        assert np.take_along_axis(masks, buffer.actions[: buffer.pos], axis=2).all()


@pytest.mark.parametrize("env_id", sorted(set(MODELS) - set(SMALL)))
def test_the_papers_continuous_games_train(tmp_path, env_id):
    recipe = quick(steps=16, network_settings={"net_arch": [4]})
    manifest = train(env_id, make_config(env_id), recipe, 0, tmp_path)
    assert (manifest.steps, manifest.env) == (16, env_id)
    assert np.isfinite(manifest.scores["validation"]["cost"])


@pytest.mark.parametrize("path", sorted(RECIPES.glob("*/*.toml")), ids=lambda path: path.stem)
def test_a_shipped_recipe_names_a_network_and_settings_that_exist(path):
    env_id = MAIN_ENV if path.parent.name == "default" else path.parent.name
    recipe = read_recipe(path)
    assert hasattr(policy_class(recipe.network, recipe.algo), "predict")
    own = {"trace": np.arange(9)} if path.stem.endswith("-log") else {}
    for config in training_configs(env_id, make_config(env_id, None, own), recipe, 0):
        assert config.given().keys() >= set(recipe.env_settings)
    assert find_recipe(env_id, path.stem).name == path.name


def test_training_learns_to_hold_the_popular_content(tmp_path):
    """One cell has room for one of four contents, and the first in rank has 93% of requests."""
    settings = {"num_cells": 1, "num_users": 8, "num_contents": 4, "cache_size": 1, "horizon": 20}
    settings |= {"demand": "zipf", "zipf": 4.0}
    method = {"n_steps": 10, "batch_size": 160, "n_epochs": 4, "gamma": 0.5, "learning_rate": 5e-3}
    recipe = Recipe(steps=16_000, num_envs=32, validations=2, algo_settings=method)
    run(tmp_path / "long", recipe, **settings)
    run(tmp_path / "short", recipe.replace(steps=1), **settings)
    envs = gym.make_vec(MAIN_ENV, 32, **settings)
    trained, untrained = (
        roll_out(envs, zoo.load(tmp_path / name, envs), range(32)).costs.mean()
        for name in ("long", "short")
    )
    assert trained < 0.6 * untrained


def test_the_best_validation_is_kept_and_logged(tmp_path):
    manifest = run(tmp_path, quick(validations=6))
    events = EventAccumulator(str(tmp_path / "logs")).Reload()
    costs = {event.step: event.value for event in events.Scalars("validation/cost")}
    assert list(costs) == [0, 8, 16, 24, 32, 40, 48]
    assert dict(manifest.curve) == pytest.approx(costs)
    assert manifest.scores["untrained"]["cost"] == pytest.approx(costs.pop(0))
    assert manifest.scores["validation"]["cost"] == pytest.approx(min(costs.values()))
    assert manifest.scores["last"]["cost"] == pytest.approx(costs[48])
    again = sitting.Validation(MAIN_ENV, make_config(MAIN_ENV, manifest.config), 2)
    weights = next(tmp_path.glob("weights-*")).read_bytes()
    assert again.score(manifest, weights)["cost"] == manifest.scores["validation"]["cost"]


def test_a_players_agent_acts_alike_centrally_and_cell_by_cell(tmp_path):
    run(tmp_path, quick(view="players", twins=2, team_reward=True))
    whole = gym.make(MAIN_ENV, **SMALL[MAIN_ENV])
    cells = cache_envs.parallel_env(MAIN_ENV, **SMALL[MAIN_ENV])
    central, local = zoo.load(tmp_path, whole), zoo.load(tmp_path, cells)
    seen, each = whole.reset(seed=3)[0], cells.reset(seed=3)[0]
    for _ in range(3):
        action, actions = (
            central.predict(seen)[0],
            {k: local.predict(v)[0] for k, v in each.items()},
        )
        assert np.concatenate(list(actions.values())) == pytest.approx(action, abs=1e-5)
        seen, each = whole.step(action)[0], cells.step(actions)[0]


@pytest.mark.parametrize(
    ("team", "expected"),
    [(False, [-10, 20, -70, 10, -20, 70]), (True, [-20, -20, -20, 20, 20, 20])],
)
def test_twins_compare_a_player_with_itself(team, expected):
    envs = cache_envs.sb3_players_env(MAIN_ENV, 2, **SMALL[MAIN_ENV])
    twins = Twins(envs, 2, [5], team)
    seen = twins.reset()
    assert (seen[:3] == seen[3:]).all()
    twins.venv = SimpleNamespace(step_wait=lambda: (0, np.array([1.0, 2, 3, 2, 0, 10]), 0, 0))
    assert twins.step_wait()[1] == pytest.approx(expected)


def test_a_recipes_settings_apply_to_training_only_and_under_the_users(tmp_path, built):
    manifest = run(tmp_path, quick(env_settings={"period": 3, "horizon": 9}))
    trained = built[0].env.unwrapped.config
    assert (trained.period, trained.horizon) == (3, 5)
    assert manifest.config["period"] == make_config(MAIN_ENV).period != 3


def test_the_later_part_of_a_trace_does_not_reach_an_agent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manifests = []
    for name, late in (("a", 23), ("b", 5)):
        rows = (f"{1_700_000_000 + 6 * i},v{i * i % (23 if i < 200 else late)}" for i in range(300))
        (tmp_path / "log.csv").write_text("time,content\n" + "\n".join(rows))
        manifests.append(run(tmp_path / name, quick(), trace="log.csv"))
    assert manifests[0].weights_sha256 == manifests[1].weights_sha256
    assert manifests[0].scores == manifests[1].scores
    assert str(tmp_path) not in json.dumps(manifests[0].model_dump())
    with pytest.raises(InputError, match="earlier part"):
        run(tmp_path / "c", quick(), trace="log.csv", split="eval")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('algo = "dqn"', "use ppo, a2c, sac, td3"),
        ("step = 3", "did you mean 'steps'"),
        ('algo = "es"', "mirrored pairs"),
        ('algo = "es"\ntwins = 2', "does not work with"),
        ("variations = [{}, {}]", "has one size"),
        ("variations = [{sites = 'a.csv'}]", "cannot name files"),
        ("variations = [{log = 3}]", "must be a table"),
        ("variations = [{log = {tale = 2}}]", "did you mean 'tail'"),
        ("rivals = ['gredy']", "did you mean 'greedy'"),
        ("twins = 3", "multiple of twins"),
        ("team_reward = true", "is for players"),
        ('network = "mpl"', "unknown network"),
        ("algo_settings.gama = 0.9", "did you mean 'gamma'"),
        ('algo_settings.gamma = "high"', "from 0 to 1"),
        ("algo_settings.n_steps = 0", "1 or more"),
        ("algo_settings.n_steps = 1_000_000_000", "lower n_steps"),
        ("network_settings.depth = 3", "check the recipe"),
        ("env_settings.num_cells = 2", "had shape"),
        ('env_settings.trace = "a.csv"', "cannot name files"),
        ("warm_start.updates = 1", "`warm_start` is retired"),
        ('network = "coordinator"', "`coordinator` is retired"),
    ],
)
def test_a_bad_recipe_is_explained_and_leaves_the_folder_free(cli, tmp_path, text, message):
    (tmp_path / "recipe.toml").write_text(text)
    result = cli("train", "--recipe", tmp_path / "recipe.toml", "--out", tmp_path / "run")
    assert (result.status, list(tmp_path.glob("run/*"))) == (2, [])
    assert message in result.err


def test_divergence_is_explained(tmp_path):
    with pytest.raises(InputError, match="diverged"):
        run(tmp_path, quick(algo_settings=ON_POLICY | {"learning_rate": 1e30}))


def test_python_trains_as_the_command_does_and_records_a_call_that_repeats_it(cli, tmp_path):
    file, settings = tmp_path / "recipe.toml", SMALL[MAIN_ENV]
    file.write_text("algo = 'a2c'\nnum_envs = 2\nvalidations = 1\nvalidation_episodes = 2")
    assignments = [f"--set={name}={value}" for name, value in settings.items()]
    typed = ("train", "--recipe", file, "--steps", 20, "--seed", 3, *assignments, "--json")
    expected = cli(*typed, "--out", tmp_path / "typed").json["weights_sha256"]
    called = training.train(tmp_path / "first", steps=20, seed=3, recipe=file, **settings)
    repeated = eval(called["command"].replace("first'", "second'"))
    assert called["weights_sha256"] == repeated["weights_sha256"] == expected
    with pytest.raises(InputError, match="give one of them"):
        training.train(tmp_path / "third", algo="ppo", recipe=file)


def test_a_finished_run_frees_its_replay_buffer_while_its_algorithm_lives(tmp_path, built):
    run(tmp_path, quick("sac"))
    buffer = weakref.ref(vars(built[0]).pop("kept_buffer"))
    assert buffer() is None
