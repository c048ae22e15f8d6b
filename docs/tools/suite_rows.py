"""Playing the rows of the suite's shipped results. Finished jobs are kept in results/suite."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from baselines.registry import entries, read_tuned
from cache_envs.files import write_atomically
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import SUITE, SUITE_TASKS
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
from training.suite.playing import Outcome, Outcomes, play
from training.suite.protocol import BUDGET, TRAINING_SEEDS, Case, anchors_file, cases
from training.suite.real_logs import LogCase, log_cases
from training.suite.shipped import FILE, shipped, stored_costs
from training.suite.trained import train_everywhere, trained_label

KEPT = Path("results/suite")
MYOPIC = ("lfu", "greedy", "online-gradient", "primal-dual", "nash", *PAPERS)
BANDITS = ("ucb", "thompson", "epsilon-greedy", "ftpl")
STOCK = ("ppo-swap", "dqn-swap")
"""Recipes that are run at the suite's budget."""
BLANK, LOG_EPISODES = GENERALIST + UNTRAINED, 4


def shipped_policies(case: Case) -> dict[str, Contender]:
    """Who plays one case of a task, with the suite's own settings for its anchors."""
    env_id, file = case.env_id, anchors_file(case.env_id)
    generalist = contender(GENERALIST, MAIN_ENV, {})
    found = [
        *gather([*MYOPIC, *BANDITS, "lru", "lookahead"], env_id),
        with_seeds(generalist, MAIN_ENV),
        untrained(generalist),
        *gather([name for name in ("informed", "optimal") if name in entries(env_id)], env_id),
        *(gather(list(case.anchors), env_id, read_tuned(file)) if file.exists() else ()),
    ]
    return {each.label: each for each in found}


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


def _on_log(case: LogCase, rows: Sequence[str]) -> dict[str, Contender]:
    """As on the tasks, the main environment's only agent is the generalist."""
    names = default_names(case.env_id, on_log=True)
    if case.env_id == MAIN_ENV:
        names = [name for name in names if name == GENERALIST or name in entries(MAIN_ENV)]
    names = [name for name in names if not rows or name in rows]
    return {each.name: each for each in ready_for(case.env_id, case.settings, names, LOG_EPISODES)}


def _stock(recipe: str, workers: Workers) -> ByTask:
    """What `benchmark --train RECIPE` would train."""
    out = KEPT / f"{recipe}-{SUITE}"
    return train_everywhere(list(SUITE_TASKS), out, workers, "", recipe, TRAINING_SEEDS, BUDGET)


def write_shipped(outcomes: Outcomes) -> None:
    """One line for each policy of each case."""

    def line(name: str, each: Outcome) -> str:
        costs = each if isinstance(each, str) else each.round(7).tolist()
        return f'  "{name}": {json.dumps(costs)}'

    blocks = (
        f' "{key}": {{\n' + ",\n".join(line(*each) for each in policies.items()) + "\n }"
        for key, policies in outcomes.items()
    )
    write_atomically(FILE, '{"format": 1, "costs": {\n' + ",\n".join(blocks) + "\n}}\n")
    stored_costs.cache_clear()


def play_suite(rows: Sequence[str] = ()) -> None:
    """Play all rows anew, or only those named. A stock agent's is named by its recipe."""
    chosen, logs, workers = cases(list(SUITE_TASKS)), log_cases(), Workers()
    stock = {trained_label(r): _stock(r, workers) for r in STOCK if not rows or r in rows}
    lineups = []
    for case in chosen:
        own = {k: v for k, v in shipped_policies(case).items() if not rows or k in rows}
        lineups.append((case, own | {label: each[case.env_id] for label, each in stock.items()}))
    tuned = Parallel(n_jobs=-1)(delayed(_on_log)(case, rows) for case in logs)
    played = play([*lineups, *zip(logs, tuned, strict=True)], Spread(workers, KEPT), lambda _: None)
    kept = {case.key: shipped(case) if rows else {} for case in (*chosen, *logs)}
    write_shipped({key: own | played[key] for key, own in kept.items()})
