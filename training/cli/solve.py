"""`cache-envs solve`"""

from dataclasses import asdict
from typing import Annotated

import numpy as np
from typer import Argument, Exit

import baselines
from cache_envs import __version__
from training.cli import options
from training.cli.output import print_json, print_table, say

HISTORY_SHOWN = 8


def command(
    env: Annotated[str, Argument(help="An environment id; see `cache-envs list`.")],
    seed: options.Seed = 0,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    traces: options.Traces = None,
    sites: options.SitesFile = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Find a game's equilibrium and certify it. Exit status 1 means none was found.

    Example: cache-envs solve D2DCaching-v0 --set neighbours=10
    """
    settings = options.read_config(env, config, assignments, traces, sites)
    solution = baselines.solve(env, settings, seed)
    if as_json:
        about = {"format": 1, "version": __version__, "env": env, "seed": seed}
        print_json(about | {"config": settings.model_dump(mode="json")} | asdict(solution))
    else:
        _print_solution(env, solution)
    if not solution.converged:
        raise Exit(1)


def _print_solution(env: str, solution: baselines.Solution) -> None:
    history = solution.history
    verdict = "equilibrium found" if solution.converged else "NOT CONVERGED, so no equilibrium,"
    say(f"{env}: {verdict} after {len(history):,} iterations")
    say(f"Certificate: {solution.exploitability:.3g} ({solution.certificate})")
    shown = np.unique(np.linspace(0, len(history) - 1, min(HISTORY_SHOWN, len(history)), dtype=int))
    print_table(
        ("iteration", solution.residual), [(f"{i + 1}", f"{history[i]:.4g}") for i in shown], 0
    )
    print_table(("metric", "value"), [(k, f"{v:.5g}") for k, v in solution.metrics.items()], 1)
    say("Add --json for the strategy and the whole history.")
