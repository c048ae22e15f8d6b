"""What `cache-envs benchmark` and `training.benchmark` share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError
from training.evaluation.contenders import labelled
from training.evaluation.rollout import Advance
from training.jobs.runner import Workers
from training.report.folder import prepare
from training.report.leaderboard import write_benchmark
from training.suite.playing import Trained
from training.suite.protocol import BUDGET, task_ids
from training.suite.run import AGENTS, run_benchmark, train_everywhere

SEEDS = (0, 1, 2)
TRAINING_SHARE = 0.9
"""Of the progress bar."""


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
) -> dict[str, Any]:
    """`training` is a recipe, its seeds and its steps, any of which may be None."""
    (recipe, seeds, steps), env_ids, named = training, task_ids(tasks), labelled(policies)
    if recipe is None and (seeds is not None or steps is not None):
        raise InputError("--seeds and --steps are for training; add --train RECIPE")
    if recipe is not None and out is None:
        raise InputError("trained agents need a folder; add --out DIR")
    if out:
        prepare(out)
    more, untrained, left = {}, {}, 1.0
    if recipe is not None and out:
        seeds, steps = list(seeds or SEEDS), BUDGET if steps is None else steps
        label, left = f"{Path(recipe).stem} (trained)", 1 - TRAINING_SHARE
        each = TRAINING_SHARE / len(env_ids)
        untrained[label] = train_everywhere(
            recipe,
            env_ids,
            seeds,
            steps,
            out,
            workers,
            command,
            lambda share: advance(each * share),
        )
        named[label] = Trained(out / AGENTS, seeds)
        more["training"] = {"recipe": recipe, "steps": steps, "seeds": seeds}
    results = run_benchmark(
        named, env_ids, quick, log, workers, out, lambda share: advance(left * share), untrained
    )
    if out:
        write_benchmark(out, results | more, command)
    return results | more
