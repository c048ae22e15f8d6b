"""`cache-envs compare`"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from baselines.registry import read_tuned
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.settings import Settings
from training.cli import options
from training.cli.output import print_json, say, show_table
from training.policies.names import default_names, gather, with_own_loaded

Env = Annotated[
    str | None,
    Argument(
        help="An environment id; see `cache-envs list`. By default the main one, or with no "
        "settings, that of your model's training.",
        metavar="[ENV]",
    ),
]
Tune = Annotated[
    bool | None,
    Option(
        "--tune/--no-tune",
        help="Search the scripted policies' settings in full, or not at all. By default a quick "
        "search is made, if the shipped values are for other settings.",
        show_default=False,
    ),
]
Against = Annotated[
    str | None,
    Option(metavar="POLICY", help="The reference; the cheapest scripted policy by default."),
]
Sweeps = Annotated[
    list[str] | None,
    Option("--sweep", metavar="KEY=V1,V2", help="Compare at each value of one setting."),
]


def command(
    context: Context,
    env: Env = None,
    policies: options.AnyPolicies = None,
    episodes: Annotated[int | None, Option(help="32 by default; on a log, 3 to 8.")] = None,
    seed: options.Seed = 0,
    out: Annotated[Path | None, Option(help="A folder for the report and its files.")] = None,
    against: Against = None,
    sweeps: Sweeps = None,
    tuned: Annotated[Path | None, Option(help="Policy settings from `cache-envs tune`.")] = None,
    tune: Tune = None,
    exploitability: Annotated[
        bool, Option("--exploitability", help="Also measure what one selfish player would save.")
    ] = False,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    traces: options.Traces = None,
    sites: options.SitesFile = None,
    jobs: options.Jobs = None,
    ray: options.Ray = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Run policies on the same episodes, and rank them by cost.

    Example: cache-envs compare --policies ppo,lfu,greedy --sweep cache_size=2,5,10 --out runs/sizes
    """
    from training.evaluation.sweep import Sweep, split_sweep
    from training.jobs.runner import Workers
    from training.policies.trained_on import task_of
    from training.report.experiment import Experiment
    from training.report.ranking import for_terminal

    if sweeps and sweeps[1:]:
        raise InputError("--sweep takes one setting; fix the others with --set")
    settings, workers = options.read_settings(assignments, traces, sites), Workers(jobs, ray)
    # What a user's policy prints must not spoil the JSON.
    with redirect_stdout(sys.stderr):
        named = with_own_loaded(options.split_names(policies or ""), env or MAIN_ENV)
        env_id, adopted = task_of(named, env, settings | ({"config": config} if config else {}))

        def configure(changes: dict[str, Any]) -> Settings:
            return make_config(env_id, config or adopted, settings | changes)

        plan = Sweep.of(*split_sweep(sweeps[0]), configure) if sweeps else configure({})
        configs = plan.configs if isinstance(plan, Sweep) else [plan]
        observes_misses = all(getattr(config, "observe_misses", True) for config in configs)
        on_log = any(getattr(config, "trace", None) for config in configs)
        chosen = default_names(env_id, observes_misses, on_log) if policies is None else named
        contenders = gather(chosen, env_id, read_tuned(tuned) if tuned else {}, exploitability)
        experiment = Experiment(env_id, plan, contenders, episodes, seed, against, tune)
        results = experiment.run(workers, out, options.command_line(context))
    if as_json:
        print_json(results)
        return
    show_table(for_terminal(results))
    if out:
        say(f"Report: {out / 'report.html'}")
