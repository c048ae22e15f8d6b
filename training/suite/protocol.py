"""Which episodes the benchmark plays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from cache_envs.errors import InputError, unknown
from cache_envs.registry import MAIN_ENV
from cache_envs.tasks import TASKS
from training.evaluation.seeds import Purpose, episode_seeds

RUN = 1_000_001
"""The suite's block of evaluation seeds."""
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

    @property
    def key(self) -> str:
        return f"{self.env_id}/{self.variation}" if self.variation else self.env_id

    @property
    def seeds(self) -> list[int]:
        return episode_seeds(Purpose.EVALUATION, RUN, self.episodes)

    @property
    def anchors(self) -> tuple[str, str]:
        """The policies that score 0 and 1."""
        return FLOOR, TASKS[self.env_id].best


def task_ids(names: Sequence[str] | None) -> list[str]:
    """Tasks by id or by a short name such as `daily`, in any case and in the suite's order."""
    if isinstance(names, str) or (names is not None and not names):
        raise InputError("tasks must be a list of some tasks, such as ['tiny', 'daily']")
    known = {each.removeprefix("SmallCell").partition("-")[0].lower(): each for each in TASKS}
    known |= {each.lower(): each for each in TASKS} | {"main": MAIN_ENV}
    for name in names or ():
        if name.lower() not in known:
            raise unknown("task", name, TASKS)
    return [each for each in TASKS if names is None or each in {known[n.lower()] for n in names}]


def cases(env_ids: Sequence[str], quick: bool) -> list[Case]:
    """A quick run has each task's first few episodes, and no variations."""
    found = []
    for env_id in env_ids:
        task = TASKS[env_id]
        few = max(task.episodes // 2, 1)
        found.append(Case(env_id, min(few, QUICK_EPISODES) if quick else task.episodes))
        for name, settings in () if quick else task.variations.items():
            found.append(Case(env_id, min(few, VARIATION_EPISODES), name, settings))
    return found
