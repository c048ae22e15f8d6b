"""`python -m training.manual.results docs/results.md UMASS.dat A.csv B.csv C.csv`

The last three are the iQiYi logs.
Each finished experiment is kept in results/zoo, and each training in results/stock, so a stopped
run goes on. Delete those folders after any change to an agent or a policy.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cache_envs.files import prepare_file, write_atomically
from training.manual import experiments
from training.manual.ablation import ablations
from training.manual.blocks import ablation_blocks, claim_blocks, filled
from training.manual.deviation import learned_gains
from training.manual.page import write_page
from training.manual.pictures import draw_games
from training.manual.stock import stock_learners
from training.manual.stock_page import stock_section

KEPT = Path("results/zoo")


def kept(experiment: Callable[..., Any], *arguments: Any) -> Any:
    path = KEPT / f"{experiment.__name__}.json"
    if not path.is_file():
        prepare_file(path)
        print(f"Running {experiment.__name__}", file=sys.stderr)
        write_atomically(path, json.dumps({"format": 1, "results": experiment(*arguments)}))
    return json.loads(path.read_bytes())["results"]


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    page, umass, *iqiyi = map(Path, sys.argv[1:])
    cases = experiments.cases(umass, iqiyi)
    text = write_page(
        transfers=kept(experiments.transfers, cases, kept(experiments.tunings, cases)),
        ladder=kept(experiments.ladder),
        bounds=kept(experiments.bounds),
        papers=kept(experiments.papers),
        deviations=kept(learned_gains),
        games=kept(experiments.games),
        stock=stock_section(kept(stock_learners)),
    )
    write_atomically(page, text)
    draw_games(page.parent / "images", kept(experiments.games))
    blocks = claim_blocks(kept(experiments.claims)) | ablation_blocks(kept(ablations))
    for each in page.parent.rglob("*.md"):
        write_atomically(each, filled(each.read_text("utf-8"), blocks))
