"""What `cache-envs benchmark` and `training.benchmark` share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV
from cache_envs.tasks import SUITE, SUITES
from training.evaluation.rollout import Advance
from training.evaluation.warned import noting_warnings, warned
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.policies.by_task import gather_by_task
from training.policies.names import labelled
from training.report.folder import prepare
from training.report.leaderboard import MARKDOWN, write_benchmark
from training.suite.protocol import BUDGET, FLOOR, suite_name, task_ids
from training.suite.real_logs import log_cases
from training.suite.run import run_benchmark, train_everywhere, trained_label

SEEDS = (0, 1, 2)
TRAINING_SHARE = 0.9
"""Of the progress bar."""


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
    advance: Advance = lambda share: None,
    suite: int | str = SUITE,
) -> dict[str, Any]:
    """`training` is a recipe, its seeds and its steps, any of which may be None."""
    (recipe, seeds, steps), suite, named = training, suite_name(suite), labelled(policies)
    env_ids, real_logs = task_ids(tasks, suite), [] if quick or tasks else log_cases(suite)
    if recipe is None and (seeds is not None or steps is not None):
        raise InputError("--seeds and --steps are for training; add --train RECIPE")
    if recipe is not None and out is None:
        raise InputError("trained agents need a folder; add --out DIR")
    anchors = [task.best for task in SUITES[suite].values()]
    for anchor in {FLOOR, *anchors, *(case.floor for case in real_logs)} & named.keys():
        if named[anchor] != anchor:
            raise InputError(f"{anchor!r} sets the scale of scores; give yours another label")
    # A log is played in the main environment.
    beside = [MAIN_ENV] * bool(log) + [case.env_id for case in real_logs]
    found = gather_by_task(named, list(dict.fromkeys([*beside, *env_ids])))
    if out:
        prepare(out, [MARKDOWN])
    more, left = {}, 1.0
    if recipe is not None and out:
        seeds, steps = list(seeds or SEEDS), BUDGET if steps is None else steps
        label, left = trained_label(recipe), 1 - TRAINING_SHARE
        each = TRAINING_SHARE / len(env_ids)
        plan = label, recipe, suite, env_ids, seeds, steps, out, workers, command
        found[label] = train_everywhere(*plan, lambda share: advance(each * share))
        found[label].setdefault(MAIN_ENV, f"it was not trained on {MAIN_ENV}; add that task")
        more["training"] = {"recipe": recipe, "steps": steps, "seeds": seeds}
    spread = Spread(workers, out)
    results = run_benchmark(
        found, suite, env_ids, real_logs, quick, log, spread, lambda share: advance(left * share)
    )
    results |= more | {"warnings": warned()}
    if out:
        write_benchmark(out, results, command)
    return results
