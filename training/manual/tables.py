"""Keeps the settings tables in docs/ equal to the configs, and the version to the package's."""

import json
import re

from cache_envs import __version__
from cache_envs.registry import make_config

TABLE = re.compile(r"(<!-- settings of ([^\s:]+)(?:: (.+?))? -->\n)(?:\|.*\n)*")
VERSION = re.compile(r"(?<=` of cache-envs )\d+\.\d+\.\d+|(?<=\nversion: ).+")
"""Where the paragraph for a methods section and CITATION.cff give it."""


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


def _chosen(env_id: str, spans: str | None) -> list[tuple[str, str, str]]:
    rows = settings_rows(env_id)
    if spans is None:
        return rows
    place = {row[0]: index for index, row in enumerate(rows)}
    ends = [span.split("..") for span in spans.split(", ")]
    return [row for span in ends for row in rows[place[span[0]] : place[span[-1]] + 1]]


def refreshed(page: str) -> str:
    """A page with the version, and the table under each `<!-- settings of ID -->`, written anew.

    `ID: first..last, one` picks some of the settings.
    """

    def table(match: re.Match[str]) -> str:
        chosen = _chosen(match[2], match[3])
        rows = (f"| `{name}` | {value} | {text} |\n" for name, value, text in chosen)
        return match[1] + "| Setting | Default | Meaning |\n|---|---|---|\n" + "".join(rows)

    return VERSION.sub(__version__, TABLE.sub(table, page))
