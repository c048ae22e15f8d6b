"""`cache-envs train`"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, model_type
from training.cli import options
from training.cli.output import print_json, progress, say
from zoo.manifest import read_manifest

FORMAT = 1


def command(
    context: Context,
    out: Annotated[Path, Option(help="A new folder for the agent.")],
    env: options.Env = MAIN_ENV,
    algo: Annotated[str, Option(help="The algorithm.")] = "ppo",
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

    from training.jobs.runner import Workers
    from training.jobs.seeds import train_seeds
    from training.train import read_recipe, train
    from training.tune import for_training

    recipe = read_recipe(env, algo)
    if steps is not None:
        recipe = recipe.replace(steps=steps)
    trainer = partial(train, env, algo=algo, recipe=recipe, command=options.command_line(context))
    with progress("Training") as advance:
        if several is None:
            trainer(settings, seed=seed or 0, out=out, advance=advance)
            folders = {seed or 0: out}
        else:
            model_type(env).check_size(for_training(settings), recipe.num_envs)
            method, workers = [algo, recipe.model_dump()], Workers(jobs, ray)
            folders = train_seeds(trainer, method, env, settings, several, out, workers, advance)
    manifests = {each: read_manifest(folder) for each, folder in folders.items()}
    if as_json:
        dumps = {each: manifest.model_dump() for each, manifest in manifests.items()}
        print_json(dumps[seed or 0] if several is None else {"format": FORMAT, "seeds": dumps})
        return
    for each, manifest in manifests.items():
        cost = manifest.scores["validation"]["cost"]
        say(f"Saved in {folders[each]}. Cost on validation seeds: {cost:.4f}")
