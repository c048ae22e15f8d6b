"""What `cache-envs benchmark` and `training.benchmark` share: training, playing and scoring."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cache_envs import __version__
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV
from cache_envs.tasks import SUITE, SUITE_TASKS
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.tune import is_tunable
from training.evaluation.warned import noting_warnings, warned
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.jobs.tuning import tuned
from training.policies.by_task import ByTask, gather_by_task
from training.policies.contender import Contender
from training.policies.names import labelled
from training.report.folder import MARKDOWN, prepare
from training.report.leaderboard import write_benchmark
from training.report.progress import progress
from training.suite import protocol
from training.suite.playing import Lineup, Outcomes, play
from training.suite.real_logs import LogCase, log_cases, score_own_log, summarise_logs
from training.suite.scores import summarise
from training.suite.shipped import SHIPPED_AGENTS, shipped
from training.suite.trained import train_everywhere, trained_label

FORMAT = 1


@noting_warnings()
def benchmark(
    policies: Any,
    tasks: Sequence[str] | None,
    quick: bool,
    log: Mapping[str, Any] | None,
    out: Path | None,
    training: tuple[str | None, Sequence[int] | None, int | None],
    workers: Workers,
    command: str,
    suite: int | str = SUITE,
) -> dict[str, Any]:
    """What `--json` prints. The shipped policies' results stand beside those of `policies`.

    Args:
        log: the main environment's settings for a trace, if there is one.
        training: a recipe, its seeds and its steps, any of which may be None.
    """
    protocol.check_suite(suite)
    (recipe, seeds, steps), named = training, labelled(policies)
    env_ids, real_logs = protocol.task_ids(tasks), [] if quick or tasks else log_cases()
    if recipe is None and (seeds is not None or steps is not None):
        raise InputError("--seeds and --steps are for training; add --train RECIPE")
    if recipe is not None and out is None:
        raise InputError("trained agents need a folder; add --out DIR")
    anchors = [task.best for task in SUITE_TASKS.values()]
    for anchor in {protocol.FLOOR, *anchors, *(case.floor for case in real_logs)} & named.keys():
        if named[anchor] != anchor:
            raise InputError(f"{anchor!r} sets the scale of scores; give yours another label")
    # A log is played in the main environment.
    beside = [MAIN_ENV] * bool(log) + [case.env_id for case in real_logs]
    found = gather_by_task(named, list(dict.fromkeys([*beside, *env_ids])))
    if out:
        prepare(out, MARKDOWN)
    results: dict[str, Any] = {"format": FORMAT, "version": __version__, "suite": SUITE}
    if recipe is not None and out:
        seeds = list(seeds or protocol.TRAINING_SEEDS)
        steps = protocol.BUDGET if steps is None else steps
        agents = train_everywhere(env_ids, out, workers, command, recipe, seeds, steps)
        agents.setdefault(MAIN_ENV, f"it was not trained on {MAIN_ENV}; add that task")
        found[trained_label(recipe)] = agents
        results["training"] = {"recipe": recipe, "steps": steps, "seeds": seeds}
    chosen, spread = protocol.cases(env_ids, quick), Spread(workers, out)
    if log:
        results["log"] = score_own_log(found, log, spread)
    present = [*chosen, *(case for case in real_logs if not case.missing)]
    with progress("Benchmark") as advance:
        played = play([(case, _lineup(case, found, workers)) for case in present], spread, advance)
    outcomes = {c.key: shipped(c) | played.get(c.key, {}) for c in (*chosen, *real_logs)}
    results |= {"quick": quick, "ran": list(found)} | summarise(chosen, outcomes)
    if real_logs:
        results["real_logs"] = summarise_logs(real_logs, outcomes)
        results["missing_logs"] = sorted({name for case in real_logs for name in case.missing})
    results |= {"one_seed": _with_one_seed(found, outcomes), "warnings": warned()}
    if out:
        write_benchmark(out, results, command)
    return results


def _is_tuned_apart(case: protocol.Case, label: str, policy: Contender | str) -> bool:
    """Whether the shipped row is this scripted policy's, tuned as it would not be here."""
    if isinstance(policy, str) or policy.name != label or policy.kind in ("learned", "own"):
        return False
    if isinstance(case, LogCase):
        return label in shipped(case)
    return label in case.anchors and protocol.anchors_file(case.env_id).exists()


def _lineup(case: protocol.Case, policies: Mapping[str, ByTask], workers: Workers) -> Lineup:
    """Who plays a case. For a log, the scripted policies among them are tuned first."""
    env_id = case.env_id
    lineup = {
        label: tasks[env_id]
        for label, tasks in policies.items()
        if env_id in tasks and not _is_tuned_apart(case, label, tasks[env_id])
    }
    scripted = {n: p for n, p in lineup.items() if not isinstance(p, str) and is_tunable(env_id, p)}
    if scripted and isinstance(case, LogCase):
        envs = SlotVectorEnv(env_id, config=case.settings)
        lineup.update(zip(scripted, tuned(envs, [*scripted.values()], workers), strict=True))
    return lineup


def _with_one_seed(policies: Mapping[str, ByTask], outcomes: Outcomes) -> list[str]:
    """The trained policies that have one training seed in some case."""
    is_trained = dict.fromkeys(SHIPPED_AGENTS, True) | {
        label: any("training_seeds" in e.about() for e in tasks.values() if not isinstance(e, str))
        for label, tasks in policies.items()
    }
    played_once = {
        name
        for rows in outcomes.values()
        for name, costs in rows.items()
        if not isinstance(costs, str) and len(costs) == 1
    }
    return [name for name in is_trained if is_trained[name] and name in played_once]
