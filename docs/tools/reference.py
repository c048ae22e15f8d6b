"""The parts of the manual that are made from the code: settings, policies, ids and commands."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import typer

from baselines.registry import entries
from cache_envs import __version__
from cache_envs.data.columns.layouts import LAYOUTS, Layout
from cache_envs.registry import env_ids, make_config
from docs.tools.blocks import filled
from docs.tools.markup import table
from training.cli import app
from training.cli.listing import settings_rows, summary
from training.learning.recipe import Recipe

SETTINGS = re.compile(r"(<!-- settings of ([^\s:]+)(?:: (.+?))? -->\n)(?:\|.*\n)*")
VERSION = re.compile(r"(?<=` of cache-envs )\d+\.\d+\.\d+|(?<=\nversion: ).+")
"""Where the paragraph for a methods section and CITATION.cff give it."""


def _settings(owner: str, spans: str | None) -> str:
    rows = settings_rows(Recipe() if owner == "recipes" else make_config(owner))
    if spans is not None:
        place = {row[0]: index for index, row in enumerate(rows)}
        ends = [span.split("..") for span in spans.split(", ")]
        rows = [row for span in ends for row in rows[place[span[0]] : place[span[-1]] + 1]]
    return table(("Setting", "Default", "Meaning"), [(f"`{n}`", *rest) for n, *rest in rows])


def _commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{name} ")
        else:
            yield prefix + name, command


def _flag(option: Any) -> str:
    spelling = f"{option.opts[0]} {option.metavar or ''}".strip()
    return "`" + spelling.replace("|", "/") + "`"


def command_reference() -> str:
    """A section for each command. An option that several commands share is described once."""
    commands = dict(_commands(typer.main.get_command(app)))
    users: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, command in commands.items():
        for each in command.params:
            if each.param_type_name == "option":
                users[_flag(each), each.help].append(name)
    sections = []
    for name, command in commands.items():
        about, _, example = command.help.partition("Example: ")
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = " ".join([name, *(each.metavar or each.name.upper() for each in arguments)])
        own = [option for option, names in users.items() if names == [name]]
        sections += [f"## {usage}", about.strip()]
        sections += [f"    {example.strip()}"] if example else []
        sections += [table(("Option", "Meaning"), own)] if own else []
    shared = [(*option, ", ".join(names)) for option, names in users.items() if names[1:]]
    sections += ["## Shared options", table(("Option", "Meaning", "Commands"), shared)]
    return "\n\n".join(sections)


def _layouts(kind: str) -> str:
    def columns(layout: Layout) -> str:
        if layout.names:
            return "A header with " + ", ".join(f"`{name}`" for name in layout.names)
        roles = [role or "-" for role, _ in layout.fields]
        return re.sub("(, -)+$", ", ...", ", ".join(roles + ["-"] * layout.open_ended))

    rows = [(f"`{each.name}`", each.source, columns(each)) for each in LAYOUTS if each.kind == kind]
    return table(("Layout", "Data set", "Columns"), rows)


def reference_blocks() -> dict[str, str]:
    ids = table(("Id", "What it is"), [(f"`{each}`", summary(each)) for each in env_ids()])
    rules = {
        f"rules of {env_id}": table(
            ("Policy", "What it does"),
            [(f"`{name}`", each.summary) for name, each in entries(env_id).items()],
        )
        for env_id in env_ids()
    }
    layouts = {f"layouts of {each.kind}": _layouts(each.kind) for each in LAYOUTS}
    return {"environments": ids, "commands": command_reference(), **rules, **layouts}


def refreshed(page: str) -> str:
    """A page with the version, and all that is made from the code, written anew.

    A table of settings stands under `<!-- settings of ID -->`. `ID: first..last, one` picks some.
    """
    page = SETTINGS.sub(lambda m: f"{m[1]}{_settings(m[2], m[3])}\n", page)
    return VERSION.sub(__version__, filled(page, reference_blocks()))
