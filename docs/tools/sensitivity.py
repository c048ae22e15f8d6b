"""`python -m docs.tools.sensitivity` shows how each task's gap moves with its chosen values.

It rewrites the table in the manual. Both policies are tuned again for every row. Finished
rows are kept in results/sensitivity: delete that folder after any change to a policy.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from baselines.registry import entry
from cache_envs.files import prepare_file, write_atomically
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.views.vector import SlotVectorEnv
from docs.tools.blocks import publish
from docs.tools.markup import share, table
from docs.tools.tuning import CHANGES
from training.evaluation.seeds import Purpose, episode_seeds
from training.evaluation.statistics import relative_difference
from training.evaluation.tune import Trial
from training.jobs.job import digest
from training.report.leaderboard import short_name

KEPT = Path("results/sensitivity")
TUNING_EPISODES, EPISODES = 8, 32
MEASURED_ZIPF = {"zipf": 0.8}


class Gap(NamedTuple):
    """A task's headline, which is one policy's cost against another's, and changes to try."""

    policy: str
    rival: str
    changes: list[dict[str, Any]]


GAPS = {
    MAIN_ENV: Gap(
        "nash", "primal-dual", [{"area_m": 400}, {"shared_taste": 0.3}, {"cache_size": 10}]
    ),
    "SmallCellTiny-v0": Gap("optimal", "lfu", [MEASURED_ZIPF, {"markov_stay": 0.98}]),
    "SmallCellDaily-v0": Gap(
        "lookahead", "primal-dual", [MEASURED_ZIPF, {"daily_taste": 0.2}, {"peak_backhaul": 0.5}]
    ),
    "SmallCellCommute-v0": Gap(
        "lookahead", "mean-field", [MEASURED_ZIPF, {"shared_taste": 0.7}, {"peak_backhaul": 0.5}]
    ),
    "SmallCellViral-v0": Gap(
        "primal-dual", "lfu", [{"births_per_day": 2}, {"requests_per_user": 2}]
    ),
    "SmallCellUrban-v0": Gap(
        "most-hits", "lookahead", [{"num_antennas": 64}, {"backhaul_rate_bps": 5e6}]
    ),
    "SmallCellWhole-v0": Gap("nash", "greedy", [{"size_spread": 0.2}, {"cache_size": 5}]),
    "SmallCellCity-v0": Gap(
        "lookahead", "mean-field", [MEASURED_ZIPF, {"daily_taste": 0.2}, {"peak_backhaul": 0.5}]
    ),
}


def episode_costs(env_id: str, name: str, change: dict[str, Any]) -> list[float]:
    """On evaluation seeds. Under a change, the policy is first tuned from the task's settings."""
    path = KEPT / f"{digest([env_id, name, change])[:16]}.json"
    if not path.is_file():
        config = make_config(env_id, CHANGES.get(env_id), change)
        trial = Trial.before(SlotVectorEnv(env_id, config=config))
        problem, knobs = trial.of_policy(name, {}), dict[str, Any]()
        if change and entry(name, env_id).policy_type.search:
            knobs = problem.quick_search(episode_seeds(Purpose.TUNING, 0, TUNING_EPISODES))[0]
        costs = problem.costs(knobs, episode_seeds(Purpose.EVALUATION, 0, EPISODES))
        prepare_file(path)
        write_atomically(path, json.dumps({"format": 1, "knobs": knobs, "costs": costs.tolist()}))
    return list(json.loads(path.read_bytes())["costs"])


def _plain(value: Any) -> str:
    return ", ".join(map(_plain, value)) if isinstance(value, list) else f"{value:g}"


def _gap(env_id: str, change: dict[str, Any]) -> str:
    policy, rival, _ = GAPS[env_id]
    costs = (episode_costs(env_id, name, change) for name in (policy, rival))
    gap, usual = share(*relative_difference(*costs)), make_config(env_id).model_dump(mode="json")
    words = (f"`{name}` {_plain(usual[name])} → {_plain(to)}: " for name, to in change.items())
    return "".join(words) + gap


def _row(env_id: str) -> list[str]:
    policy, rival, changes = GAPS[env_id]
    changed = "<br>".join(_gap(env_id, change) for change in changes)
    return [short_name(env_id), f"`{policy}` against `{rival}`", _gap(env_id, {}), changed]


if __name__ == "__main__":
    rows = Parallel(n_jobs=-1, batch_size=1)(map(delayed(_row), GAPS))
    publish({"sensitivity": table(("Task", "Gap", "As it is", "With one value changed"), rows)})
