"""Which episodes the benchmark plays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError, unknown
from cache_envs.registry import MAIN_ENV
from cache_envs.retired import retired
from cache_envs.tasks import SUITE, SUITE_TASKS
from training.evaluation.seeds import Purpose, episode_seeds

SEED = 1_000_002
"""It picks the suite's block of evaluation seeds."""
FLOOR = "lfu"
"""The policy that scores 0."""
BUDGET, TRAINING_SEEDS = 1_000_000, (0, 1, 2)
"""Steps of training on each task, for each of these seeds."""
QUICK_EPISODES, VARIATION_EPISODES = 4, 8


@dataclass(frozen=True)
class Case:
    """A task, or one of its held-out variations."""

    env_id: str
    episodes: int
    variation: str = ""
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return f"{self.env_id}/{self.variation}" if self.variation else self.env_id

    @property
    def seeds(self) -> list[int]:
        return episode_seeds(Purpose.EVALUATION, SEED, self.episodes)

    @property
    def anchors(self) -> tuple[str, str]:
        """The policies that score 0 and 1."""
        return FLOOR, SUITE_TASKS[self.env_id].best


def check_suite(suite: int | str) -> None:
    if str(suite) == "1":
        raise retired("--suite 1")
    if str(suite) != SUITE:
        raise unknown("suite", str(suite), [SUITE])


def anchors_file(env_id: str) -> Path:
    """If it exists, it has the settings of a task's anchors, in place of the id's tuned ones."""
    return Path(__file__).with_name(f"anchors-{SUITE}") / f"{env_id}.toml"


def task_ids(names: Sequence[str] | None) -> list[str]:
    """Tasks by id or by a short name such as `daily`, in any case and in the suite's order."""
    if isinstance(names, str) or (names is not None and not names):
        raise InputError("tasks must be a list of some tasks, such as ['tiny', 'daily']")
    tasks = SUITE_TASKS
    known = {each.removeprefix("SmallCell").partition("-")[0].lower(): each for each in tasks}
    known |= {each.lower(): each for each in tasks} | {"main": MAIN_ENV}
    for name in names or ():
        if name.lower() not in known:
            raise unknown("task", name, tasks)
    return [each for each in tasks if names is None or each in {known[n.lower()] for n in names}]


def cases(env_ids: Sequence[str], quick: bool = False) -> list[Case]:
    """A quick run has each task's first few episodes, and no variations."""
    found = []
    for env_id in env_ids:
        task = SUITE_TASKS[env_id]
        few = max(task.episodes // 2, 1)
        found.append(Case(env_id, min(few, QUICK_EPISODES) if quick else task.episodes))
        for name, settings in () if quick else task.variations.items():
            found.append(Case(env_id, min(few, VARIATION_EPISODES), name, settings))
    return found
