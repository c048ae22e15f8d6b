"""`python -m docs.tools.leaderboard [SUITE [ROW ...]]` rewrites the manual's leaderboard.

Given the suite's number, it first plays all its shipped results anew, or only those rows.
"""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image

import baselines
from cache_envs.tasks import SCENARIOS, SUITE_TASKS, TASKS
from docs.tools.blocks import publish
from docs.tools.markup import share, table
from docs.tools.suite_rows import BLANK, play_suite
from training.evaluation.statistics import relative_difference
from training.papers.reproduce import PAPERS
from training.policies.names import GENERALIST
from training.report.leaderboard import leaderboard, real_log_tables, short_name
from training.report.tables import as_markdown
from training.suite.protocol import Case, cases, check_suite
from training.suite.real_logs import log_cases, summarise_logs
from training.suite.scores import summarise
from training.suite.shipped import shipped

IMAGES = Path("docs/images")
PLANNERS = ("lookahead", "greedy", "online-gradient", "primal-dual")
PICTURED_SLOTS = 44


def _generalist(case: Case) -> list[str]:
    costs = {n: each.mean(axis=0) for n, each in shipped(case).items() if not isinstance(each, str)}
    row = [short_name(case.env_id), *(f"{costs[name].mean():.4f}" for name in (BLANK, GENERALIST))]
    for rivals in PLANNERS, ("nash", *PAPERS):
        best = min(rivals, key=lambda name: costs[name].mean())
        found = relative_difference(costs[GENERALIST].tolist(), costs[best].tolist())
        row.append(f"`{best}` {share(*found)}")
    return row


def suite_blocks() -> dict[str, str]:
    chosen, logs = cases(list(SUITE_TASKS)), log_cases()
    outcomes = {case.key: shipped(case) for case in (*chosen, *logs)}
    results = summarise(chosen, outcomes)
    results |= {"quick": False, "real_logs": summarise_logs(logs, outcomes)}
    return {
        "leaderboard": as_markdown(leaderboard(results)),
        "generalist on the tasks": table(
            ("Task", "Untrained", "`generalist`", "Against the best planner", "And the best game"),
            [_generalist(case) for case in chosen if not case.variation],
        ),
        "logs by slot": as_markdown(real_log_tables(results)[0]),
    }


def draw_tasks() -> None:
    (IMAGES / "tasks").mkdir(exist_ok=True)
    for env_id in (*TASKS, *SCENARIOS):
        env = gym.make(env_id, render_mode="rgb_array")
        policy, observation = baselines.make("lookahead", env), env.reset(seed=0)[0]
        for _ in range(PICTURED_SLOTS):
            observation = env.step(policy.predict(observation)[0])[0]
        picture = Image.fromarray(np.asarray(env.render())).quantize(128)
        picture.save(IMAGES / "tasks" / f"{short_name(env_id).lower()}.png", optimize=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        check_suite(sys.argv[1])
        play_suite(sys.argv[2:])
    publish(suite_blocks())
    draw_tasks()
