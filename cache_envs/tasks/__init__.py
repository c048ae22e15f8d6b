"""The benchmark's frozen tasks. suite.toml holds them as data, and scenarios.toml more."""

import tomllib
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


_SUITE, _MORE = (
    tomllib.loads(Path(__file__).with_name(name).read_text("utf-8"))
    for name in ("suite.toml", "scenarios.toml")
)
SUITE: str = _SUITE["version"]
TASKS = {env_id: Task(**task) for env_id, task in _SUITE["tasks"].items()}
SCENARIOS = {env_id: Task(**task) for env_id, task in _MORE["tasks"].items()}
"""Frozen too, but no part of the benchmark's score."""
