import itertools

import gymnasium as gym
import numpy as np
import pytest

import baselines
import cache_envs
import training
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.settings import Settings
from training.evaluation import tune
from training.evaluation.search import Problem
from training.evaluation.seeds import Purpose, episode_seeds

TINY = ("--set", "horizon=8", "--set", "num_cells=2", "--set", "num_users=4")
COMPARE = ("compare", "--policies", "lfu,lru", "--episodes", 2, "--json")
SMALL = {"num_cells": 2, "num_users": 6, "num_contents": 12, "horizon": 12}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CACHE_ENVS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def played(monkeypatch):
    """The seeds of each batch that tuning plays, with its environment's config."""
    seen, roll_out = [], tune.roll_out

    def noting(envs, policy, seeds):
        seen.append((seeds, envs.config))
        return roll_out(envs, policy, seeds)

    monkeypatch.setattr(tune, "roll_out", noting)
    return seen


@pytest.fixture
def log(tmp_path):
    rows = "".join(f"{1.7e9 + 6 * i},v{i * i % 23}\n" for i in range(300))
    (path := tmp_path / "log.csv").write_text("time,content\n" + rows)
    return path


class Point(Settings):
    x: int = 0
    y: int = 0


def valley(played):
    def costs(at, seeds):
        played.extend(seeds)
        return (at["x"] - 3) ** 2 + 0.4 * (at["y"] - at["x"]) ** 2 + np.array(seeds)

    return Problem(costs, Point(), {"x": range(6), "y": range(6)})


def test_both_searches_follow_a_valley_to_its_bottom():
    assert valley([]).full_search([-1, 1]) == ({"x": 3, "y": 3}, 0)
    assert valley([]).quick_search([-1, 1]) == ({"x": 3, "y": 3}, 0)


def test_the_quick_search_crosses_a_ridge_and_takes_values_that_are_no_numbers():
    class Rule(Point):
        kind: str | None = None

    def costs(at, seeds):
        return np.full(len(seeds), (1, 2, 3, 0)[at["x"]] - (at["kind"] == "b"))

    found, _ = Problem(costs, Rule(), {"x": range(4), "kind": ("a", "b")}).quick_search([0, 1])
    assert found == {"x": 3, "y": 0, "kind": "b"}


def test_the_quick_search_keeps_to_its_episodes_and_to_the_best_so_far():
    for most in range(2, 20):
        _, cost = valley(played := []).quick_search([-1, 1], most)
        assert len(played) <= most
        assert cost <= 9


def test_a_larger_cache_does_not_hand_our_agent_a_win_over_an_untuned_planner():
    """With the shipped values the planner is about 10% behind, and after the full search 1%."""
    found = training.evaluate(["generalist", "primal-dual"], episodes=8, cache_size=18)["policies"]
    assert found["primal-dual"]["cost"] / found["generalist"]["cost"] < 1.03
    assert found["primal-dual"]["tuning"] == "quick"


@pytest.mark.parametrize(
    ("env", "settings"),
    [
        ("SmallCellCaching-v0", {"cache_size": 5, "actions": "swap"}),
        ("SmallCellCaching-v0", {"observe_misses": False}),
        ("SmallCellTiny-v1", {}),
    ],
)
def test_shipped_values_are_kept_where_they_were_tuned(env, settings, played):
    assert "tuning" not in training.evaluate(["lfu"], env, 1, **settings)["policies"]["lfu"]
    assert not played


def test_a_second_run_repeats_no_search_and_the_cache_changes_nothing(played, cache, monkeypatch):
    first, searched = training.evaluate(["lfu"], episodes=2, **SMALL), len(played)
    assert training.evaluate(["lfu"], episodes=2, **SMALL) == first
    assert (len(played) - searched, searched > 10) == (1, True)
    for kept in (cache / "tuning").iterdir():
        kept.write_bytes(b"damaged")
    assert training.evaluate(["lfu"], episodes=2, **SMALL) == first
    monkeypatch.setenv("CACHE_ENVS_CACHE", str(kept / "no folder"))
    assert training.evaluate(["lfu"], episodes=2, **SMALL) == first


def test_workers_find_the_same_values(cli, cache, monkeypatch):
    here = cli(*COMPARE, *TINY, "--jobs", 1)
    assert "tuning the baselines" in here.err
    monkeypatch.setenv("CACHE_ENVS_CACHE", str(cache / "other"))
    assert cli(*COMPARE, *TINY, "--jobs", 2).json == here.json


PRICE = [0.0]


class OwnSetting(SmallCellModel.config_type):
    price: float = 0.0


class Priced(SmallCellModel):
    config_type = OwnSetting
    extra_costs = {"more_cost": lambda slot: PRICE[0] * slot["backhaul_cost"]}  # noqa: RUF012


@pytest.fixture
def priced(monkeypatch):
    for table in ("_MODELS", "_DEFAULTS"):
        monkeypatch.setattr(cache_envs.registry, table, dict(getattr(cache_envs.registry, table)))
    monkeypatch.setattr(tune, "Priced", Priced, raising=False)
    cache_envs.register("Priced-v0", f"{tune.__name__}:Priced")
    yield "Priced-v0"
    PRICE[0] = 0.0
    del cache_envs.registry.gymnasium.registry["Priced-v0"]


