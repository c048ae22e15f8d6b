import csv
import json
import sys
import time

import gymnasium as gym
import numba
import numpy as np
import pytest

import baselines
import cache_envs
import training
from cache_envs import InputError, registry
from cache_envs.registry import MAIN_ENV, make_config
from training.evaluation.rollout import roll_out
from training.learning.recipe import choose_recipe
from training.learning.run import _Run

MODULE = """
import cache_envs
from cache_envs.models.small_cell.model import SmallCellModel

class Green(SmallCellModel):
    extra_costs = {"energy_cost": lambda slot: 1e-10 * slot["backhaul_bits"]}

class LateConfig(SmallCellModel.config_type):
    deadline: float = 1.0
    late_price: float = 1.0

class Late(SmallCellModel):
    config_type = LateConfig
    extra_metrics = {"late": lambda each: (each["delay_seconds"] > each["deadline"]).mean()}
    extra_costs = {"late_cost": lambda slot: slot["late_price"] * slot["late"]}

cache_envs.register("Green-v0", "green:Green", {"horizon": 6})
cache_envs.register("Late-v0", "green:Late")
"""


@pytest.fixture
def green(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_MODELS", dict(registry._MODELS))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "green.py").write_text(MODULE)
    yield
    del gym.registry["Green-v0"], gym.registry["Late-v0"], sys.modules["green"]


@pytest.mark.usefixtures("green")
def test_a_variant_keeps_every_baseline_and_shows_its_own_cost_term(cli, tmp_path):
    line = ("compare", "Green-v0", "--import", "green", "--episodes", 2, "--out", "report")
    found = json.loads(cli(*line, "--policies", "empty=none,nash,es", "--json").out)["policies"]
    usual = training.evaluate(["none"], episodes=2, horizon=6)["policies"]
    assert baselines.names("Green-v0") == baselines.names(MAIN_ENV)
    energy = 1e-10 * 20e6 * usual["none"]["requests"] / 12
    assert found["empty"]["energy_cost"] == pytest.approx(energy)
    assert found["empty"]["cost"] == pytest.approx(usual["none"]["cost"] + energy)
    assert "energy_cost" in (tmp_path / "report/results.csv").read_text()

    single, cells = gym.make("Green-v0"), cache_envs.parallel_env("Green-v0")
    single.reset(seed=0), cells.reset(seed=0)
    _, reward, _, _, info = single.step(np.ones(400, np.float32))
    assert -reward == pytest.approx(sum(v for k, v in info.items() if k.endswith("_cost")))
    assert sum(cells.step(dict.fromkeys(cells.agents, np.ones(50)))[1].values()) == pytest.approx(
        reward
    )


@pytest.mark.usefixtures("green")
def test_own_settings_and_metrics_reach_a_sweep_its_workers_and_its_report(cli, tmp_path):
    """With empty caches every request takes over 2 s, and none takes 1,000."""
    (tmp_path / "mine.toml").write_text("late_price = 3\nhorizon = 4\n")
    line = "compare", "Late-v0", "--import", "green", "--config", "mine.toml", "--episodes", 2
    line += "--policies", "none,lfu", "--sweep", "deadline=2,1000", "--jobs", 2, "--out", "report"
    results = cli(*line, "--json").json
    empty = [run["policies"]["none"] for run in results["runs"]]
    assert [(each["late"], each["late_cost"]) for each in empty] == [(1, 3), (0, 0)]
    assert results["runs"][0]["policies"]["lfu"]["tuning"] == "quick"
    assert results["sweep"]["priced_at"] is None
    assert list(results["runs"][0]["approximated"]) == ["late_cost"]
    assert "late_cost is not linear" in results["warnings"][0]
    with (tmp_path / "report/results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "none"]
    assert [float(row["late"]) for row in rows] == [1, 0]
    assert "& late &" in (tmp_path / "report/table.tex").read_text()
    assert "late_price" in (tmp_path / "report/report.html").read_text("utf-8")
    assert {"metric-late.pdf", "late-cost.pdf"} < {f.name for f in tmp_path.glob("report/*/*")}
    assert training.table(results).splitlines()[1].endswith("late")


@pytest.mark.usefixtures("green")
@pytest.mark.parametrize(
    "asked", ["compare --exploitability", "compare --policies best-static", "solve"]
)
def test_what_would_be_wrong_under_a_deadline_is_refused(cli, asked):
    done = cli(*asked.split(), "Late-v0", "--import", "green")
    assert done.status == 2
    assert "would be wrong, since the cost term late_cost is not linear" in done.err


def test_a_metric_is_averaged_over_the_slots_that_had_requests(own_model):
    env_id = own_model(extra_metrics={"mbit": lambda requests: requests["bits"].mean() / 1e6})
    quiet = {"requests_per_user": 0.02, "horizon": 20}
    results = training.evaluate(["none", "best-static"], env_id, 2, **quiet)
    assert results["policies"]["none"]["mbit"] == pytest.approx(20)
    assert "mbit" not in results["policies"]["best-static"]
    assert not results["warnings"]
    with pytest.raises(InputError, match="results have a key 'cost'"):
        training.evaluate(["none"], own_model(extra_metrics={"cost": len}))


def test_a_cost_in_a_tiny_unit_keeps_its_digits(own_model):
    env_id = own_model(extra_costs={"fee_cost": lambda slot: 1.234e-7})
    free = {"delay_weight": 0, "backhaul_weight": 0, "horizon": 1}
    assert "1.234e-07" in training.table(training.evaluate(["none"], env_id, 2, **free))


def test_a_setting_without_effect_is_named(cli, recwarn):
    result = cli("compare", "--policies", "none", "--sweep", "zipf=0.6,1.2", "--episodes", 1)
    assert "setting 'zipf' has no effect under demand=restaurant" in result.err
    env = gym.make(MAIN_ENV, demand="ZIPF", zipf=0.6, cell_layout="Grid")
    assert (env.config.demand, env.config.cell_layout) == ("zipf", "grid")
    for env_id in cache_envs.tasks.TASKS:
        registry.make_config(env_id).warn_of_idle()
    assert not recwarn


def test_a_sweep_from_python_gives_figures_with_their_numbers(tmp_path):
    sweep = {"cache_size": np.array([5, 2])}
    results = training.evaluate(["lfu", "none"], episodes=3, out=tmp_path, sweep=sweep, horizon=5)
    alone = training.evaluate(["lfu", "none"], episodes=3, cache_size=5, horizon=5)["policies"]
    assert results["runs"][1]["policies"] == alone
    with (tmp_path / "figures/delay.csv").open() as file:
        row = list(csv.DictReader(file))[1]
    assert (row["x_label"], row["x"]) == ("Cache capacity (contents)", "5")
    numbers = [float(row[key]) for key in ("value", "low", "high")]
    assert numbers == [alone["lfu"]["delay_seconds"], *alone["lfu"]["delay_seconds_ci"]]
    pdf = (tmp_path / "figures/cost.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf
    assert b"/FontFile2" in pdf
    assert "higher" in (tmp_path / "table.tex").read_text()
    with pytest.raises(InputError, match="two or more"):
        training.evaluate(["lfu"], sweep={"cache_size": 3})


def test_decision_time_leaves_out_compiling():
    class Compiling:
        def predict(self, observations, **_):
            with numba.core.compiler_lock.global_compiler_lock:
                time.sleep(0.3)
            return np.zeros((1, 400), np.float32), None

    assert roll_out(gym.make_vec(MAIN_ENV, 1, horizon=1), Compiling(), [0]).decision_seconds < 0.3


def test_a_recipe_learns_the_same_in_any_unit_of_cost(own_model, tmp_path):
    rewards = []
    for unit in (1, 1e-9):
        env_id = own_model(extra_costs={"miss_cost": lambda slot, by=unit: by * slot["misses"]})
        config = make_config(env_id, {"delay_weight": 0, "backhaul_weight": 0, "cache_weight": 0})
        recipe = choose_recipe(env_id, "dqn-swap", None, 100, None, config).replace(rivals=[])
        envs = _Run(env_id, config, recipe, 0, tmp_path / env_id, "", False).algorithm.env
        envs.reset()
        rewards.append([envs.step(np.ones(envs.num_envs, int))[1] for _ in range(24)])
    assert np.any(rewards[0])
    np.testing.assert_allclose(*rewards, rtol=1e-5, atol=1e-9)
