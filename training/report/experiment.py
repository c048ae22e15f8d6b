"""What `cache-envs compare` and `training.evaluate` share, once the policies are known."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cache_envs.errors import InputError
from cache_envs.settings import Settings
from training.evaluation.advice import warn_if_caching_saves_little
from training.evaluation.compare import check_reference, compare, evaluation_seeds, set_up
from training.evaluation.summary import SCRIPTED, Comparison
from training.evaluation.sweep import Sweep
from training.evaluation.warned import warned
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.jobs.tuning import Tuner
from training.policies.contender import Contender
from training.policies.trained_on import with_differences
from training.report.progress import progress
from training.report.ranking import ranked


class Experiment(NamedTuple):
    env_id: str
    plan: Settings | Sweep
    contenders: Sequence[Contender]
    episodes: int | None
    seed: int
    against: str | None
    tune: bool | None
    """As for a `Tuner`."""

    def run(self, workers: Workers, out: Path | None, command: str) -> dict[str, Any]:
        """The results. With `out`, their report is written there, and shows the `command`."""
        env_id, plan, contenders = self.env_id, self.plan, self.contenders
        check_reference(self.against, contenders)
        if out:
            from training.report import folder  # It loads matplotlib.

            folder.prepare(out)
        configs, tuner = self._check()
        with progress("Tuning") as advance:
            groups = tuner.run(workers, advance)
        with progress("Comparing", len(configs)) as advance:
            rest = self.episodes, self.seed, advance, Spread(workers, out)
            runs: list[Comparison] = [
                compare(env_id, config, group, *rest)
                for config, group in zip(configs, groups, strict=True)
            ]
        if isinstance(plan, Sweep):
            runs = plan.in_one_unit(runs)
            results = plan.results(runs, self.against)
        else:
            results = runs[0].results(self.against)
        warn_if_caching_saves_little(env_id, configs, results)
        _warn_of_cycles(results)
        _warn_of_approximations(runs)
        results["warnings"] = warned()
        if out:
            folder.write_comparison(out, runs, results, contenders, command)
        return results

    def _check(self) -> tuple[list[Settings], Tuner]:
        """Each comparison's config, and what is to be tuned. A mistake shows here."""
        env_id, plan, tuner = self.env_id, self.plan, Tuner(self.tune)
        sweep = plan if isinstance(plan, Sweep) else None
        asked = plan.configs if isinstance(plan, Sweep) else [plan]
        groups, filled = [], []
        for place, config in enumerate(asked):
            try:
                envs = set_up(env_id, config, self.contenders)
                evaluation_seeds(envs, self.episodes, self.seed)
            except InputError as error:
                if sweep:
                    raise InputError(f"with {sweep.key}={sweep.values[place]}: {error}") from None
                raise
            filled.append(envs.config)
            swept = sweep.key if sweep else ""
            groups.append(
                with_differences(self.contenders, env_id, config, filled[-1], swept=swept)
            )
        configs = sweep.priced_alike(filled) if sweep else asked
        for config, group in zip(configs, groups, strict=True):
            tuner.add(set_up(env_id, config, group) if sweep else envs, group)
        return configs, tuner


def _warn_of_cycles(results: dict[str, Any]) -> None:
    for row in ranked(results):
        if share := row.get("no_equilibrium"):
            where = f" with {results['sweep']['key']}={row['value']}" if "sweep" in results else ""
            warnings.warn(
                f"{row['policy']} found no equilibrium in {100 * share:.2g}% of the slots{where}, "
                "and played the last of its best responses there",
                stacklevel=2,
            )


def _warn_of_approximations(runs: Sequence[Comparison]) -> None:
    for run in (run for run in runs if {*run.kinds.values()} & {*SCRIPTED}):
        by_slopes = getattr(run.config, "linearised", None)
        how = "plan for its slopes at typical slots" if by_slopes else "do not plan for it"
        for name, reason in run.approximated.items():
            warnings.warn(
                f"the cost term {name} {reason}, so scripted policies {how}; tuning and scoring "
                "count all of it",
                stacklevel=2,
            )
