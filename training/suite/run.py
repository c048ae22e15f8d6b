"""One run of the benchmark: training if asked, playing, and scoring."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from cache_envs import __version__
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import SUITE, TASKS
from training.evaluation.compare import compare, set_up
from training.evaluation.contenders import contender, labelled
from training.evaluation.rollout import Advance
from training.evaluation.tune import tuned_contenders
from training.jobs.agents import train_seeds
from training.jobs.episodes import Spread
from training.jobs.job import RunError
from training.jobs.runner import Workers
from training.suite.playing import contender_for, play
from training.suite.protocol import FLOOR, cases
from training.suite.scores import summarise
from training.suite.shipped import SHIPPED_AGENTS, shipped

FORMAT = 1
AGENTS = "agents"


def train_everywhere(
    recipe: str,
    env_ids: Sequence[str],
    seeds: Sequence[int],
    steps: int,
    out: Path,
    workers: Workers,
    command: str,
    advance: Advance,
) -> dict[str, str]:
    """Train into `out/agents/TASK/seed-N`, and say why a task could not be trained on.

    Args:
        recipe: a TOML file, or the name of each task's shipped recipe.
    """
    from training.learning.recipe import choose_recipe
    from training.learning.run import train

    name, file = (None, recipe) if recipe.endswith(".toml") else (recipe, None)
    methods, failures = {each: choose_recipe(each, name, file, steps) for each in env_ids}, {}
    for env_id, method in methods.items():
        trainer = partial(train, env_id, recipe=method, command=command, resume=True)
        where = make_config(env_id), seeds, out / AGENTS / env_id, workers
        try:
            train_seeds(trainer, method.model_dump(), env_id, *where, advance)
        except RunError:
            raise
        except InputError as error:
            failures[env_id] = str(error)
    return failures


def _is_trained(label: str, policy: Any, env_ids: Sequence[str]) -> bool:
    """A name that means nothing on any task is a mistake, and stops the run before it starts."""
    for env_id in env_ids[:-1]:
        with suppress(InputError):
            return "training_seeds" in contender_for(label, policy, env_id).about(False)
    return "training_seeds" in contender_for(label, policy, env_ids[-1]).about(False)


def _on_log(
    policies: Mapping[str, Any], settings: Mapping[str, Any], spread: Spread
) -> dict[str, Any]:
    """A log has no true law, so a score there is the share of tuned `lfu`'s cost that is saved."""
    config = make_config(MAIN_ENV, settings)
    entries: dict[str, dict[str, Any]] = {}
    able = tuned_contenders(MAIN_ENV, config, [contender(FLOOR, MAIN_ENV, {})], lambda _: None)
    for label in [label for label in policies if label != FLOOR]:
        try:
            set_up(MAIN_ENV, config, [found := contender_for(label, policies[label], MAIN_ENV)])
            able.append(found)
        except InputError as error:
            entries[label] = {"cost": None, "ci": None, "score": None, "cannot_run": str(error)}
    results = compare(MAIN_ENV, config, able, run=spread).results(FLOOR)
    for name, each in results["policies"].items():
        entries[name] = {"cost": each["cost"], "ci": each["ci"]}
        entries[name]["score"] = 0 - (each["paired"]["relative"] or 0.0)
    return {"config": results["config"], "policies": entries}


def run_benchmark(
    policies: Any,
    env_ids: Sequence[str],
    quick: bool,
    log: Mapping[str, Any] | None,
    workers: Workers,
    out: Path | None,
    advance: Advance,
    untrained: Mapping[str, Mapping[str, str]] | None = None,
) -> dict[str, Any]:
    """What `--json` prints. The shipped policies' results stand beside those of `policies`.

    Args:
        log: the main environment's settings for a trace, if there is one.
        untrained: by policy and task, why it could not be trained.
    """
    named, chosen, untrained = labelled(policies), cases(env_ids, quick), untrained or {}
    for anchor in {FLOOR, *(task.best for task in TASKS.values())} & named.keys():
        if named[anchor] != anchor:
            raise InputError(f"{anchor!r} sets the scale of scores; give yours another label")
    trained = dict.fromkeys(SHIPPED_AGENTS, True) | {
        label: label in untrained or _is_trained(label, policy, env_ids)
        for label, policy in named.items()
    }
    if log:
        set_up(MAIN_ENV, make_config(MAIN_ENV, log), [contender(FLOOR, MAIN_ENV, {})])
    played = play(chosen, lambda _: named, workers, out, advance)
    for case in chosen:
        played[case.key] |= {k: v[case.env_id] for k, v in untrained.items() if case.env_id in v}
    outcomes = {case.key: shipped(case) | played[case.key] for case in chosen}
    results: dict[str, Any] = {"format": FORMAT, "version": __version__, "suite": SUITE}
    results |= {"quick": quick, "ran": list(named)} | summarise(chosen, outcomes)
    played_once = {
        name
        for policies in outcomes.values()
        for name, costs in policies.items()
        if not isinstance(costs, str) and len(costs) == 1
    }
    results["one_seed"] = [name for name in trained if trained[name] and name in played_once]
    return results | ({"log": _on_log(named, log, Spread(workers, out))} if log else {})
