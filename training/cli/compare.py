"""`cache-envs compare`"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from baselines.registry import read_tuned
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV
from cache_envs.settings import Settings
from training.cli import options
from training.cli.output import print_json, progress, say
from training.policies.names import default_names, gather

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
    env: options.Env = MAIN_ENV,
    policies: options.AnyPolicies = None,
    episodes: Annotated[int | None, Option(help="32 by default, and 1 on a trace.")] = None,
    seed: options.Seed = 0,
    out: Annotated[Path | None, Option(help="A folder for the report and its files.")] = None,
    against: Against = None,
    sweeps: Sweeps = None,
    tuned: Annotated[Path | None, Option(help="Policy settings from `cache-envs tune`.")] = None,
    tune: Annotated[
        bool, Option("--tune", help="First tune the scripted policies, on tuning seeds.")
    ] = False,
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
    from training.cli.rankings import print_comparison, print_sweep
    from training.evaluation.sweep import Sweep
    from training.jobs.episodes import Spread
    from training.jobs.runner import Workers
    from training.report.experiment import Experiment

    def configure(*last: str) -> Settings:
        swept = [assignment.partition("=")[0] for assignment in last]
        files = (None if "trace" in swept else traces, None if "sites" in swept else sites)
        return options.read_config(env, config, [*(assignments or []), *last], *files)

    if sweeps and sweeps[1:]:
        raise InputError("--sweep takes one setting; fix the others with --set")
    plan = Sweep.read(sweeps[0], configure) if sweeps else configure()
    configs = plan.configs if isinstance(plan, Sweep) else [plan]
    observes_misses = all(getattr(config, "observe_misses", True) for config in configs)
    on_log = any(getattr(config, "trace", None) for config in configs)
    usual = default_names(env, observes_misses, on_log)
    names = usual if policies is None else options.split_names(policies)
    spread = Spread(Workers(jobs, ray), out)
    # What a user's policy prints must not spoil the JSON.
    with redirect_stdout(sys.stderr):
        contenders = gather(names, env, read_tuned(tuned) if tuned else {}, exploitability)
        experiment = Experiment(env, plan, contenders, episodes, seed, against, tune)
        with progress("Comparing") as advance:
            results, write_report = experiment.run(spread, advance)
    if not as_json:
        (print_sweep if sweeps else print_comparison)(results)
    page = write_report(options.command_line(context))
    if as_json:
        print_json(results)
    elif page:
        say(f"Report: {page}")
