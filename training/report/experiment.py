"""What `cache-envs compare` and `training.evaluate` share, once the policies are known."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cache_envs.settings import Settings
from training.evaluation.advice import warn_if_caching_saves_little
from training.evaluation.compare import check_reference, compare
from training.evaluation.rollout import Advance
from training.evaluation.sweep import Sweep
from training.jobs.episodes import Spread
from training.policies.contender import Contender


class Experiment(NamedTuple):
    env_id: str
    plan: Settings | Sweep
    contenders: Sequence[Contender]
    episodes: int | None
    seed: int
    against: str | None
    tune: bool

    def run(
        self, spread: Spread, advance: Advance
    ) -> tuple[dict[str, Any], Callable[[str], Path | None]]:
        """The results, and what writes their report, given the command that is to stand in it."""
        env_id, plan, contenders, episodes, seed, against, tune = self
        check_reference(against, contenders)
        if out := spread.out:
            from training.report import folder  # It loads matplotlib.

            folder.prepare(out)
        runs: Any
        if isinstance(plan, Sweep):
            runs = plan.run(env_id, contenders, episodes, seed, advance, spread, tune)
            results = plan.results(runs, against)
        else:
            runs = compare(env_id, plan, contenders, episodes, seed, advance, spread, tune)
            results = runs.results(against)
        warn_if_caching_saves_little(
            env_id, plan.configs if isinstance(plan, Sweep) else [plan], results
        )

        def write(command: str) -> Path | None:
            if not out:
                return None
            writer = folder.write_sweep if isinstance(plan, Sweep) else folder.write_comparison
            return writer(out, runs, results, contenders, command)

        return results, write
