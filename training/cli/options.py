"""The arguments that several commands share."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from cache_envs.errors import InputError
from cache_envs.registry import make_config
from cache_envs.settings import Settings, parse_assignments
from training.policies.user_code import import_policy


def _import_all(modules: list[str] | None) -> None:
    with redirect_stdout(sys.stderr):
        for module in modules or ():
            import_policy(module)


Env = Annotated[str, Argument(help="An environment id; see `cache-envs list`.", metavar="[ENV]")]
ConfigFile = Annotated[Path | None, Option("--config", help="A TOML file of settings.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="One setting. Repeatable.")
]
Traces = Annotated[
    list[Path] | None,
    Option(
        "--trace",
        help="A log: a file, a folder, a quoted pattern or a data set. Repeat for each cell.",
    ),
]
SitesFile = Annotated[
    Path | None,
    Option("--sites", help="The cells' latitudes and longitudes, or x and y in metres."),
]
Policies = Annotated[str | None, Option(metavar="A,B", help="Policies, separated by commas.")]
AnyPolicies = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Names, run folders, MODEL.zip, MODEL.zip+STATISTICS.pkl, 'seed-*.zip' or "
        "module:name, each with an optional label= in front. Loading a .zip, a .pkl or a module "
        "runs its code.",
    ),
]
Imports = Annotated[
    list[str] | None,
    Option(
        "--import",
        metavar="MODULE",
        help="Import this first, for its registrations. It runs the module's code.",
        callback=_import_all,
    ),
]
Seed = Annotated[int, Option(help="Picks the episodes.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Jobs = Annotated[
    int | None, Option(help="Local processes: one per core by default. 1 starts no worker.")
]
Ray = Annotated[str | None, Option(metavar="ADDRESS", help="Run the jobs on this Ray cluster.")]


def read_settings(
    assignments: list[str] | None, traces: list[Path] | None, sites: Path | None
) -> dict[str, Any]:
    """`--trace` and `--sites` over `--set`."""
    files = {"trace": traces, "sites": sites}
    return parse_assignments(assignments or []) | {k: v for k, v in files.items() if v}


def read_config(
    env_id: str,
    file: Path | None,
    assignments: list[str] | None,
    traces: list[Path] | None,
    sites: Path | None = None,
) -> Settings:
    """`read_settings` over `--config` over the defaults."""
    return make_config(env_id, file, read_settings(assignments, traces, sites))


def split_names(text: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))


def split_seeds(text: str) -> list[int]:
    names = split_names(text)
    if not names or not all(name.isdecimal() and len(name) < 20 for name in names):
        raise InputError(f"--seeds cannot be {text!r}; give whole numbers, such as 0,1,2")
    return list(dict.fromkeys(map(int, names)))


def command_line(context: Context) -> str:
    """The command as it was typed, quoted so that it can be pasted into a shell."""
    return shlex.join(["cache-envs", *context.obj])
