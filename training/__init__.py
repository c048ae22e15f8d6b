"""Experiments: tuning, training and comparing policies, and the command line."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from cache_envs import parallel_env
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import Settings
from cache_envs.tasks import SUITE

__all__ = ["as_policy", "benchmark", "evaluate", "table", "train", "wrapped"]


def evaluate(
    policies: Sequence[str] | Mapping[str, Any],
    env: str | None = None,
    episodes: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    *,
    against: str | None = None,
    tune: bool | None = None,
    exploitability: bool = False,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Run policies on the same episodes, and return what `cache-envs compare --json` prints.

    Args:
        policies: names, or a dict from a label to a name, to any object with `predict`, to a class
            or function that takes the environment and returns one, to a list with a model for each
            player, or to what `as_policy` or `wrapped` returns. A name may be the path of a
            model's `.zip`. Each policy acts in the form that it was trained for.
        env: an environment id. By default it is the one on which your models were trained, with
            their settings, if you give none. Otherwise it is the main one.
        episodes: 32 by default. On a trace they are layouts, 3 to 8 by default.
        out: a folder for the report, its tables and its figures.
        against: the label of the policy that paired differences are taken from.
        tune: True for the full search of the scripted policies' settings, and False for none. By
            default a quick one is made, if the shipped values are for other settings.
        exploitability: also measure what one selfish player would save against each policy.
        sweep: one setting and its values, such as `{"cache_size": [2, 5, 10]}`.
        settings: the environment's, as `gym.make` takes them.
    """
    from training.evaluation.sweep import Sweep
    from training.evaluation.warned import noting_warnings
    from training.jobs.runner import Workers
    from training.policies.names import gather, with_own_loaded
    from training.policies.trained_on import task_of
    from training.report.experiment import Experiment

    given: dict[str, Any] = {"env": env, "episodes": episodes, "seed": seed, "against": against}
    given |= {"tune": tune, "exploitability": exploitability or None, "sweep": sweep, **settings}
    with noting_warnings():
        named = with_own_loaded(policies, _checked(MAIN_ENV if env is None else env))
        env_id, adopted = task_of(named, env, settings)

        def configure(changes: dict[str, Any]) -> Settings:
            return _config(env_id, {"config": adopted} | settings | changes)

        plan = configure({}) if sweep is None else Sweep.of(*_swept(sweep), configure)
        contenders = gather(named, env_id, exploited=exploitability)
        # The call that repeats it, with `...` for the user's objects.
        names = ", ".join(f"{c.label!r}: {repr(c.name) if c.alias else '...'}" for c in contenders)
        rest = "".join(f", {key}={value!r}" for key, value in given.items() if value is not None)
        experiment = Experiment(env_id, plan, contenders, episodes, seed, against, tune)
        folder = None if out is None else Path(out)
        return experiment.run(Workers(), folder, f"training.evaluate({{{names}}}{rest})")


def table(results: dict[str, Any]) -> str:
    """What `evaluate` returned as a table to print: costs, paired differences and verdicts."""
    from training.report.ranking import for_python
    from training.report.tables import as_text

    if not (isinstance(results, Mapping) and results.keys() & {"against", "sweep"}):
        raise InputError("table takes the results of a comparison; pass what evaluate returned")
    return as_text(for_python(results))


def as_policy(
    act: Callable[[Any], Any], actions: str = "fractions", *, players: bool = False
) -> Any:
    """A function or a torch module of your own as a policy, for `evaluate` or `benchmark`.

    Args:
        act: a function from one observation to its action, or a module from a batch to theirs. For
            swaps it may give a value for each action, and the best open one is taken.
        actions: the form that it was made for, as the setting of that name.
        players: all cells move at once, as in the PettingZoo view, and not in turns.
    """
    from training.policies.acting import Acting

    return Acting(act, actions, players)


def wrapped(
    model: Any,
    wrap: Callable[[Any], Any] | None = None,
    *,
    normalize: Any = None,
    players: bool = False,
) -> Any:
    """A Stable-Baselines3 model that was trained behind wrappers, for `evaluate` or `benchmark`.

    Costs always come from the unwrapped environment.

    Args:
        model: a model, or the path of its `.zip`. Loading one runs any code in it.
        wrap: takes an environment, and returns the wrapped one or a `VecEnv` of it.
        normalize: the trained `VecNormalize` or its file. Its statistics are frozen, and go into
            the `VecNormalize` that `wrap` makes, or else are applied after the wrappers.
        players: give `wrap` the PettingZoo view, for a model that all players share.
    """
    from training.policies.saved_model import load_model

    if not (wrap is None or callable(wrap)):
        raise InputError("wrap must be a function that takes an environment and wraps it")
    if not (actor := load_model(model, normalize)):
        raise InputError("wrapped takes a Stable-Baselines3 model, or the path of its .zip")
    if wrap is not None:
        actor.wrap, actor.players_env = wrap, parallel_env if players else None
    return actor


def benchmark(
    policies: Sequence[str] | Mapping[str, Any] = (),
    tasks: Sequence[str] | None = None,
    *,
    suite: int | str = SUITE,
    quick: bool = False,
    trace: Any = None,
    out: str | PathLike[str] | None = None,
    train: str | PathLike[str] | None = None,
    seeds: Sequence[int] | None = None,
    steps: int | None = None,
    jobs: int | None = None,
    ray: str | None = None,
) -> dict[str, Any]:
    """Score policies on the suite, and return what `cache-envs benchmark --json` prints.

    Args:
        policies: as for `evaluate`. In a path, `{task}` stands for the task's id.
        tasks: ids, or short names such as `daily`. By default, all.
        suite: its version, which is 2.
        quick: play a few episodes, and no variations.
        trace: a request log, to score beside the suite.
        out: a folder for the report, finished jobs and trained agents.
        train: a recipe's name or file, to train first on every task, with `seeds`, for `steps`.
        jobs: local processes, one per core by default.
        ray: the address of a Ray cluster.
    """
    from training.jobs.runner import Workers
    from training.suite import command

    named = policies if isinstance(policies, list | tuple) else ...
    given = {"quick": quick, "train": train and fspath(train), "seeds": seeds, "steps": steps}
    given["suite"] = suite
    listed = "".join(f", {key}={value!r}" for key, value in given.items() if value)
    return command.benchmark(
        policies,
        tasks,
        quick,
        None if trace is None else {"trace": trace},
        None if out is None else Path(out),
        (None if train is None else fspath(train), seeds, steps),
        Workers(jobs, ray),
        f"training.benchmark({named!r}, {tasks!r}{listed})".replace("Ellipsis", "..."),
        suite=suite,
    )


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
    method = choose_recipe(env, algo, recipe, steps, Path(out) if resume else None, config)
    manifest = run.train(env, config, method, seed, Path(out), command, resume=resume)
    write_run(Path(out))
    return manifest.model_dump()


def _checked(env: Any) -> str:
    if not isinstance(env, str):
        raise InputError(f"env must be an id, such as {MAIN_ENV!r}; pass its settings as keywords")
    return env


def _config(env: str, settings: dict[str, Any]) -> Settings:
    own = {name: value for name, value in settings.items() if name != "config"}
    return make_config(_checked(env), settings.get("config"), own)


def _swept(sweep: Any) -> tuple[str, list[Any]]:
    if not isinstance(sweep, Mapping) or len(sweep) != 1:
        raise InputError("sweep takes one setting, as in sweep={'cache_size': [2, 5, 10]}")
    ((key, values),) = sweep.items()
    values = values.tolist() if hasattr(values, "tolist") else values
    return key, list(values) if isinstance(values, list | tuple | range) else [values]
