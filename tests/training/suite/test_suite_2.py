"""The suite's scale, its logs and its shipped rows."""

import json
from hashlib import sha256

import numpy as np
import pytest

import training
from cache_envs import InputError
from cache_envs.tasks import SUITE_TASKS
from docs.tools.suite_rows import shipped_policies
from training.evaluation.batches import run_here
from training.suite import trained
from training.suite.playing import play
from training.suite.protocol import Case, cases, task_ids
from training.suite.real_logs import log_cases, summarise_logs
from training.suite.scores import summarise
from training.suite.shipped import shipped

TASKS = ("SmallCellCaching-v0", "SmallCellUrban-v0", "SmallCellViral-v0", "SmallCellWhole-v0")


def scored(best, own):
    chosen = [Case(each, 2) for each in TASKS]
    outcomes = {
        case.key: {name: np.full((1, 2), cost) for name, cost in costs.items()}
        for case, b, o in zip(chosen, best, own, strict=True)
        for costs in [{"lfu": 1.0, "informed": b, "mine": o}]
    }
    return summarise(chosen, outcomes)


def test_a_narrow_scale_is_widened():
    tasks = scored([0.95, 0.6, 0.6, 0.6], [1.2, 0.8, 0.8, 0.8])["tasks"]
    found = [tasks[each]["policies"]["mine"]["score"] for each in TASKS[:2]]
    assert found == pytest.approx([-1, 0.5])


def test_the_mean_shows_a_collapse_that_the_iqm_hides():
    overall = scored([0.5] * 4, [0.5, 0.5, 0.5, 3.0])["overall"]["mine"]
    assert (overall["iqm"], overall["mean"]) == pytest.approx((1, -0.25))


def test_a_logs_score_is_the_share_of_the_floors_cost_that_is_saved():
    case = log_cases()[0]
    outcomes = {case.key: {case.floor: np.array([[1.0, 3.0]]), "mine": np.array([[1.0, 2.0]])}}
    found = summarise_logs([case], outcomes)[case.track]["logs"][case.variation]["policies"]
    assert [each["score"] for each in found.values()] == [0, 0.25]


def test_the_tasks_and_the_logs_are_frozen():
    tasks = {name: task[1:] for name, task in SUITE_TASKS.items()}
    text = json.dumps([tasks, [case.settings for case in log_cases()]], sort_keys=True)
    assert sha256(text.encode()).hexdigest()[:16] == "4b57d3e279b86cc2", "it takes a new suite"


@pytest.mark.parametrize("env_id", [each for each in SUITE_TASKS if "City" not in each])
def test_the_generalists_stored_results_are_those_of_the_present_code(env_id):
    first = Case(env_id, 1)
    lineup = {"generalist": shipped_policies(first)["generalist"]}
    played = play([(first, lineup)], run_here, lambda _: None)[env_id]
    assert played["generalist"] == pytest.approx(shipped(first)["generalist"], rel=0.005)


def test_the_command_shows_the_shipped_board_and_scores_ones_own_beside_it(cli):
    found = cli("benchmark", "--suite", "2", "--json").json
    assert len(found["tasks"]) == 10
    assert list(found["real_logs"]) == ["by slot", "by request"]
    own = cli("benchmark", "--suite", "2", "--tasks", "tiny", "--policies", "mine=lfu", "--json")
    assert own.json["overall"]["mine"]["mean"] == pytest.approx(0, abs=1e-4)


def test_the_generalist_and_the_stock_agents_have_three_training_seeds_in_every_case():
    for case in cases(list(SUITE_TASKS)):
        for name in "generalist", "ppo-swap (trained)", "dqn-swap (trained)":
            assert shipped(case)[name].shape == (3, case.episodes), (case.key, name)


def test_the_city_validates_on_as_few_episodes_as_it_is_scored(monkeypatch, tmp_path):
    def refuse(trainer, method, *_):
        raise InputError(str(method["validation_episodes"]))

    monkeypatch.setattr(trained, "train_seeds", refuse)
    (city,) = task_ids(["city"])
    found = trained.train_everywhere([city], tmp_path, None, "", "ppo-swap", [0], 1)
    assert found == {city: "2"}


def test_it_is_the_default_and_a_policy_ties_with_its_own_stored_row(cli):
    results = cli(
        "benchmark", "--policies", "mine=nash", "--tasks", "tiny", "--quick", "--json"
    ).json
    assert results["suite"] == training.benchmark(tasks=["tiny"], quick=True)["suite"] == "2"
    assert results["overall"]["mine"]["improvement"]["nash"] == 0.5
