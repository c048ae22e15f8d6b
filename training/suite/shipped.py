"""The shipped policies' cost in every episode of the suite, so that users need not run them."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cache_envs.errors import other_format
from cache_envs.files import write_atomically
from training.suite.playing import Outcome, Outcomes
from training.suite.protocol import Case

FORMAT = 1
SHIPPED_AGENTS = ("es", "ppo")
STOCK = ("ppo-swap", "dqn-swap")
"""Recipes that are run at the suite's budget. They and `generalist` are rows from suite 2 on."""


def _file(suite: str) -> Path:
    return Path(__file__).with_name(f"results-{suite}.json")


@cache
def _costs(file: Path) -> Any:
    stored = json.loads(file.read_bytes())
    if stored["format"] != FORMAT:
        raise other_format(file, stored["format"], FORMAT)
    return stored["costs"]


def shipped(case: Case) -> dict[str, Outcome]:
    samples = None if "trace" in case.settings else case.episodes
    return {
        name: each if isinstance(each, str) else np.array(each)[:, :samples]
        for name, each in _costs(_file(case.suite))[case.key].items()
    }


def write_shipped(suite: str, outcomes: Outcomes) -> None:
    """One line for each policy of each case."""

    def line(name: str, each: Outcome) -> str:
        return (
            f'  "{name}": {json.dumps(each if isinstance(each, str) else each.round(7).tolist())}'
        )

    blocks = (
        f' "{key}": {{\n' + ",\n".join(line(*each) for each in policies.items()) + "\n }"
        for key, policies in outcomes.items()
    )
    write_atomically(
        _file(suite), f'{{"format": {FORMAT}, "costs": {{\n' + ",\n".join(blocks) + "\n}}\n"
    )
    _costs.cache_clear()
