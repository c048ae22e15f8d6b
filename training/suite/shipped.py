"""The shipped policies' cost in every episode of the suite, so that users need not run them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cache_envs.tasks import SUITE
from training.suite.playing import Outcome
from training.suite.protocol import Case

FILE = Path(__file__).with_name(f"results-{SUITE}.json")
SHIPPED_AGENTS = ("generalist", "es", "ppo", "dqn")
"""The rows that are agents of the zoo. All but the first are for `RequestCaching-v0`."""


@cache
def stored_costs() -> Any:
    return json.loads(FILE.read_bytes())["costs"]


def shipped(case: Case) -> dict[str, Outcome]:
    samples = None if "trace" in case.settings else case.episodes
    return {
        name: each if isinstance(each, str) else np.array(each)[:, :samples]
        for name, each in stored_costs()[case.key].items()
    }
