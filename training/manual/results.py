"""`python -m training.manual.results docs/results.md A.csv B.csv C.csv`, with the iQiYi traces.

Each finished experiment is kept in results/zoo, so a stopped run goes on. Delete that folder after
any change to an agent or a policy.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cache_envs.files import prepare_file, write_atomically
from training.manual import experiments
from training.manual.deviation import learned_gains
from training.manual.page import write_page

KEPT = Path("results/zoo")


def kept(experiment: Callable[..., Any], *arguments: Any) -> Any:
    path = KEPT / f"{experiment.__name__}.json"
    if not path.is_file():
        prepare_file(path)
        print(f"Running {experiment.__name__}", file=sys.stderr)
        write_atomically(path, json.dumps({"format": 1, "results": experiment(*arguments)}))
    return json.loads(path.read_bytes())["results"]


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    page, *traces = map(Path, sys.argv[1:])
    text = write_page(
        trace=kept(experiments.trace, traces),
        main=kept(experiments.main_comparison),
        bounds=kept(experiments.bounds),
        transfers=kept(experiments.transfers),
        roomy=kept(experiments.roomy),
        papers=kept(experiments.papers),
        deviations=kept(learned_gains),
    )
    write_atomically(page, text)
