"""`cache-envs compare`"""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from baselines.registry import read_tuned
from cache_envs.files import prepare_file, write_atomically
from cache_envs.model import COST_TERMS
from cache_envs.registry import MAIN_ENV
from training.cli import options
from training.cli.output import print_json, print_table, progress, say
from training.contenders import contender, default_names


def command(
    env: options.Env = MAIN_ENV,
    policies: options.Policies = None,
    episodes: Annotated[int | None, Option(help="32 by default, and 1 on a trace.")] = None,
    seed: options.Seed = 0,
    out: Annotated[Path | None, Option(help="A folder for results.json and finished jobs.")] = None,
    tuned: Annotated[Path | None, Option(help="Policy settings from `cache-envs tune`.")] = None,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    traces: options.Traces = None,
    sites: options.SitesFile = None,
    jobs: options.Jobs = None,
    ray: options.Ray = None,
    as_json: options.Json = False,
) -> None:
    """Run policies on the same episodes, and rank them by cost.

    Example: cache-envs compare --policies ppo,lfu,greedy --set cache_size=10
    """
    from training.compare import compare
    from training.jobs.runner import Workers

    settings = options.read_config(env, config, assignments, traces, sites)
    names = default_names(env) if policies is None else options.split_names(policies)
    contenders = [contender(name, env, read_tuned(tuned) if tuned else {}) for name in names]
    workers = Workers(jobs, ray)
    if out:
        prepare_file(out / "results.json")
    with progress("Comparing") as advance:
        results = compare(env, settings, contenders, episodes, seed, advance, workers, out)
    if out:
        write_atomically(out / "results.json", json.dumps(results, indent=1) + "\n")
    if as_json:
        print_json(results)
    else:
        print_results(results)


def print_results(results: dict[str, Any]) -> None:
    ranked = sorted(results["policies"].items(), key=lambda item: item[1]["cost"])
    config, samples = results["config"], len(ranked[0][1]["episode_costs"])
    say(f"{results['env']}, seed {results['seed']}: mean cost per step, lower is better")
    if config.get("sites"):
        say(
            f"Sites: {config['num_cells']:,} cells and {config['num_users']:,} users, "
            f"{config['area_m']:,.0f} m across"
        )
    if config.get("trace"):
        count = config["requests_per_slot"]
        slot = f"{count:,} requests" if count else f"{config['slot_seconds']:,.10g} s"
        say(
            f"Trace, split={config['split']}: {config['horizon']:,} slots of {slot}, "
            f"{config['num_cells']} cells, {config['num_contents']} candidate rows"
        )
    distances = [key for key in ("regret", "gap") if key in ranked[0][1]]
    rows = [
        (
            name,
            result["kind"],
            f"{result['cost']:.4f}",
            "{:.4f}-{:.4f}".format(*result["ci"]) if result["ci"] else "n/a",
            *(f"{result[term]:.3f}" for term in COST_TERMS),
            f"{result['hit_ratio']:.1%}",
            *(f"{result[key]:+.3f}" for key in distances),
        )
        for name, result in ranked
    ]
    headings = ("policy", "kind", "cost", "95% interval", "delay", "backhaul", "cache", "hits")
    print_table((*headings, *distances), rows, text_columns=2)
    unit = "blocks of time" if results["samples"] == "blocks" else "episodes"
    say(f"Intervals: bootstrap over {samples} {unit}, the same for every policy.")
