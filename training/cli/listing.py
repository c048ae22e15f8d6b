"""`cache-envs list`"""

import json
from typing import Annotated, Any

from typer import Argument

import zoo
from baselines.registry import entries
from cache_envs.registry import env_ids, lineage, make_config, model_type
from cache_envs.settings import Settings
from cache_envs.tasks import EVERY_TASK
from training.cli import options
from training.cli.output import print_json, print_table, say
from training.report.wording import kind
from zoo.catalogue import find, seed_names
from zoo.manifest import read_manifest


def _show(value: object) -> str:
    if value is None or value in ([], {}):
        return "none"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def settings_rows(config: Settings) -> list[tuple[str, str, str]]:
    """Each setting's name, value and meaning. Inherited ones, such as file options, come last."""
    values, own = config.model_dump(mode="json"), list(type(config).__annotations__)
    fields = sorted(type(config).model_fields.items(), key=lambda item: item[0] not in own)
    return [
        (name, _show(values[name]), " ".join((field.description or "").split()))
        for name, field in fields
    ]


def summary(env_id: str) -> str:
    task = EVERY_TASK.get(env_id)
    return task.summary if task else (model_type(env_id).__doc__ or "").partition("\n")[0]


def _describe(env_id: str) -> dict[str, Any]:
    scripted = entries(env_id).items()
    policies: dict[str, Any] = {n: {"kind": e.kind, "summary": e.summary} for n, e in scripted}
    for name in zoo.names(env_id):
        agent, seeds = read_manifest(find(name, env_id)), len(seed_names(name, env_id))
        about = f"Method: {agent.method or agent.algo.upper()}. The {agent.network} network"
        about += f", acting by {agent.actions}" * (agent.actions != "fractions")
        about += f", {agent.steps:,} steps, {seeds} seed{'s' * (seeds > 1)}."
        learned = {"kind": "learned", "learned_from": agent.learned_from, "seeds": seeds}
        policies[name] = learned | {"summary": about}
    return {"summary": summary(env_id), "policies": policies}


def command(
    only: Annotated[
        str | None,
        Argument(help="List this environment alone, with its settings.", metavar="[ENV]"),
    ] = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """List the environments and their policies.

    Example: cache-envs list SmallCellCaching-v0
    """
    described = {env_id: _describe(env_id) for env_id in ([only] if only else env_ids())}
    if as_json:
        print_json({"format": 1, "envs": described})
        return
    for env_id, env in described.items():
        say(f"{env_id}: {env['summary']}")
        base = lineage(env_id)[-1]
        shown = described[base]["policies"] if base != env_id and base in described else {}
        rows = [(n, kind(p), p["summary"]) for n, p in env["policies"].items() if shown.get(n) != p]
        if shown:
            say(f"It has the policies of {base}{', with these added or changed' if rows else ''}.")
        if rows:
            print_table(("policy", "kind", "what it does"), rows, text_columns=3)
    if only:
        settings = settings_rows(make_config(only))
        print_table(("setting", "default", "meaning"), settings, text_columns=3)
