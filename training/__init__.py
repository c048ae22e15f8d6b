"""Experiments: tuning, training and comparing policies, and the command line."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from cache_envs.registry import MAIN_ENV, make_config

__all__ = ["evaluate"]


def evaluate(
    policies: Sequence[str] | Mapping[str, Any],
    env: str = MAIN_ENV,
    episodes: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    *,
    against: str | None = None,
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
        settings: the environment's, as `gym.make` takes them.
    """
    from cache_envs.errors import InputError
    from training.compare import check_reference, run_comparison
    from training.contenders import gather

    if not isinstance(env, str):
        raise InputError(f"env must be an id, such as {MAIN_ENV!r}; pass its settings as keywords")
    given = {"env": env, "episodes": episodes, "seed": seed, "against": against, **settings}
    config = make_config(env, settings.pop("config", None), settings)
    contenders = gather(policies, env)
    check_reference(against, contenders)
    if out is None:
        return run_comparison(env, config, contenders, episodes, seed).results(against)

    from training.report.folder import prepare, python_call, write_comparison

    prepare(folder := Path(out))
    comparison = run_comparison(env, config, contenders, episodes, seed, out=folder)
    results = comparison.results(against)
    write_comparison(folder, comparison, results, contenders, python_call(contenders, given))
    return results
