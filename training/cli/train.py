"""`cache-envs train`"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from cache_envs.data import describe_reading
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, model_type
from training.cli import options
from training.cli.output import console, print_json, say
from training.report.progress import progress
from training.report.wording import cost_format
from zoo.manifest import read_manifest

FORMAT = 1


@contextmanager
def _resumable(line: str, resume: bool) -> Iterator[None]:
    """On Ctrl-C, give the command that continues the run, and the shell's status for Ctrl-C."""
    try:
        yield
    except KeyboardInterrupt:
        again = line if resume else line.replace(" train ", " train --resume ", 1)
        print(f"Stopped. To continue from the last checkpoint:\n  {again}", file=sys.stderr)
        raise Exit(130) from None


def command(
    context: Context,
    out: Annotated[Path, Option(help="A new folder for the agent.")],
    env: options.Env = MAIN_ENV,
    algo: Annotated[
        str | None,
        Option(help="A recipe's name: ppo (the default), dqn, sac-top-k, npg, es, generalist, ..."),
    ] = None,
    recipe_file: Annotated[
        Path | None, Option("--recipe", help="A TOML recipe of your own.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Continue the run in OUT from its checkpoint.")
    ] = False,
    steps: Annotated[int | None, Option(help="Steps to train for, if not the recipe's.")] = None,
    seed: Annotated[
        int | None, Option(help="Picks the episodes and weights; 0 by default.")
    ] = None,
    seeds: Annotated[
        str | None, Option(metavar="0,1,2", help="Train several seeds, each into OUT/seed-N.")
    ] = None,
    jobs: options.Jobs = None,
    ray: options.Ray = None,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    traces: options.Traces = None,
    sites: options.SitesFile = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Train an agent. Its folder then serves as a policy's name in `compare`.

    Example: cache-envs train --steps 100000 --out runs/first
    """
    settings = options.read_config(env, config, assignments, traces, sites)
    if seeds is not None and seed is not None:
        raise InputError("--seed trains one agent and --seeds several; give one of them")
    if seeds is None and (ray is not None or jobs not in (None, 1)):
        raise InputError("--jobs and --ray spread seeds over workers; add --seeds, such as 0,1,2")
    several = None if seeds is None else options.split_seeds(seeds)

    from training.jobs.agents import train_seeds
    from training.jobs.runner import Workers
    from training.learning.recipe import choose_recipe, training_configs
    from training.learning.run import train
    from training.report.run import write_run

    recipe = choose_recipe(env, algo, recipe_file, steps, out if resume else None, settings)
    if reading := describe_reading(settings):
        console(stderr=as_json).print(reading, soft_wrap=True)
    trainer = partial(train, env, recipe=recipe, command=(line := options.command_line(context)))
    with _resumable(line, resume), progress("Training") as advance:
        if several is None:
            trainer(settings, seed=seed or 0, out=out, advance=advance, resume=resume)
            folders = {seed or 0: out}
        else:
            for variation in training_configs(env, settings, recipe, several[0]):
                model_type(env).check_size(variation, recipe.num_envs)
            run = (env, settings, several, out, Workers(jobs, ray), advance)
            trainer = partial(trainer, resume=True)
            folders = train_seeds(trainer, recipe.model_dump(), *run, reopen=resume)
    manifests = {each: read_manifest(folder) for each, folder in folders.items()}
    pages = {each: write_run(folder) for each, folder in folders.items()}
    if as_json:
        dumps = {each: manifest.model_dump() for each, manifest in manifests.items()}
        print_json(dumps[seed or 0] if several is None else {"format": FORMAT, "seeds": dumps})
        return
    for each, manifest in manifests.items():
        cost = manifest.scores["validation"]["cost"]
        say(f"Saved in {folders[each]}. Cost on validation seeds: {cost:{cost_format(cost)}}")
        if manifest.rivals:
            say(
                "On the same seeds: "
                + ", ".join(f"{n} {c:{cost_format(c)}}" for n, c in manifest.rivals.items())
            )
        say(f"Report: {pages[each]}")
