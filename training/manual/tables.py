"""Keeps the settings tables in docs/ equal to the configs."""

import json
import re

from cache_envs.registry import make_config

TABLE = re.compile(r"(<!-- settings of (\S+) -->\n)(?:\|.*\n)*")


def settings_rows(env_id: str) -> list[tuple[str, str, str]]:
    """Each setting's name, default and meaning. Inherited ones, such as file options, come last."""
    config = make_config(env_id)
    defaults = config.model_dump(mode="json")
    own = list(type(config).__annotations__)
    fields = sorted(type(config).model_fields.items(), key=lambda item: item[0] not in own)
    return [
        (name, _show(defaults[name]), " ".join((field.description or "").split()))
        for name, field in fields
    ]


def _show(value: object) -> str:
    if value is None or value == []:
        return "none"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)


def refreshed(page: str) -> str:
    """A page with the table under each `<!-- settings of ID -->` line written anew."""

    def table(match: re.Match[str]) -> str:
        rows = (
            f"| `{name}` | {value} | {text} |\n" for name, value, text in settings_rows(match[2])
        )
        return match[1] + "| Setting | Default | Meaning |\n|---|---|---|\n" + "".join(rows)

    return TABLE.sub(table, page)
