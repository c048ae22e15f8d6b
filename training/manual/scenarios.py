"""`python -m training.manual.scenarios` measures the tables of docs/papers.md.

Finished runs are kept in results/scenarios. Delete that folder after a change to an id.
"""

from itertools import product
from pathlib import Path
from typing import Any

from cache_envs.files import write_atomically
from cache_envs.registry import MAIN_ENV, make_config
from cache_envs.tasks import SCENARIOS
from training.evaluation.compare import compare
from training.jobs.episodes import Spread
from training.jobs.runner import Workers
from training.manual.blocks import filled
from training.manual.experiments import EPISODES
from training.manual.leaderboard import draw_each
from training.manual.stock import SEEDS, FromRecipe
from training.manual.stock_page import ranking
from training.policies.names import gather

KEPT, PAGE = Path("results/scenarios"), Path("docs/papers.md")
RECIPES = ("dqn-swap", "dqn-marginal")
RIVALS = ("lfu", "nash", "greedy", "primal-dual", "stackelberg", "ucb", "thompson", "none")
BANDITS = ("ucb", "thompson", "epsilon-greedy")
CASES: dict[str, tuple[str, dict[str, Any], tuple[str, ...]]] = {
    **{env_id: (env_id, {}, (*RIVALS, "lru", "informed")) for env_id in SCENARIOS},
    "hits-only": (MAIN_ENV, {"observe_misses": False}, tuple(dict.fromkeys(RIVALS + BANDITS))),
}


def train_all() -> None:
    for case, (env_id, settings, _) in CASES.items():
        for recipe, seed in product(RECIPES, SEEDS):
            run = FromRecipe(recipe, env_id, settings=settings)
            run.train(KEPT / case / recipe / f"seed-{seed}", seed)


def measured(case: str) -> str:
    env_id, settings, rivals = CASES[case]
    contenders = gather([*(f"{each}={KEPT / case / each}" for each in RECIPES), *rivals], env_id)
    config, spread = make_config(env_id, settings), Spread(Workers())
    results = compare(env_id, config, contenders, EPISODES, run=spread).results()["policies"]
    return ranking(results, ("lfu", "nash", "greedy"))


if __name__ == "__main__":
    train_all()
    blocks = {case: measured(case) for case in CASES}
    write_atomically(PAGE, filled(PAGE.read_text("utf-8"), blocks))
    draw_each(SCENARIOS)
