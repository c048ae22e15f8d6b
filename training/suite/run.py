"""One run of the benchmark: training if asked, playing, and scoring."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cache_envs import __version__
from cache_envs.errors import InputError, RunError
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import FIRST_SUITE, SUITES
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.compare import compare, set_up
from training.evaluation.rollout import Advance
from training.evaluation.tune import is_tunable
from training.jobs.agents import train_seeds
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.jobs.tuning import tuned
from training.policies.by_task import ByTask
from training.policies.names import GENERALIST, contender, from_folder
from training.suite.playing import by_case, checked, play
from training.suite.protocol import FLOOR, Case, anchors_file, cases
from training.suite.real_logs import LogCase, summarise_logs
from training.suite.scores import summarise
from training.suite.shipped import SHIPPED_AGENTS, shipped

FORMAT = 1
AGENTS = "agents"


def trained_label(recipe: str) -> str:
    return f"{Path(recipe).stem} (trained)"


def train_everywhere(
    label: str,
    recipe: str,
    suite: str,
    env_ids: Sequence[str],
    seeds: Sequence[int],
    steps: int,
    out: Path,
    workers: Workers,
    command: str,
    advance: Advance,
) -> ByTask:
    """Train into `out/agents/TASK/seed-N`, which may hold other seeds too.

    Args:
        recipe: a TOML file, or the name of each task's shipped recipe.
    """
    from training.learning.recipe import choose_recipe
    from training.learning.run import train

    name, file = (None, recipe) if recipe.endswith(".toml") else (recipe, None)
    methods = {each: choose_recipe(each, name, file, steps) for each in env_ids}
    agents: ByTask = {}
    for env_id, method in methods.items():
        if suite != FIRST_SUITE:  # On the city, 32 episodes would take longer than the training.
            episodes = min(method.validation_episodes, SUITES[suite][env_id].episodes)
            method = method.replace(validation_episodes=episodes)
        trainer = partial(train, env_id, recipe=method, command=command, resume=True)
        where = make_config(env_id), seeds, (folder := out / AGENTS / env_id), workers
        try:
            train_seeds(trainer, method.model_dump(), env_id, *where, advance)
            agents[env_id] = replace(from_folder(str(folder), seeds), alias=label)
        except RunError:
            raise
        except InputError as error:
            agents[env_id] = str(error)
    return agents


def _on_log(
    policies: Mapping[str, ByTask], settings: Mapping[str, Any], spread: Spread
) -> dict[str, Any]:
    """A log has no true law, so a score there is the share of tuned `lfu`'s cost that is saved."""
    config = make_config(MAIN_ENV, settings)
    entries: dict[str, dict[str, Any]] = {}
    envs = set_up(MAIN_ENV, config, able := [contender(FLOOR, MAIN_ENV, {})])
    for label in [label for label in policies if label != FLOOR]:
        try:
            able.append(checked(policies[label][MAIN_ENV], envs))
        except InputError as error:
            entries[label] = {"cost": None, "ci": None, "score": None, "cannot_run": str(error)}
    able = tuned(envs, able, spread.workers)
    results = compare(MAIN_ENV, config, able, run=spread).results(FLOOR)
    for name, each in results["policies"].items():
        entries[name] = {"cost": each["cost"], "ci": each["ci"]}
        entries[name]["score"] = 0 - (each["paired"]["relative"] or 0.0)
    return {"config": results["config"], "policies": entries}


def _is_tuned_apart(case: Case, label: str, own: ByTask) -> bool:
    """Whether the shipped row is this scripted policy's, tuned as it would not be here."""
    found = own.get(case.key, "")
    if isinstance(found, str) or found.name != label or found.kind in ("learned", "own"):
        return False
    if isinstance(case, LogCase):
        return label in shipped(case)
    return label in case.anchors and anchors_file(case.suite, case.env_id).exists()


def _tune_for(case: LogCase, entered: Mapping[str, ByTask], workers: Workers) -> None:
    """Tune the scripted policies that have no shipped row for this log."""
    own = {label: by_key.get(case.key, "") for label, by_key in entered.items()}
    scripted = {
        n: p for n, p in own.items() if not isinstance(p, str) and is_tunable(case.env_id, p)
    }
    if scripted:
        envs = SlotVectorEnv(case.env_id, config=case.settings)
        for label, each in zip(scripted, tuned(envs, [*scripted.values()], workers), strict=True):
            entered[label][case.key] = each


def run_benchmark(
    policies: Mapping[str, ByTask],
    suite: str,
    env_ids: Sequence[str],
    real_logs: Sequence[LogCase],
    quick: bool,
    log: Mapping[str, Any] | None,
    spread: Spread,
    advance: Advance,
) -> dict[str, Any]:
    """What `--json` prints. The shipped policies' results stand beside those of `policies`.

    Args:
        log: the main environment's settings for a trace, if there is one.
    """
    chosen = cases(env_ids, quick, suite)
    trained = dict.fromkeys((*SHIPPED_AGENTS, GENERALIST), True) | {
        label: any("training_seeds" in e.about() for e in tasks.values() if not isinstance(e, str))
        for label, tasks in policies.items()
    }
    if log:
        set_up(MAIN_ENV, make_config(MAIN_ENV, log), [contender(FLOOR, MAIN_ENV, {})])
    present = [case for case in real_logs if not case.missing]
    entered = by_case(policies, [*chosen, *present])
    for case in (*chosen, *present):
        for label in [name for name in entered if _is_tuned_apart(case, name, entered[name])]:
            del entered[label][case.key]
    for case in present:
        _tune_for(case, entered, spread.workers)
    played = play([*chosen, *present], entered, spread, advance)
    outcomes = {
        case.key: shipped(case) | played.get(case.key, {}) for case in (*chosen, *real_logs)
    }
    results: dict[str, Any] = {"format": FORMAT, "version": __version__, "suite": suite}
    results |= {"quick": quick, "ran": list(policies)} | summarise(chosen, outcomes)
    if real_logs:
        results["real_logs"] = summarise_logs(real_logs, outcomes)
        results["missing_logs"] = sorted({name for case in real_logs for name in case.missing})
    played_once = {
        name
        for policies in outcomes.values()
        for name, costs in policies.items()
        if not isinstance(costs, str) and len(costs) == 1
    }
    results["one_seed"] = [name for name in trained if trained[name] and name in played_once]
    return results | ({"log": _on_log(policies, log, spread)} if log else {})
