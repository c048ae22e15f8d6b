"""Experiments: tuning, training and comparing policies, and the command line."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import Settings

__all__ = ["evaluate", "train"]


def evaluate(
    policies: Sequence[str] | Mapping[str, Any],
    env: str = MAIN_ENV,
    episodes: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    *,
    against: str | None = None,
    tune: bool = False,
    exploitability: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Run policies on the same episodes, and return what `cache-envs compare --json` prints.

    Args:
        policies: names, or a dict from a label to a name, to any object with `predict`, or to a
            class or function that takes the environment and returns one.
        env: an environment id.
        episodes: 32 by default, and 1 on a trace.
        out: a folder for the report, its tables and its figures.
        against: the label of the policy that paired differences are taken from.
        tune: first tune the scripted policies for these settings, on tuning seeds.
        exploitability: also measure what one selfish player would save against each policy.
        settings: the environment's, as `gym.make` takes them.
    """
    from training.evaluation.compare import check_reference, compare
    from training.evaluation.contenders import gather
    from training.jobs.episodes import Spread
    from training.jobs.runner import Workers

    given = {"env": env, "episodes": episodes, "seed": seed, "against": against}
    given |= {"tune": tune or None, "exploitability": exploitability or None, **settings}
    config = _config(env, settings)
    contenders = gather(policies, env)
    if exploitability:
        contenders = [each.to_be_exploited({}) for each in contenders]
    check_reference(against, contenders)
    folder = None if out is None else Path(out)
    if folder:
        from training.report.folder import prepare, python_call, write_comparison

        prepare(folder)
    comparison = compare(
        env, config, contenders, episodes, seed, run=Spread(Workers(), folder), tune=tune
    )
    results = comparison.results(against)
    if folder:
        write_comparison(folder, comparison, results, contenders, python_call(contenders, given))
    return results


def train(
    out: str | PathLike[str],
    env: str = MAIN_ENV,
    algo: str | None = None,
    steps: int | None = None,
    seed: int = 0,
    *,
    recipe: str | PathLike[str] | None = None,
    resume: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Train an agent into the folder `out`, and return what `cache-envs train --json` prints.

    Args:
        algo: a shipped recipe's name, `ppo` by default.
        steps: how long to train, if not as the recipe says.
        recipe: a TOML recipe of your own, in place of `algo`.
        resume: continue the run in `out` from its checkpoint.
        settings: the environment's, as `gym.make` takes them.
    """
    from training.learning import run
    from training.learning.recipe import choose_recipe
    from training.report.run import write_run

    config = _config(env, settings)
    given: dict[str, Any] = {"env": env, "algo": algo, "steps": steps, "seed": seed}
    given |= {"recipe": recipe and fspath(recipe), "resume": resume or None}
    listed = ", ".join(f"{k}={v!r}" for k, v in (given | config.given()).items() if v is not None)
    command = f"training.train({fspath(out)!r}, {listed})"
    method = choose_recipe(env, algo, recipe, steps, Path(out) if resume else None)
    manifest = run.train(env, config, method, seed, Path(out), command, resume=resume)
    write_run(Path(out))
    return manifest.model_dump()


def _config(env: str, settings: dict[str, Any]) -> Settings:
    if not isinstance(env, str):
        raise InputError(f"env must be an id, such as {MAIN_ENV!r}; pass its settings as keywords")
    return make_config(env, settings.pop("config", None), settings)
