"""Tuning as jobs, for workers to run and the user's cache folder to keep."""

import json
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from cache_envs.errors import RunError
from cache_envs.registry import make_config
from cache_envs.views.vector import SlotVectorEnv
from training.evaluation.inputs import named_files, relocate
from training.evaluation.rollout import Advance
from training.evaluation.threads import fixed_threads
from training.evaluation.tune import (
    Trial,
    departures,
    has_tunable_responder,
    is_stale,
    is_tunable,
)
from training.jobs.job import Context, Files, Job
from training.jobs.runner import Run, Workers
from training.jobs.store import Store
from training.policies.contender import Contender

VARIABLE = "CACHE_ENVS_CACHE"
"""Names another folder than the system's own for caches."""
RESULT = "tuned.json"
FULL_OVER_QUICK = 15
"""Roughly how many times longer the full search takes."""


@dataclass(frozen=True)
class TuningJob(Job):
    trial: Trial
    contender: Contender
    full: bool
    first_cost: float | None
    """As `Trial.first_cost`."""
    seconds: float

    @property
    def label(self) -> str:
        return f"tuning {self.contender.label}"

    def identity(self) -> Any:
        search = self.full, self.full and self.contender.responder, self.first_cost
        return ["tuning", vars(self.trial), self.contender.each_seed[0].identity(), *search]

    def run(self, context: Context) -> Files:
        trial = replace(self.trial, settings=relocate(self.trial.settings, context.paths))
        with warnings.catch_warnings(action="ignore"):  # The comparison gives the same ones.
            tuned = trial.tune(self.contender, self.full, context.shared, context.advance)
        found: dict[str, Any] = {"knobs": tuned.knobs, "tuning": tuned.tuning}
        found |= {"responder": tuned.responder} if self.full else {}
        return {RESULT: json.dumps(found).encode()}

    def save(self, store: Store, key: str, files: Files) -> None:
        with suppress(RunError):
            super().save(store, key, files)


def _cache() -> Store | None:
    """It only saves time, so a run goes on if its folder cannot be written."""
    with suppress(RunError):
        folder = os.environ.get(VARIABLE) or user_cache_path("cache-envs")
        return Store(Path(folder).expanduser() / "tuning")
    return None


class Tuner:
    """Gathers what one or more comparisons need tuned, and then tunes it all at once.

    Args:
        tune: True for the full search, and False for none. Otherwise a quick search is made
            wherever a policy's settings were chosen for other settings of the environment.
    """

    def __init__(self, tune: bool | None = None) -> None:
        self.tune = tune
        self.groups: list[list[Contender]] = []
        self.jobs: dict[tuple[int, int], TuningJob] = {}
        """By the place of the comparison, and of the policy in it."""

    def add(self, scored: SlotVectorEnv, contenders: Sequence[Contender]) -> None:
        """A comparison, given by an environment on which it is scored."""
        self.groups.append(group := list(contenders))
        if not (places := self._needed(scored, group)):
            return
        if self.tune is False:
            for place in places:
                group[place] = replace(group[place], tuning="skipped")
            names = ", ".join(group[place].label for place in places)
            warnings.warn(
                f"{names}: not tuned for these settings, so perhaps weaker than need be; leave "
                "--no-tune (in Python, tune=False) out before you publish",
                stacklevel=2,
            )
            return
        trial, shared = Trial.before(scored), dict[str, Any]()
        seconds = trial.seconds * (FULL_OVER_QUICK if self.tune else 1)
        with fixed_threads():
            for place, each in ((place, group[place]) for place in places):
                if each.each_seed[0].policy:  # An object stays in this process, and is never kept.
                    group[place] = trial.tune(each, True, shared)
                else:
                    first_cost = trial.first_cost(each, shared)
                    job = TuningJob(trial, each, bool(self.tune), first_cost, seconds)
                    self.jobs[len(self.groups) - 1, place] = job

    def _needed(self, scored: SlotVectorEnv, contenders: Sequence[Contender]) -> list[int]:
        env_id = scored.env_id
        places = [place for place, each in enumerate(contenders) if is_tunable(env_id, each)]
        if self.tune:
            opposed = (
                n for n, each in enumerate(contenders) if has_tunable_responder(env_id, each)
            )
            return sorted({*places, *opposed})
        here = departures(env_id, make_config(env_id, scored.episodes.given)) if places else {}
        return [place for place in places if is_stale(env_id, here, contenders[place])]

    def run(self, workers: Workers, advance: Advance | None = None) -> list[list[Contender]]:
        """Each comparison's policies, tuned."""
        if jobs := list(self.jobs.values()):
            files = {path for job in jobs for path in named_files(job.trial.settings)}
            run = Run(jobs, workers, files, _cache(), advance)
            if run.unfinished:
                print("cache-envs: tuning the baselines for these settings", file=sys.stderr)
            for (group, place), result in zip(self.jobs, run.finish(), strict=True):
                found = json.loads(result[RESULT])
                self.groups[group][place] = replace(self.groups[group][place], **found)
        return self.groups


def tuned(
    scored: SlotVectorEnv, contenders: Sequence[Contender], workers: Workers
) -> list[Contender]:
    """The policies of one comparison, after any quick search that they need."""
    tuner = Tuner()
    tuner.add(scored, contenders)
    return tuner.run(workers)[0]
