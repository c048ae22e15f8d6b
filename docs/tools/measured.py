"""`python -m docs.tools.measured` measures the demand of suite 2 on the iQiYi logs.

It uses their training parts alone, which `cache-envs data get` must have fetched.
"""

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data import Trace, read_trace
from cache_envs.demand.shot_noise import DAY_SECONDS
from cache_envs.models.small_cell.clock import FIRST_EVENING_PART, FIRST_HOUR, PARTS
from cache_envs.models.small_cell.requests.schedule import training_requests
from docs.tools.blocks import publish
from docs.tools.markup import table
from training.learning.fitting.demand import zipf_exponent

LOGS, BEIJING_HOURS = ("iqiyi-a", "iqiyi-b", "iqiyi-c"), 8


def agreement(group: IntArray, content: IntArray) -> FloatArray:
    """(groups, groups) cosines between the groups' popularities, free of the noise of counting.

    Each is the chance that a request of either group is for the same content, over that of two
    different requests within them. Both are less the chance that unrelated rankings would give.
    """
    counts = np.zeros((group.max() + 1, content.max() + 1))
    np.add.at(counts, (group, content), 1)
    total, unrelated = counts.sum(axis=1), 1 / len(np.unique(content))
    within = (counts * (counts - 1)).sum(axis=1) / (total * (total - 1)) - unrelated
    between = counts @ counts.T / np.outer(total, total) - unrelated
    return np.asarray(between / np.sqrt(np.outer(within, within)))


def evening_share(part: IntArray, content: IntArray) -> float:
    """The `daily_taste` under which evening and day would agree as little as they do.

    Popularity drifts, so odd days are set against even ones: evening against day, over evening
    against evening and day against day. With a share s on an unrelated ranking, that ratio is
    (1 - s) / √((1 - s)² + s²).
    """
    group = 2 * (part // PARTS % 2) + (part % PARTS >= FIRST_EVENING_PART)
    (day, one), (other, evening) = agreement(group, content)[:2, 2:]
    odds = np.sqrt(max(day * evening / (one * other) - 1, 0))
    return float(odds / (1 + odds))


def shared_share(cell: IntArray, content: IntArray) -> float:
    """The `shared_taste` s at which the cells' cosine would be s² / (s² + (1 - s)²)."""
    cosines = agreement(cell, content)
    mean = np.mean(cosines[np.triu_indices(len(cosines), 1)])
    return float(1 / (1 + np.sqrt(max(1 / mean - 1, 0))))


def measure(trace: Trace) -> dict[str, list[float]]:
    """By setting, its value in each area, or for `shared_taste` on each whole day."""
    assert trace.time is not None
    assert trace.cell is not None
    cut = training_requests(trace)[0]
    content, cell = trace.content[:cut], trace.cell[:cut]
    since = trace.time[:cut] + 3600 * (BEIJING_HOURS - FIRST_HOUR)
    part = (since * PARTS // DAY_SECONDS).astype(np.int64)
    areas = [cell == each for each in range(trace.num_cells)]
    days = [part // PARTS == each for each in np.unique(part // PARTS)[1:-1]]
    return {
        "zipf": [zipf_exponent(np.bincount(content[each])) or 0.0 for each in areas],
        "daily_taste": [evening_share(part[each], content[each]) for each in areas],
        "shared_taste": [shared_share(cell[each], content[each]) for each in days],
    }


if __name__ == "__main__":
    rows = [
        (f"`{name}`", f"{np.mean(values):.2f}", f"{min(values):.2f} to {max(values):.2f}")
        for name, values in measure(read_trace(list(LOGS))).items()
    ]
    publish({"iqiyi": table(("Setting", "Mean", "Range"), rows)})
