"""`cache-envs render`"""

from pathlib import Path
from typing import Annotated

from typer import Option

from cache_envs.errors import InputError
from cache_envs.files import prepare_file, write_atomically
from cache_envs.registry import MAIN_ENV
from cache_envs.views.vector import SlotVectorEnv
from training.cli import options
from training.cli.output import say
from training.policies.names import gather
from training.report.progress import progress


def command(
    policies: Annotated[
        list[str], Option("--policy", metavar="NAME", help="Repeat it to set two side by side.")
    ],
    out: Annotated[Path, Option(metavar="FILE.gif", help="The GIF to write.")],
    env: options.Env = MAIN_ENV,
    seed: Annotated[int, Option(help="Picks the episode: the first that `compare` plays.")] = 0,
    steps: Annotated[int | None, Option(help="60 by default, or the episode if shorter.")] = None,
    every: Annotated[int, Option(help="Steps from one frame to the next.")] = 1,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    traces: options.Traces = None,
    sites: options.SitesFile = None,
    imports: options.Imports = None,
) -> None:
    """Draw an episode as a GIF, under one policy or several side by side.

    Example: cache-envs render --policy lfu --policy greedy --out episode.gif
    """
    from training.jobs.runner import Workers
    from training.jobs.tuning import tuned
    from training.report.gif import MARK, as_drawn, encode_gif, frames

    if out.suffix.lower() != ".gif":
        raise InputError(f"--out cannot be {out}, since a GIF is written; end the name with .gif")
    settings = options.read_config(env, config, assignments, traces, sites)
    contenders = [gather([name], env)[0] for name in policies]
    prepare_file(out)
    if out.exists() and MARK not in out.read_bytes():
        raise InputError(f"{out} is not from this release's render, and would be lost; move it")
    contenders = tuned(SlotVectorEnv(env, config=as_drawn(settings)), contenders, Workers())
    with progress("Drawing") as advance:
        gif = encode_gif(frames(env, settings, contenders, seed, steps, every, advance))
    write_atomically(out, gif)
    say(f"Wrote {out} ({len(gif) / 1e6:.2f} MB)")
