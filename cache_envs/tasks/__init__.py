"""The benchmark's frozen tasks. suite.toml holds them as data."""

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


_SUITE = tomllib.loads(Path(__file__).with_name("suite.toml").read_text("utf-8"))
SUITE: str = _SUITE["version"]
TASKS = {env_id: Task(**task) for env_id, task in _SUITE["tasks"].items()}
