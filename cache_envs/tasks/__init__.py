"""The frozen tasks. The TOML files beside this one hold them as data."""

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
    return {
        key: known[key]._replace(**task) if key in known else Task(**{"variations": {}} | task)
        for key, task in tasks.items()
    }


SUITE = "2"
TASKS = _read("tasks.toml", {})
"""The main environment and the `-v0` ids that vary it. Most of their values were chosen."""
SCENARIOS = _read("scenarios.toml", {})
"""Those whose values come from a paper or a standard."""
SUITE_TASKS = _read(f"suite-{SUITE}.toml", TASKS | SCENARIOS)
"""What the benchmark scores."""
EVERY_TASK = TASKS | SCENARIOS | SUITE_TASKS
