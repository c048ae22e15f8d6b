"""Playing the rows of a suite's shipped results. Finished jobs are kept in results/suite."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from baselines.registry import entries, read_tuned
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import FIRST_SUITE, SUITES
from cache_envs.views.vector import SlotVectorEnv
from docs.tools.experiments import UNTRAINED, untrained, with_seeds
from training.evaluation.seeds import Purpose, episode_seeds, for_evaluation
from training.evaluation.tune import Trial, tunable
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.papers.reproduce import PAPERS
from training.policies.by_task import ByTask
from training.policies.contender import Contender
from training.policies.names import GENERALIST, contender, default_names, gather
from training.suite.command import SEEDS
from training.suite.playing import by_case, play
from training.suite.protocol import BUDGET, Case, anchors_file, cases
from training.suite.real_logs import LogCase, log_cases
from training.suite.run import train_everywhere, trained_label
from training.suite.shipped import SHIPPED_AGENTS, STOCK, shipped, write_shipped

KEPT = Path("results/suite")
MYOPIC = ("lfu", "greedy", "online-gradient", "primal-dual", "nash", *PAPERS)
BANDITS = ("ucb", "thompson", "epsilon-greedy", "ftpl")
BLANK, LOG_EPISODES = GENERALIST + UNTRAINED, 4


def _agents(env_id: str, suite: str) -> list[Contender]:
    """After suite 1, a task without agents of its own has those of its -v0, or of the main task."""
    if suite == FIRST_SUITE:
        return gather(list(SHIPPED_AGENTS), env_id)
    first = env_id.rpartition("-")[0] + "-v0"
    agents = [with_seeds(each, first) for each in gather([GENERALIST, *SHIPPED_AGENTS], first)]
    return [*agents, untrained(contender(GENERALIST, MAIN_ENV, {}))]


def shipped_policies(env_ids: Sequence[str], suite: str = FIRST_SUITE) -> dict[str, ByTask]:
    found: dict[str, ByTask] = {}
    for env_id in env_ids:
        best = [name for name in ("informed", "optimal") if name in entries(env_id)]
        scripted = [*MYOPIC, *BANDITS * (suite != FIRST_SUITE), "lru", "lookahead"]
        for each in (*gather(scripted, env_id), *_agents(env_id, suite), *gather(best, env_id)):
            found.setdefault(each.label, {})[env_id] = each
    return found


def shipped_entries(chosen: Sequence[Case]) -> dict[str, ByTask]:
    """Who plays each case of a suite's tasks, with the suite's own settings for its anchors."""
    env_ids = list({case.env_id: 0 for case in chosen})
    found = by_case(shipped_policies(env_ids, chosen[0].suite), chosen)
    for case in chosen:
        if (file := anchors_file(case.suite, case.env_id)).exists():
            for each in gather(list(case.anchors), case.env_id, read_tuned(file)):
                found[each.name][case.key] = each
    return found


def ready_for(env_id: str, settings: Any, names: Sequence[str], episodes: int) -> list[Contender]:
    """Agents with all their seeds, and scripted policies tuned: on a log, on its earlier part."""
    config = for_evaluation(make_config(env_id, settings))
    trial = Trial.before(SlotVectorEnv(env_id, config=config))
    seeds, found = episode_seeds(Purpose.TUNING, 0, episodes), []
    for each in gather(list(names), env_id):
        if each.name in tunable(env_id):
            knobs, _ = trial.of_policy(each.name, {}).full_search(seeds)
            found.append(replace(each, knobs=knobs))
        else:
            found.append(with_seeds(each, env_id))
    return found


def _on_log(case: LogCase, rows: Sequence[str]) -> list[Contender]:
    names = default_names(case.env_id, on_log=True)
    names = [name for name in names if not rows or name in rows]
    return ready_for(case.env_id, case.settings, names, LOG_EPISODES)


def _stock(recipe: str, suite: str, chosen: Sequence[Case], workers: Workers) -> dict[str, ByTask]:
    """What `benchmark --train RECIPE` would train."""
    plan = suite, list(SUITES[suite]), SEEDS, BUDGET, KEPT / f"{recipe}-{suite}", workers
    label = trained_label(recipe)
    return by_case({label: train_everywhere(label, recipe, *plan, "", lambda _: None)}, chosen)


def play_suite(suite: str, rows: Sequence[str] = ()) -> None:
    """Play all rows anew, or only those named. A stock agent's is named by its recipe."""
    chosen, logs, workers = cases(list(SUITES[suite]), False, suite), log_cases(suite), Workers()
    policies = {k: v for k, v in shipped_entries(chosen).items() if not rows or k in rows}
    for recipe in () if suite == FIRST_SUITE else STOCK:
        if not rows or recipe in rows:
            policies |= _stock(recipe, suite, chosen, workers)
    tuned = Parallel(n_jobs=-1)(delayed(_on_log)(case, rows) for case in logs)
    for case, own in zip(logs, tuned, strict=True):
        for each in own:
            policies.setdefault(each.name, {})[case.key] = each
    played = play([*chosen, *logs], policies, Spread(workers, KEPT), lambda _: None)
    kept = {case.key: shipped(case) if rows else {} for case in (*chosen, *logs)}
    write_shipped(suite, {key: own | played[key] for key, own in kept.items()})
