"""`python -m docs.tools.tuning [TASK ...]` tunes the scripted policies again for each task.

It rewrites the files in baselines/tuned. Where the suite has its own settings for a task's `lfu`
and `informed`, in training/suite/anchors-2, it rewrites those instead.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

from joblib import Parallel, delayed

from baselines.games.responder import RESPONDER
from baselines.registry import HITS_ONLY, TUNED, TUNED_FOR, entry, read_tuned
from cache_envs.files import write_atomically
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import EVERY_TASK, SUITE_TASKS
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.search import Knobs, Problem
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.tune import Trial, as_toml, departures, tunable
from training.policies.names import contender
from training.suite.protocol import FLOOR, anchors_file, task_ids

EPISODES = {MAIN_ENV: 24, "SmallCellTiny-v0": 64, "SmallCellTiny-v1": 64, "SmallCellWhole-v0": 48}
USUAL_EPISODES = 16
SMALL_CITY = {
    "num_cells": 20,
    "num_users": 60,
    "num_contents": 150,
    "num_clusters": 2,
    "area_m": 950,
}
"""The city is tuned on a tenth of its cells, at the same density."""
CHANGES: dict[str, Knobs] = {
    HITS_ONLY: {"observe_misses": False},
    "SmallCellCity-v0": SMALL_CITY,
    "SmallCellCity-v1": SMALL_CITY,
}
LOOKING_AHEAD = ("lookahead", "most-hits", "informed")


def _starts(name: str, tuned: dict[str, Knobs], problem: Problem) -> list[Knobs]:
    """A planner that looks ahead may also begin as either myopic planner that it is built on."""
    myopic = {"primal-dual": False, "greedy": True} if name in LOOKING_AHEAD else {}
    near = {"window": 1} if "window" in problem.search else {}
    return [{}, *(tuned[each] | near | {"turns": turns} for each, turns in myopic.items())]


def _so_far(path: Path) -> dict[str, Knobs]:
    return read_tuned(path) if path.exists() else {TUNED_FOR: {}}


def tune_task(task: str, only: Sequence[str] = ()) -> None:
    """`task` is an id, or `HITS_ONLY`."""
    env_id, path = MAIN_ENV if task == HITS_ONLY else task, TUNED / f"{task}.toml"
    config = make_config(env_id, CHANGES.get(task))
    seeds = episode_seeds(Purpose.TUNING, 0, EPISODES.get(task, USUAL_EPISODES))
    names, trial = tunable(env_id), Trial.before(SlotVectorEnv(env_id, config=config))
    if task == HITS_ONLY:
        names = [n for n in names if not entry(n, env_id).policy_type.needs_misses]
    anchors = (FLOOR, SUITE_TASKS[task].best) if anchors_file(task).exists() else ()
    for name in only or (*sorted(names, key=lambda name: name in LOOKING_AHEAD), RESPONDER):
        file = anchors_file(task) if name in anchors else path
        tuned, kept = _so_far(path), _so_far(file)
        if name == RESPONDER:
            problem = trial.of_responder(contender("nash", env_id, tuned), {})
        else:
            problem = trial.of_policy(name, {})
        starts = (problem.present.replace(**each) for each in _starts(name, tuned, problem))
        start = min(starts, key=lambda each: problem.costs(each.model_dump(), seeds).mean())
        kept[name], cost = problem._replace(present=start).quick_search(seeds)
        kept[TUNED_FOR][name] = departures(env_id, config)
        write_atomically(file, as_toml(kept))
        print(f"{task}, {name}: {cost:.4f}", file=sys.stderr)


if __name__ == "__main__":
    named = sys.argv[1:] or [*EVERY_TASK, HITS_ONLY]
    env_ids = [each if each in (*EVERY_TASK, HITS_ONLY) else task_ids([each])[0] for each in named]
    Parallel(n_jobs=-1)(delayed(tune_task)(each) for each in env_ids)
