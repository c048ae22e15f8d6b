"""`python -m docs.tools.generalist CLOUDPHYSICS.txt` measures that agent away from the tasks.

It needs the public logs of suite 2. The tuned settings are kept in results/generalist.
"""

import sys
from typing import Any

import numpy as np
from joblib import Memory

from baselines.registry import entries
from cache_envs.registry import MAIN_ENV, make_config
from docs.tools.blocks import publish
from docs.tools.markup import difference, table
from docs.tools.suite_rows import ready_for
from training.evaluation.compare import compare
from training.policies.names import GENERALIST
from training.suite.real_logs import log_cases

KEPT, REQUESTS = "results/generalist", "RequestCaching-v0"
AGENTS, PLANNERS = (GENERALIST, "es", "npg"), ("greedy", "online-gradient", "primal-dual")
LARGE = {"num_cells": 64, "num_users": 256, "num_contents": 500, "area_m": 566}
ELSEWHERE: dict[str, tuple[dict[str, Any], int, int]] = {
    "`cache_size=20`": ({"cache_size": 20}, 16, 32),
    "`coded=false`, `size_spread=0.7`": ({"coded": False, "size_spread": 0.7}, 16, 32),
    "iQiYi, later part": ({"trace": ["iqiyi-a", "iqiyi-b", "iqiyi-c"]}, 8, 8),
    "MovieLens, later part": ({"trace": ["movielens-small"]}, 8, 8),
    "64 cells, 256 users and 500 contents": (LARGE, 4, 16),
}
"""Each case's settings, and its episodes for tuning and for evaluation."""


def results(env_id: str, settings: Any, agents: Any, names: Any, tuning: int, episodes: int) -> Any:
    tuned = Memory(KEPT, verbose=0).cache(ready_for)(env_id, settings, names, tuning)
    policies = [*ready_for(env_id, settings, agents, tuning), *tuned]
    return compare(env_id, make_config(env_id, settings), policies, episodes).results()["policies"]


def elsewhere() -> str:
    rows = []
    for name, (settings, *episodes) in ELSEWHERE.items():
        found = results(MAIN_ENV, settings, AGENTS, PLANNERS, *episodes)
        costs = {policy: each["cost"] for policy, each in found.items()}
        best = min(PLANNERS, key=costs.__getitem__)
        differences = (difference(found, agent, best) for agent in AGENTS)
        rows.append((name, f"`{best}` {costs[best]:.4f}", *differences))
    return table(("Settings", "Best tuned planner", *(f"`{agent}`" for agent in AGENTS)), rows)


def by_request(cloudphysics: str) -> str:
    rules = [name for name, each in entries(REQUESTS).items() if each.kind == "classic"]
    cases = {c.variation: c.settings for c in log_cases() if c.env_id == REQUESTS}
    for name in [name for name in cases if name.startswith("umass")]:
        cases[name.replace("umass", "cloudphysics")] = cases[name] | {"trace": [cloudphysics]}
    rows: dict[str, list[str]] = {}
    gains = []
    for name, settings in cases.items():
        found = results(REQUESTS, settings, [GENERALIST], rules, 4, 1)
        hits = {policy: each["hit_ratio"] for policy, each in found.items()}
        best = max(rules, key=hits.__getitem__)
        gains.append(hits[GENERALIST] / hits[best] - 1)
        text = f"{hits[GENERALIST]:.1%} ({gains[-1]:+.1%} on `{best}`)"
        rows.setdefault(name.split()[0], []).append(text)
    headings = "Log", "0.1% of its contents", "1%", "10%"
    mean = f"The mean of these differences is {np.mean(gains):+.1%}."
    return table(headings, [(log, *texts) for log, texts in rows.items()]) + f"\n\n{mean}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    blocks = {"generalist by request": by_request(sys.argv[1]), "generalist elsewhere": elsewhere()}
    publish(blocks)
