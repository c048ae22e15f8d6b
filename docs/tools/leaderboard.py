"""`python -m docs.tools.leaderboard [SUITE [ROW ...]]` rewrites the manual's leaderboards.

Given a suite, it first plays all its shipped results anew, or only those rows.
"""

import sys
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from PIL import Image

import baselines
from cache_envs.files import write_atomically
from cache_envs.registry import make_config
from cache_envs.tasks import FIRST_SUITE, SCENARIOS, SUITES, TASKS
from docs.tools.blocks import publish
from docs.tools.markup import share, table
from docs.tools.suite_rows import BLANK, MYOPIC, play_suite
from training.evaluation.statistics import relative_difference
from training.papers.reproduce import PAPERS
from training.policies.names import GENERALIST, gather
from training.report.gif import encode_gif, frames
from training.report.leaderboard import leaderboard, real_log_tables, short_name
from training.report.tables import as_markdown
from training.suite.protocol import Case, cases
from training.suite.real_logs import log_cases, summarise_logs
from training.suite.scores import summarise
from training.suite.shipped import SHIPPED_AGENTS, shipped

IMAGES = Path("docs/images")
PLANNERS = ("lookahead", "greedy", "online-gradient", "primal-dual")
PICTURED_SLOTS = 44


def _foresight(case: Case) -> list[str]:
    costs = {name: each[0] for name, each in shipped(case).items() if not isinstance(each, str)}
    best = min(MYOPIC, key=lambda name: costs[name].mean())
    others = (costs[name].tolist() for name in ("lookahead", *SHIPPED_AGENTS))
    return [
        *(short_name(case.env_id), f"{costs['lfu'].mean():.4f}"),
        f"`{best}` {costs[best].mean():.4f}",
        *(share(*relative_difference(each, costs[best].tolist())) for each in others),
    ]


def _generalist(case: Case) -> list[str]:
    costs = {n: each.mean(axis=0) for n, each in shipped(case).items() if not isinstance(each, str)}
    row = [short_name(case.env_id), *(f"{costs[name].mean():.4f}" for name in (BLANK, GENERALIST))]
    for rivals in PLANNERS, ("nash", *PAPERS):
        best = min(rivals, key=lambda name: costs[name].mean())
        found = relative_difference(costs[GENERALIST].tolist(), costs[best].tolist())
        row.append(f"`{best}` {share(*found)}")
    return row


def _results(suite: str) -> dict[str, Any]:
    chosen, logs = cases(list(SUITES[suite]), False, suite), log_cases(suite)
    outcomes = {case.key: shipped(case) for case in (*chosen, *logs)}
    about = {"quick": False, "suite": suite, "real_logs": summarise_logs(logs, outcomes)}
    return summarise(chosen, outcomes) | about


def suite_blocks() -> dict[str, str]:
    chosen, board, second = (
        cases(list(TASKS), False, FIRST_SUITE),
        leaderboard(_results(FIRST_SUITE)),
        _results("2"),
    )
    headings = ("Task", "`lfu`", "Best myopic", *(f"`{n}`" for n in ("lookahead", *SHIPPED_AGENTS)))
    return {
        "leaderboard": as_markdown(board),
        "leaderboard 2": as_markdown(leaderboard(second)),
        "generalist on the tasks": table(
            ("Task", "Untrained", "`generalist`", "Against the best planner", "And the best game"),
            [_generalist(c) for c in cases(list(SUITES["2"]), False, "2") if not c.variation],
        ),
        "logs by slot": as_markdown(real_log_tables(second)[0]),
        "foresight": table(headings, [_foresight(case) for case in chosen if not case.variation]),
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
    daily = "SmallCellDaily-v0"
    both = gather(["greedy", "es"], daily)
    film = frames(daily, make_config(daily), both, 0, 96, 2, lambda _: None)
    write_atomically(IMAGES / "daily.gif", encode_gif(film))


if __name__ == "__main__":
    if sys.argv[1:]:
        play_suite(sys.argv[1], sys.argv[2:])
    publish(suite_blocks())
    draw_tasks()
