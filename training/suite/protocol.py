"""Which episodes the benchmark plays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError, unknown
from cache_envs.registry import MAIN_ENV
from cache_envs.tasks import SUITE, SUITES
from training.evaluation.seeds import Purpose, episode_seeds

RUNS = {"1": 1_000_001, "2": 1_000_002}
"""Each suite's block of evaluation seeds."""
LEAST_SPANS = {"1": 0.0, "2": 0.2}
"""The least share of `lfu`'s cost that lies between the scores 0 and 1."""
FLOOR = "lfu"
"""The policy that scores 0."""
BUDGET = 1_000_000
"""Steps of training on each task, for each seed."""
QUICK_EPISODES, VARIATION_EPISODES = 4, 8


@dataclass(frozen=True)
class Case:
    """A task, or one of its held-out variations."""

    env_id: str
    episodes: int
    variation: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    suite: str = SUITE

    @property
    def key(self) -> str:
        return f"{self.env_id}/{self.variation}" if self.variation else self.env_id

    @property
    def seeds(self) -> list[int]:
        return episode_seeds(Purpose.EVALUATION, RUNS[self.suite], self.episodes)

    @property
    def anchors(self) -> tuple[str, str]:
        """The policies that score 0 and 1."""
        return FLOOR, SUITES[self.suite][self.env_id].best


def suite_name(suite: int | str) -> str:
    if str(suite) not in SUITES:
        raise unknown("suite", str(suite), SUITES)
    return str(suite)


def anchors_file(suite: str, env_id: str) -> Path:
    """Where a suite keeps its anchors' settings for a task whose own are frozen with another."""
    return Path(__file__).with_name(f"anchors-{suite}") / f"{env_id}.toml"


def task_ids(names: Sequence[str] | None, suite: str = SUITE) -> list[str]:
    """Tasks by id or by a short name such as `daily`, in any case and in the suite's order."""
    if isinstance(names, str) or (names is not None and not names):
        raise InputError("tasks must be a list of some tasks, such as ['tiny', 'daily']")
    tasks = SUITES[suite]
    known = {each.removeprefix("SmallCell").partition("-")[0].lower(): each for each in tasks}
    known |= {each.lower(): each for each in tasks} | {"main": MAIN_ENV}
    for name in names or ():
        if name.lower() not in known:
            raise unknown("task", name, tasks)
    return [each for each in tasks if names is None or each in {known[n.lower()] for n in names}]


def cases(env_ids: Sequence[str], quick: bool, suite: str = SUITE) -> list[Case]:
    """A quick run has each task's first few episodes, and no variations."""
    found = []
    for env_id in env_ids:
        task = SUITES[suite][env_id]
        few = max(task.episodes // 2, 1)
        episodes = min(few, QUICK_EPISODES) if quick else task.episodes
        found.append(Case(env_id, episodes, suite=suite))
        for name, settings in () if quick else task.variations.items():
            found.append(Case(env_id, min(few, VARIATION_EPISODES), name, settings, suite))
    return found
