"""`python -m training.manual.leaderboard` plays the shipped policies on the whole suite.

It rewrites the results that come with the package, and the manual's tables and pictures of them.
Finished jobs are kept in results/suite.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image

import baselines
from baselines.registry import entries
from cache_envs.files import write_atomically
from cache_envs.registry import make_config
from cache_envs.tasks import TASKS
from training.evaluation.statistics import relative_difference
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.manual.blocks import filled
from training.manual.experiments import own_agents
from training.manual.page import share, table
from training.papers.reproduce import PAPERS
from training.policies.by_task import ByTask
from training.policies.names import gather
from training.report.gif import encode_gif, frames
from training.report.leaderboard import leaderboard, short_name
from training.report.tables import as_markdown
from training.suite.playing import play
from training.suite.protocol import Case, cases
from training.suite.scores import summarise
from training.suite.shipped import SHIPPED_AGENTS, shipped, write_shipped

KEPT, IMAGES = Path("results/suite"), Path("docs/images")
MYOPIC = ("lfu", "greedy", "online-gradient", "primal-dual", "nash", *PAPERS)
SUMMARISED = ("lookahead", *SHIPPED_AGENTS, "primal-dual", "greedy", "nash", "lru")
PICTURED_SLOTS = 44


def shipped_policies(env_ids: Sequence[str]) -> dict[str, ByTask]:
    found: dict[str, ByTask] = {}
    for env_id in env_ids:
        best = [name for name in ("informed", "optimal") if name in entries(env_id)]
        agents = [name for name in SHIPPED_AGENTS if name in own_agents(env_id)]
        for each in gather([*MYOPIC, "lru", "lookahead", *agents, *best], env_id):
            found.setdefault(each.name, {})[env_id] = each
    return found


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
    results = summarise(chosen, {case.key: shipped(case) for case in chosen}) | {"quick": False}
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
    everything, policies = cases(list(TASKS), quick=False), shipped_policies(list(TASKS))
    write_shipped(play(everything, policies, Spread(Workers(), KEPT), lambda _: None))
    blocks = suite_blocks()
    for page in Path("README.md"), Path("docs/benchmark.md"):
        write_atomically(page, filled(page.read_text("utf-8"), blocks))
    draw_tasks()
