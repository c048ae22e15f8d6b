"""`python -m docs.tools.results` measures the main environment's and the papers' tables.

Each finished experiment is kept in results/zoo, and each training in results/stock, so a stopped
run goes on. Delete those folders after any change to an agent or a policy.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cache_envs.files import prepare_file, write_atomically
from docs.tools import experiments
from docs.tools import result_tables as tables
from docs.tools.ablation import ablations
from docs.tools.blocks import publish
from docs.tools.deviation import learned_gains
from docs.tools.pictures import draw_games
from docs.tools.stock import stock_learners

KEPT = Path("results/zoo")


def kept(experiment: Callable[[], Any]) -> Any:
    path = KEPT / f"{experiment.__name__}.json"
    if not path.is_file():
        prepare_file(path)
        print(f"Running {experiment.__name__}", file=sys.stderr)
        write_atomically(path, json.dumps({"format": 1, "results": experiment()}))
    return json.loads(path.read_bytes())["results"]


if __name__ == "__main__":
    exploited, stock = kept(experiments.exploited), kept(stock_learners)
    papers = kept(experiments.papers)
    publish(
        {
            "front page": tables.front_page(exploited | stock["readme"]),
            "main environment": tables.ranking(kept(experiments.ladder), "nash"),
            "bounds": tables.ranking(kept(experiments.bounds), "greedy"),
            "exploitability": tables.exploitability_table(exploited),
            "learned deviator": tables.deviation_table(kept(learned_gains)),
            "solutions": tables.solution_table(kept(experiments.solutions)),
            "solvers switched off": tables.ablation_table(kept(ablations)),
            **{f"policies of {env_id}": tables.paper_table(own) for env_id, own in papers.items()},
            **tables.claim_blocks(kept(experiments.claims)),
            **tables.stock_blocks(stock),
        }
    )
    draw_games(Path("docs/images"), exploited | {"stock DQN": stock["readme"]["dqn"]})
