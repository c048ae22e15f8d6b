"""`cache-envs benchmark`"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from cache_envs.errors import InputError
from cache_envs.settings import parse_assignments
from cache_envs.tasks import SUITE
from training.cli import options
from training.cli.output import print_json, say, show_table


def command(
    context: Context,
    policies: options.AnyPolicies = None,
    tasks: Annotated[str | None, Option(metavar="A,B", help="Ids, or names such as daily.")] = None,
    quick: Annotated[bool, Option("--quick", help="A few episodes, and no variations.")] = False,
    traces: options.Traces = None,
    assignments: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting for that log.")
    ] = None,
    out: Annotated[Path | None, Option(help="A folder for the report and the agents.")] = None,
    recipe: Annotated[
        str | None,
        Option("--train", metavar="RECIPE", help="First train this name or file on every task."),
    ] = None,
    seeds: Annotated[str | None, Option(metavar="0,1,2", help="The seeds to train.")] = None,
    steps: Annotated[int | None, Option(help="Steps to train for; 1,000,000 by default.")] = None,
    suite: Annotated[str, Option(metavar="2", help="The version of the suite.")] = SUITE,
    jobs: options.Jobs = None,
    ray: options.Ray = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Score policies on a suite's tasks, beside the stored results of the shipped ones.

    Example: cache-envs benchmark --quick --policies greedy --tasks tiny,daily
    """
    from training.jobs.runner import Workers
    from training.report import leaderboard
    from training.report.wording import warning_notes
    from training.suite.command import benchmark

    if assignments and not traces:
        raise InputError("the tasks are frozen, so --set is for a log; give --trace too")
    log = parse_assignments(assignments or []) | {"trace": traces} if traces else None
    with redirect_stdout(sys.stderr):
        results = benchmark(
            options.split_names(policies or ""),
            None if tasks is None else options.split_names(tasks),
            quick,
            log,
            out,
            (recipe, None if seeds is None else options.split_seeds(seeds), steps),
            Workers(jobs, ray),
            options.command_line(context),
            suite,
        )
    if as_json:
        print_json(results)
        return
    for table in leaderboard.tables(results):
        show_table(table)
    for note in *leaderboard.notes(results), *warning_notes(results):
        say(note)
    if out:
        say(f"Report: {out / 'report.html'}")
