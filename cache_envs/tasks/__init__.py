"""The benchmark's frozen tasks. The TOML files beside this one hold them as data."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple


class Task(NamedTuple):
    summary: str
    settings: dict[str, Any]
    """Where it differs from the main environment's defaults."""
    variations: dict[str, dict[str, Any]]
    """Held-out changes to it, on which nothing that ships was trained or tuned."""
    episodes: int
    best: str = "informed"
    """The bound that scores 1."""


def _read(name: str, known: Mapping[str, Task]) -> dict[str, Task]:
    """A task that is `known` keeps all that the file does not restate."""
    tasks = tomllib.loads(Path(__file__).with_name(name).read_text("utf-8"))["tasks"]
    return {k: known[k]._replace(**v) if k in known else Task(**v) for k, v in tasks.items()}


FIRST_SUITE, SUITE = "1", "2"
"""The latest is the default."""
TASKS = _read("suite.toml", {})
SCENARIOS = _read("scenarios.toml", {})
"""Frozen too, but no part of the first suite."""
SUITES = {FIRST_SUITE: TASKS, SUITE: _read("suite-2.toml", TASKS | SCENARIOS)}
EVERY_TASK = TASKS | SCENARIOS | SUITES[SUITE]
