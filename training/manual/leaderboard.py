"""`python -m training.manual.leaderboard [SUITE ...]` plays the shipped policies on each suite.

It rewrites the results that come with the package, and the manual's tables and pictures of them.
Finished jobs are kept in results/suite.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
from joblib import Parallel, delayed
from PIL import Image

import baselines
import zoo
from baselines.registry import entries, read_tuned
from cache_envs.files import write_atomically
from cache_envs.registry import make_config
from cache_envs.tasks import SUITE, SUITES, TASKS
from training.evaluation.seeds import Purpose, earlier_part, episode_seeds
from training.evaluation.statistics import relative_difference
from training.evaluation.tune import policy_problem, tunable
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.manual.blocks import filled
from training.manual.experiments import own_agents
from training.manual.page import share, table
from training.manual.tuning import walk
from training.papers.reproduce import PAPERS
from training.policies.by_task import ByTask
from training.policies.contender import Contender
from training.policies.names import default_names, gather
from training.report.gif import encode_gif, frames
from training.report.leaderboard import leaderboard, short_name
from training.report.tables import as_markdown
from training.suite.playing import by_case, play
from training.suite.protocol import Case, anchors_file, cases
from training.suite.real_logs import LogCase, log_cases
from training.suite.scores import summarise
from training.suite.shipped import SHIPPED_AGENTS, shipped, write_shipped

KEPT, IMAGES = Path("results/suite"), Path("docs/images")
MYOPIC = ("lfu", "greedy", "online-gradient", "primal-dual", "nash", *PAPERS)
BANDITS = ("ucb", "thompson", "epsilon-greedy", "ftpl")
SUMMARISED = ("lookahead", *SHIPPED_AGENTS, "primal-dual", "greedy", "nash", "lru")
PICTURED_SLOTS, LOG_EPISODES = 44, 4


def shipped_policies(env_ids: Sequence[str], suite: str = SUITE) -> dict[str, ByTask]:
    """After suite 1, a task without agents of its own is played by those that it inherits."""
    found: dict[str, ByTask] = {}
    for env_id in env_ids:
        best = [name for name in ("informed", "optimal") if name in entries(env_id)]
        offered = own_agents(env_id) if suite == SUITE else zoo.names(env_id)
        agents = [name for name in SHIPPED_AGENTS if name in offered]
        bandits = () if suite == SUITE else BANDITS
        for each in gather([*MYOPIC, *bandits, "lru", "lookahead", *agents, *best], env_id):
            found.setdefault(each.name, {})[env_id] = each
    return found


def shipped_entries(chosen: Sequence[Case]) -> dict[str, ByTask]:
    """Who plays each case of a suite's tasks, with the suite's own settings for its anchors."""
    env_ids = list({case.env_id: 0 for case in chosen})
    found = by_case(shipped_policies(env_ids, chosen[0].suite), chosen)
    for case in chosen:
        if (file := anchors_file(case.suite, case.env_id)).exists():
            for each in gather(list(case.anchors), case.env_id, read_tuned(file)):
                found[each.name][case.key] = each
    return found


def _on_log(case: LogCase) -> list[Contender]:
    """The default comparison's policies, with the scripted ones tuned on the log's earlier part."""
    config = earlier_part(make_config(case.env_id, case.settings))
    seeds, found = episode_seeds(Purpose.TUNING, 0, LOG_EPISODES), []
    for each in gather(default_names(case.env_id, on_log=True), case.env_id):
        if each.name in tunable(case.env_id):
            knobs, _ = walk(policy_problem(case.env_id, config, each.name), seeds)
            found.append(replace(each, knobs=knobs, tuned_for=None))
        else:
            found.append(each)
    return found


def play_suite(suite: str) -> None:
    chosen, logs = cases(list(SUITES[suite]), False, suite), log_cases(suite)
    policies = shipped_entries(chosen)
    for case, tuned in zip(logs, Parallel(n_jobs=-1)(map(delayed(_on_log), logs)), strict=True):
        for each in tuned:
            policies.setdefault(each.name, {})[case.key] = each
    write_shipped(suite, play([*chosen, *logs], policies, Spread(Workers(), KEPT), lambda _: None))


def _foresight(case: Case) -> list[str]:
    costs = {name: each[0] for name, each in shipped(case).items() if not isinstance(each, str)}
    best = min(MYOPIC, key=lambda name: costs[name].mean())
    others = (costs[name].tolist() for name in ("lookahead", *SHIPPED_AGENTS))
    return [
        *(short_name(case.env_id), f"{costs['lfu'].mean():.4f}"),
        f"`{best}` {costs[best].mean():.4f}",
        *(share(*relative_difference(each, costs[best].tolist())) for each in others),
    ]


def suite_blocks() -> dict[str, str]:
    chosen = cases(list(TASKS), quick=False)
    results = summarise(chosen, {case.key: shipped(case) for case in chosen}) | {
        "quick": False,
        "suite": SUITE,
    }
    board = leaderboard(results)
    short = [(f"`{n}`", row[0], *row[2:-1]) for n, row in board.rows.items() if n in SUMMARISED]
    headings = ("Task", "`lfu`", "Best myopic", *(f"`{n}`" for n in ("lookahead", *SHIPPED_AGENTS)))
    return {
        "leaderboard": as_markdown(board),
        "summary": table(("Policy", "Overall", *map(short_name, TASKS)), short),
        "foresight": table(headings, [_foresight(case) for case in chosen if not case.variation]),
    }


def draw_each(env_ids: Iterable[str]) -> None:
    (IMAGES / "tasks").mkdir(exist_ok=True)
    for env_id in env_ids:
        env = gym.make(env_id, render_mode="rgb_array")
        policy, observation = baselines.make("lookahead", env), env.reset(seed=0)[0]
        for _ in range(PICTURED_SLOTS):
            observation = env.step(policy.predict(observation)[0])[0]
        picture = Image.fromarray(np.asarray(env.render())).quantize(128)
        picture.save(IMAGES / "tasks" / f"{short_name(env_id).lower()}.png", optimize=True)


def draw_tasks() -> None:
    draw_each(TASKS)
    daily = "SmallCellDaily-v0"
    both = gather(["greedy", "es"], daily)
    film = frames(daily, make_config(daily), both, 0, 96, 2, lambda _: None)
    write_atomically(IMAGES / "daily.gif", encode_gif(film))


if __name__ == "__main__":
    for suite in sys.argv[1:] or SUITES:
        play_suite(suite)
    blocks = suite_blocks()
    for page in Path("README.md"), Path("docs/benchmark.md"):
        write_atomically(page, filled(page.read_text("utf-8"), blocks))
    draw_tasks()
