"""`cache-envs train`"""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from cache_envs.registry import MAIN_ENV
from training.cli import options
from training.cli.output import print_json, progress, say


def command(
    context: Context,
    out: Annotated[Path, Option(help="A new folder for the agent.")],
    env: options.Env = MAIN_ENV,
    algo: Annotated[str, Option(help="The algorithm.")] = "ppo",
    steps: Annotated[int | None, Option(help="Steps to train for, if not the recipe's.")] = None,
    seed: options.Seed = 0,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    traces: options.Traces = None,
    as_json: options.Json = False,
) -> None:
    """Train an agent. Its folder then serves as a policy's name in `compare`.

    Example: cache-envs train --steps 100000 --out runs/first
    """
    settings = options.read_config(env, config, assignments, traces)

    from training.train import read_recipe, train

    recipe = read_recipe(env, algo)
    if steps is not None:
        recipe = recipe.replace(steps=steps)
    with progress("Training") as advance:
        manifest = train(
            env, settings, algo, recipe, seed, out, options.command_line(context), advance
        )
    if as_json:
        print_json(manifest.model_dump())
    else:
        say(
            f"Saved in {out}. Cost on validation seeds: {manifest.scores['validation']['cost']:.4f}"
        )
