"""The logs that are scored beside the tasks: the suite's public ones, and a user's.

A log has no true law, so a score there is the share of a classic policy's cost that is saved.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from cache_envs.data.published import PUBLISHED
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import SUITE
from training.evaluation.compare import compare, set_up
from training.jobs.episodes import Spread
from training.jobs.tuning import tuned
from training.policies.by_task import ByTask
from training.policies.names import contender
from training.suite.playing import Outcomes, checked
from training.suite.protocol import FLOOR, Case
from training.suite.scores import entry

FREE = np.zeros(1)
"""The cost that scores 1."""


@dataclass(frozen=True)
class LogCase(Case):
    """One log at one capacity. Its samples are blocks of time."""

    track: str = ""
    floor: str = ""

    @property
    def key(self) -> str:
        return f"{self.track}/{self.variation}"

    @property
    def missing(self) -> list[str]:
        """Its logs that have not been fetched."""
        return [name for name in self.settings["trace"] if not PUBLISHED[name].path.is_file()]


def log_cases() -> list[LogCase]:
    tracks = tomllib.loads(Path(__file__).with_name(f"logs-{SUITE}.toml").read_text("utf-8"))
    found = []
    for name, track in tracks.items():
        for (log, settings), share in product(track["logs"].items(), track["shares"]):
            label = f"{log} {100 * share:g}%"
            scored = settings | {"split": "eval", "warm_up": True, "cache_share": share}
            found.append(LogCase(track["env"], 1, label, scored, name, track["floor"]))
    return found


def summarise_logs(chosen: Sequence[LogCase], outcomes: Outcomes) -> dict[str, Any]:
    """By track: its `floor`, and for each of its `logs` the settings and each policy's results."""
    tracks: dict[str, Any] = {}
    for case in chosen:
        own = outcomes[case.key]
        track = tracks.setdefault(case.track, {"env": case.env_id, "floor": case.floor, "logs": {}})
        policies = {name: entry(costs, own[case.floor][0], FREE) for name, costs in own.items()}
        track["logs"][case.variation] = {"settings": case.settings, "policies": policies}
    return tracks


def score_own_log(
    policies: Mapping[str, ByTask], settings: Mapping[str, Any], spread: Spread
) -> dict[str, Any]:
    """A comparison with tuned `lfu` in the main environment, whose intervals cover layouts too."""
    config, entries = make_config(MAIN_ENV, settings), {}
    envs = set_up(MAIN_ENV, config, able := [contender(FLOOR, MAIN_ENV, {})])
    for label in [label for label in policies if label != FLOOR]:
        try:
            able.append(checked(policies[label][MAIN_ENV], envs))
        except InputError as error:
            entries[label] = entry(str(error))
    able = tuned(envs, able, spread.workers)
    results = compare(MAIN_ENV, config, able, run=spread).results(FLOOR)
    for name, each in results["policies"].items():
        saving = 0 - (each["paired"]["relative"] or 0.0)
        entries[name] = {"cost": each["cost"], "ci": each["ci"], "score": saving}
    return {"config": results["config"], "policies": entries}