def test_a_model_with_a_setting_or_a_cost_of_its_own_is_tuned_for(priced, played):
    results = training.evaluate(["lfu"], priced, 1, price=2.0, **SMALL)
    assert (results["config"]["price"], results["policies"]["lfu"]["tuning"]) == (2.0, "quick")
    PRICE[0], before = 3.0, len(played)
    training.evaluate(["lfu"], priced, 1, price=2.0, **SMALL)
    assert len(played) > before + 10
    skipped = training.evaluate(["lfu"], priced, 1, tune=False)
    assert skipped["policies"]["lfu"]["tuning"] == "skipped"


def test_tuning_sees_only_tuning_seeds_and_a_logs_earlier_part(cli, played, log):
    assert cli(*COMPARE, "--trace", log).json["policies"]["lfu"]["tuning"] == "quick"
    seeds = set(itertools.chain(*(seeds for seeds, _ in played)))
    assert seeds <= set(episode_seeds(Purpose.TUNING, 0, tune.EPISODES))
    assert {config.split for _, config in played} == {"train"}


def test_no_tune_marks_the_rows_in_every_table(cli, played, tmp_path):
    line = "compare", "--policies", "lfu,lru", "--episodes", 2, *TINY, "--no-tune"
    single, swept = cli(*line, "--out", tmp_path), cli(*line, "--sweep", "cache_size=1,2")
    results = cli(*line, "--json").json
    pages = [(tmp_path / name).read_text() for name in ("table.tex", "report.html")]
    for text in (single.out, swept.out, training.table(results), *pages):
        assert "lfu (untuned)" in text
        assert "lru (untuned)" not in text
    rows = (tmp_path / "results.csv").read_text().splitlines()
    assert [row[:3] for row in rows if ",skipped," in row] == ["lfu"]
    assert not played


def test_a_tuned_file_knows_its_settings_and_its_trace_by_content(cli, tmp_path, log):
    file = tmp_path / "tuned.toml"
    assert not cli(
        "tune", "--policies", "lfu", "--episodes", 1, "--trace", log, "--out", file
    ).status
    moved = log.rename(tmp_path / "moved.csv")
    assert "tuning" not in cli(*COMPARE, "--trace", moved, "--tuned", file).json["policies"]["lfu"]
    moved.write_text(moved.read_text().replace("v1", "v2"))
    other = cli(*COMPARE, "--trace", moved, "--tuned", file)
    assert other.json["policies"]["lfu"]["tuning"] == "quick"


def test_tune_does_at_each_value_of_a_sweep_what_the_tune_command_does(cli, tmp_path, played):
    swept = cli(*COMPARE, *TINY, "--sweep", "cache_size=1,9", "--tune", "--jobs", 1)
    assert max((seeds for seeds, _ in played), key=len) == episode_seeds(Purpose.TUNING, 0, 24)
    for size, run in zip((1, 9), swept.json["runs"], strict=True):
        weight = f"cache_weight={run['config']['cache_weight']}"
        where, file = (*TINY, "--set", f"cache_size={size}", "--set", weight), tmp_path / str(size)
        knobs = cli("tune", "--policies", "lfu", *where, "--out", file, "--json").json["settings"]
        alone = cli(*COMPARE, *where, "--tuned", file).json["policies"]["lfu"]
        assert run["policies"]["lfu"]["tuned"] == knobs["lfu"]
        assert run["policies"]["lfu"]["cost"] == pytest.approx(alone["cost"])


def test_the_rivals_of_training_are_tuned(tmp_path):
    (recipe := tmp_path / "recipe.toml").write_text(
        'algo = "a2c"\nsteps = 0\nvalidation_episodes = 2\nrivals = ["greedy"]'
    )
    settings = SMALL | {"num_contents": 24, "cache_size": 14, "horizon": 40}
    rival = training.train(tmp_path / "run", recipe=recipe, **settings)["rivals"]["greedy"]
    knobs = training.evaluate(["greedy"], episodes=1, **settings)["policies"]["greedy"]["tuned"]
    env, costs = gym.make(cache_envs.MAIN_ENV, **settings), {"shipped": [], "tuned": []}
    for name, given in (("shipped", {}), ("tuned", knobs)):
        for seed in episode_seeds(Purpose.VALIDATION, 0, 2):
            policy, (seen, _) = baselines.make("greedy", env, **given), env.reset(seed=seed)
            for _ in range(40):
                seen, reward, *_ = env.step(policy.predict(seen)[0])
                costs[name].append(-reward)
    assert rival == pytest.approx(np.mean(costs["tuned"]))
    assert rival != pytest.approx(np.mean(costs["shipped"]))


def test_a_spoilt_note_of_what_was_tuned_for_is_explained(cli, tmp_path):
    (file := tmp_path / "tuned.toml").write_text('[lfu]\nguard = 1\n["tuned for"]\nlfu = 3')
    result = cli(*COMPARE, "--tuned", file)
    assert (result.status, "'lfu' is not a policy's table" in result.err) == (2, True)
